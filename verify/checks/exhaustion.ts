/** With next to no room for anything, tracing drops data, counts exactly what it has dropped, and goes on. */
import type { Clause } from '../../dtrace/program.js';
import { type Check, Gravity, type Subject } from '../check.js';
import type { Setup } from '../setup.js';
import { compileClauses, Tracer } from '../tracer.js';
import { trial } from '../trial.js';

const CRAMPED = { bufsize: 256, aggsize: 256, dynvarsize: 256, scratchsize: 1024 };

const CLAUSES = [
  '{ trace(id); }',
  '{ @[serial++] = count(); }',
  '{ table[serial] = 1; }',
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
      trial(setup, subject, { only }, (rig) => {
        const clauses = compileClauses(rig, CLAUSES);
        const speculating = compileClauses(rig, SPECULATING);
        const isFirst = ({ actions }: Clause) => actions === clauses[0].actions;
        return async (probes, target) => {
          let [runs, records] = [0, 0];
          rig.watch.listener = (event) => {
            if (event.kind === 'clause' && isFirst(event.enabled.clause)) runs++;
          };
          const tracer = new Tracer(rig, CRAMPED, () => records++).enableOn(probes, clauses).go();
          const speculator = new Tracer(rig, { specsize: 32 }).enableOn(probes, speculating).go();
          const ending = await target.run();
          tracer.stop();
          speculator.stop();

          const status = tracer.state.status();
          const aggregated = sum(tracer.state.drainAggregations().map(({ data }) => Number(data[0])));
          const accounts = {
            records: [records, sum(status.principalDrops)],
            'aggregated values': [aggregated, sum(status.aggregationDrops)],
            speculations: [Math.min(runs, 1), status.unavailableSpeculations],
          };
          for (const [what, [kept, dropped]] of Object.entries(accounts)) {
            rig.count(`${what} dropped`, dropped);
            const message = `of ${runs} ${what}, ${kept} were kept and ${dropped} were counted as dropped`;
            if (kept + dropped !== runs) rig.report('drops', Gravity.Damage, message);
          }
          rig.count('variables dropped', status.dynamicDrops);
          rig.count('speculative records dropped', speculator.state.status().speculativeDrops);
          return ending;
        };
      }),
  };
}

function sum(numbers: readonly number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
