/** With next to no room for anything, tracing drops data, counts exactly what it has dropped, and goes on. */
import { type Check, Gravity, type Subject } from '../check.js';
import type { Setup } from '../setup.js';
import { compileClauses, Tracer } from '../tracer.js';
import { trial } from '../trial.js';

/** None divides evenly, so that a bound which is a little out reaches a canary. */
const CRAMPED = { bufsize: 251, aggsize: 253, dynvarsize: 255, scratchsize: 1021 };

const CLAUSES = [
  '{ trace(id); }',
  '{ @[cpu, serials[cpu]] = count(); }',
  '{ table[cpu, serials[cpu]] = 1; }',
  '/table[cpu, serials[cpu]++]/ { this->kept = 1; }',
  '{ this->speculation = speculation(); }',
];

/** A speculative record takes its room in the principal buffer first, so it has a consumer of its own. */
const SPECULATING = [
  '/0/ { handle = 0; }',
  '/!handle/ { handle = speculation(); }',
  '{ speculate(handle); trace(id); }',
];

export function exhaustionCheck(setup: Setup, subject: Subject): Check {
  return {
    id: `exhaustion/${subject.name}`,
    claim: 'when buffers, variables and speculations run out, every drop is counted and the workload goes on',
    run: (only) =>
      trial(setup, subject, { only, thinning: { instructions: 16, others: 4 } }, (rig) => {
        const clauses = compileClauses(rig, CLAUSES, `long serials[${rig.guest.cpus.length}];`);
        const speculating = compileClauses(rig, SPECULATING);
        return async (probes, target) => {
          let [runs, records, variables, speculated] = [0, 0, 0, 0];
          const running = rig.guest.perCpu(() => ({ actions: clauses[0].actions }));
          rig.watch.listener = (event) => {
            if (event.kind === 'predicate' && event.passed && running.current.actions === clauses[3].actions)
              variables++;
            if (event.kind === 'record' && event.speculative) speculated++;
            if (event.kind !== 'clause') return;
            running.current.actions = event.enabled.clause.actions;
            if (event.enabled.clause.actions === clauses[0].actions) runs++;
          };
          const tracer = new Tracer(rig, CRAMPED, () => records++).enableOn(probes, clauses).go();
          const speculator = new Tracer(rig, { specsize: 37 }).enableOn(probes, speculating).go();
          const ending = await target.run();
          tracer.stop();
          speculator.stop();

          const status = tracer.state.status();
          const aggregated = sum(tracer.state.drainAggregations().map(({ data }) => Number(data[0])));
          const accounts = {
            records: [records, sum(status.principalDrops)],
            'aggregated values': [aggregated, sum(status.aggregationDrops)],
            variables: [variables, status.dynamicDrops],
            'speculative records': [speculated, speculator.state.status().speculativeDrops],
            speculations: [Math.min(runs, 1), status.unavailableSpeculations],
          };
          for (const [what, [kept, dropped]] of Object.entries(accounts)) {
            rig.count(`${what} dropped`, dropped);
            const message = `of ${runs} ${what}, ${kept} were kept and ${dropped} were counted as dropped`;
            if (kept + dropped !== runs) rig.report('drops', Gravity.Damage, message);
          }
          return ending;
        };
      }),
  };
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
