/** Rules 9 and 10, which only a machine with several CPUs can break. */
import { Fault } from '../../dtrace/dif/numbers.js';
import type { FiringEvent } from '../../dtrace/probe-context/observer.js';
import type { Clause } from '../../dtrace/program.js';
import { type Check, Gravity, type Scenario } from '../check.js';
import { wrapHooks } from '../hook-watch.js';
import { Random } from '../random.js';
import type { Rig } from '../rig.js';
import { compileClauses, Tracer } from '../tracer.js';
import { crowdTrial } from './cpus-crowd.js';

/** In nanoseconds: the longest that the guest runs between two acts of a consumer. */
const LONGEST_PAUSE = 100_000;

export function cpuChecks(setup: Scenario): Check[] {
  return [
    faultsCheck(setup),
    consumersCheck(setup),
    conservationCheck(setup),
    unwatchedCheck(setup, true),
    unwatchedCheck(setup, false),
  ];
}

const isStartOf = (event: FiringEvent, clause: Clause) =>
  event.kind === 'clause' && event.enabled.clause.actions === clause.actions;

/** Lets the guest run a little, and then acts while some CPU is inside a firing, if one can be caught there. */
async function ambush(rig: Rig, random: Random, action: () => void): Promise<void> {
  const { driver } = rig.system;
  await driver.until({ deadline: rig.guest.now() + 1 + random.below(LONGEST_PAUSE) });
  await driver.intervene(() => {
    if (rig.watch.firing.length > 0) rig.count('acts during a firing');
    action();
  });
}

/** The last CPU's loads fault at every firing. The others make no loads, and take their own page faults meanwhile. */
function faultsCheck(setup: Scenario): Check {
  return {
    id: 'cpus/faults',
    claim: 'a real page fault is served on one CPU while another is inside a D load, and each gets its own outcome',
    run: () =>
      crowdTrial(setup, async (rig, probes, run) => {
        const { machine } = rig.guest;
        const loader = machine.cpuCount - 1;
        let [loading, loads, errors, overlaps] = [false, 0, 0, 0];
        rig.watch.listener = (event) => {
          if (event.kind === 'enter' && loading && event.probe.function === 'vm_fault') overlaps++;
          if (machine.currentCpu !== loader) return;
          if (event.kind === 'guest-load' && event.address === 8n) loads++;
          if (event.kind === 'guest-load' || event.kind === 'load') loading = event.kind === 'guest-load';
        };
        const tracer = new Tracer(rig, {}, (record) => {
          if (record.kind === 'error' && record.fault === Fault.BadAddress && record.value === 8n) errors++;
          else rig.report('load', Gravity.Damage, 'a load from address 8 did not end as a fault at that address');
        });
        tracer.enableOn(probes, compileClauses(rig, [`/cpu == ${loader}/ { trace(*(int *)8); }`])).go();
        await run();
        tracer.stop();
        if (errors !== loads) rig.report('load', Gravity.Damage, `${loads} bad loads left ${errors} errors`);
        rig.count('bad loads', loads);
        rig.count('page-fault probes during a load on another CPU', overlaps);
        if (overlaps === 0) rig.skipped = 'no page fault came during a load';
      }),
  };
}

/** One consumer stays throughout. Others take and leave probes, some of them its own, while the CPUs are firing them. */
function consumersCheck(setup: Scenario): Check {
  return {
    id: 'cpus/consumers',
    claim: 'consumers that come and go while all CPUs fire leave the workload, the text and each other as they were',
    run: () =>
      crowdTrial(setup, async (rig, probes, run) => {
        const random = new Random(setup.seed, 'consumers');
        const [counting, visiting] = compileClauses(rig, ['{ @ = count(); }', '{ trace(arg0); trace(execname); }']);
        const watched = new Set(probes.filter(() => random.oneIn(2)));
        let firings = 0;
        rig.watch.listener = (event) => {
          if (event.kind === 'enter' && watched.has(event.probe)) firings++;
        };
        const resident = new Tracer(rig).enableOn([...watched], [counting]).go();

        await run(async () => {
          const visitor = new Tracer(rig, { bufsize: 1 << 16, dynvarsize: 0, aggsize: 0 }).go();
          await ambush(rig, random, () =>
            visitor.enableOn(
              probes.filter(() => random.oneIn(4)),
              [visiting],
            ),
          );
          await ambush(rig, random, () => visitor.state.close());
          visitor.stop();
          rig.count('consumers');
        });
        resident.stop();
        const counted = resident.state.drainAggregations().reduce((total, { data }) => total + Number(data[0]), 0);
        if (counted === firings) return;
        rig.report('count', Gravity.Damage, `a consumer that stayed counted ${counted} of ${firings} firings`);
      }),
  };
}

