/**
 * Probes come and go at random moments: with a thread in a trampoline, asleep in a traced call, or half-way through a
 * fork. Two consumers take turns, so one often leaves a site that the other still wants.
 *
 * Chance alone might never put a given probe in place, or take it out while its process lives. So the first consumer
 * takes all that it can, and leaves as soon as the target has fired one.
 */
import type { Check, Subject } from '../check.js';
import { nameOf } from '../names.js';
import { describeOne } from '../probes.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';
import { checkProcessRestored } from '../text.js';
import { compileClauses, Tracer } from '../tracer.js';
import { trial } from '../trial.js';
import { PLAIN_CLAUSE } from './transparency.js';

const CONSUMERS = 2;
const SWITCHES = 60;
/** The first consumer waits no longer for a firing than this many switches would take. */
const OPENING = 15;
const LONG_ROUNDS = 3;
/** A consumer takes half of the probes, or about this many if that is fewer. */
const MOST_PROBES = 3000;

export function switchingChecks(setup: Setup, subject: Subject): Check[] {
  return Array.from({ length: setup.long && subject.providers.length > 1 ? LONG_ROUNDS : 1 }, (_, index) =>
    switchingCheck(setup, subject, index + 1),
  );
}

function switchingCheck(setup: Setup, subject: Subject, round: number): Check {
  return {
    id: `switching/${subject.name}/${round}`,
    claim: 'probes that are switched on and off at random moments leave the workload and its text as they were',
    async run(only) {
      const interval = (await setup.baseline()).worked / SWITCHES;
      return trial(setup, subject, { only, thinning: { instructions: 4 } }, (rig) => {
        const clauses = compileClauses(rig, [PLAIN_CLAUSE]);
        const moments = new Random(setup.seed, round);
        return async (probes, target, text) => {
          const choices = probes.map((probe) => new Random(setup.seed, round, nameOf(probe)));
          const tracers = new Map<number, Tracer>();

          function toggle(consumer: number, wanted = 0.5): void {
            rig.count('switches');
            const running = tracers.get(consumer);
            running?.stop();
            if (tracers.delete(consumer)) {
              if (tracers.size > 0) return;
              text.checkRestored();
              checkProcessRestored(rig, target.pid);
              return;
            }
            const share = Math.min(wanted, MOST_PROBES / probes.length);
            const chosen = probes.filter((_, index) => choices[index].fraction() < share);
            const enablings = chosen.map((probe) => ({ ...clauses[0], description: describeOne(probe) }));
            tracers.set(consumer, new Tracer(rig).enable(enablings).go());
          }

          let hasFired = false;
          rig.watch.listener = ({ kind }) => {
            if (hasFired || kind !== 'clause' || rig.guest.context.pid() !== target.pid) return;
            hasFired = true;
            rig.guest.machine.requestStop();
          };
          toggle(0, 1);
          const ending = await target.run(async () => {
            await rig.work(OPENING * interval, () => hasFired || target.ended());
            toggle(0);
            for (let left = 4 * SWITCHES; left > 0 && !target.ended(); left--) {
              await rig.work(1 + 2 * interval * moments.fraction(), target.ended);
              toggle(moments.below(CONSUMERS));
            }
          });
          for (const tracer of tracers.values()) tracer.stop();
          return ending;
        };
      });
    },
  };
}