/** Every other check has an observer in probe context. Users have none, and the runtime then takes other paths. */
function unwatchedCheck(setup: Scenario, chaos: boolean): Check {
  return {
    id: `cpus/unwatched/${chaos ? 'chaos' : 'calm'}`,
    claim:
      'with no observer in probe context, each run of a hook leaves one record, one aggregated value and one error',
    run: () =>
      crowdTrial(
        setup,
        async (rig, probes, run) => {
          const counts = { 'runs of a hook': 0, records: 0, errors: 0, 'aggregated values': 0 };
          wrapHooks(rig, (fire) => () => {
            counts['runs of a hook']++;
            fire();
          });
          rig.system.framework.observer = undefined;
          const clauses = compileClauses(rig, ['{ trace(execname); @[cpu] = count(); }', '{ trace(*(int *)8); }']);
          const tracer = new Tracer(rig, {}, ({ kind }) => counts[kind === 'data' ? 'records' : 'errors']++);
          const scheduling = probes.filter(({ provider }) => provider === 'sched');
          tracer.enableOn(scheduling, clauses).go();
          await run();
          tracer.stop();
          for (const { data } of tracer.state.drainAggregations()) counts['aggregated values'] += Number(data[0]);
          for (const [what, found] of Object.entries(counts)) {
            rig.count(what, found);
            if (found !== counts['runs of a hook'] || found === 0)
              rig.report('count', Gravity.Damage, `${counts['runs of a hook']} runs of a hook left ${found} ${what}`);
          }
        },
        chaos,
      ),
  };
}

const KEYS = 3;

/** By what each puts to the test. A record's first value says which it is. */
const CONTENDING = {
  records: '{ this->serial = serials[cpu]++; trace(0); trace(this->serial); }',
  aggregations: `{ @[this->serial % ${KEYS}] = count(); }`,
  // The idle threads all have the number 0.
  threads: '{ self->n++; trace(1); trace(tid ? tid : -1 - cpu); trace(self->n); }',
  // Every CPU sets, reads and frees the same few elements, whose memory is therefore always changing hands.
  setting: `{ this->key = rand() % ${KEYS}; names[this->key] = lltostr(this->key); names[rand() % ${KEYS}] = 0; }`,
  reading: `{ this->key = rand() % ${KEYS}; this->name = names[this->key]; trace(2); trace(this->key); trace(this->name); }`,
  renewing: '/cpu == 0 && this->serial % 8 == 0/ { this->old = shared; shared = speculation(); }',
  committing: '/cpu == 0 && this->serial % 8 == 0/ { commit(this->old); }',
  speculating: '{ speculate(shared); trace(3); }',
};

function conservationCheck(setup: Scenario): Check {
  return {
    id: 'cpus/conservation',
    claim:
      'records, aggregated values, variables and speculations are neither lost, doubled nor mixed up under contention',
    run: () =>
      crowdTrial(setup, async (rig, probes, run) => {
        const random = new Random(setup.seed, 'conservation');
        const preamble = `long serials[${rig.guest.cpus.length}]; int shared; this int old; string names[int];`;
        const clauses = compileClauses(rig, [...Object.values(CONTENDING), '{ commit(shared); }'], preamble);
        const ending = clauses.pop() as Clause;
        const damage = (kind: string, message: string) => rig.report(kind, Gravity.Damage, message);

        let [firings, speculated, committed] = [0, 0, 0];
        rig.watch.listener = (event) => {
          if (isStartOf(event, clauses[0])) firings++;
          if (event.kind === 'record' && event.speculative) speculated++;
        };
        const serials = rig.guest.cpus.map(() => 0);
        const byThread = new Map<number, { records: number; highest: number }>();
        const options = { nspec: 16, specsize: 1 << 16, cleanrate: 200_000, strsize: 16 };
        const tracer = new Tracer(rig, options, (record) => {
          if (record.kind === 'error') return damage('error', 'a clause that cannot fault was aborted');
          const values = record.values.flat();
          const [kind, first, second] = values.map((datum) => (datum.kind === 'integer' ? Number(datum.value) : 0));
          if (kind === 0 && first !== serials[record.cpu]++) {
            damage(
              'records',
              `CPU ${record.cpu}'s record number ${first} came where ${serials[record.cpu] - 1} was due`,
            );
          } else if (kind === 1) {
            const { records, highest } = byThread.get(first) ?? { records: 0, highest: 0 };
            byThread.set(first, { records: records + 1, highest: Math.max(highest, second) });
          } else if (kind === 2 && values[2].kind === 'string') {
            const name = new TextDecoder().decode(values[2].bytes);
            if (name !== '' && name !== String(first))
              damage('variables', `names[${first}] had the value of names[${name}]`);
          } else if (kind === 3) {
            committed++;
          }
        });
        tracer
          .enableOn(probes, clauses)
          .enable([{ ...ending, description: { ...ending.description, name: 'END' } }])
          .go();
        await run(() => ambush(rig, random, () => tracer.state.requestSwitch()));
        tracer.stop();

        const totals = {
          records: [serials.reduce((total, each) => total + each), firings],
          'aggregated values': [
            tracer.state.drainAggregations().reduce((total, { data }) => total + Number(data[0]), 0),
            firings,
          ],
          'speculative records': [committed, speculated],
        };
        for (const [what, [found, made]] of Object.entries(totals)) {
          rig.count(what, found);
          if (found !== made) damage(what, `${made} ${what} were made, and ${found} arrived`);
        }
        for (const [tid, { records, highest }] of byThread) {
          if (records !== highest)
            damage('threads', `thread ${tid} fired ${records} times, and its self->n got to ${highest}`);
        }
      }),
  };
}
