/**
 * Probes come and go at random moments: with a thread in a trampoline, asleep in a traced call, or half-way through a
 * fork. Two consumers take turns, so one often leaves a site that the other still wants.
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
      return trial(setup, subject, { only }, (rig) => {
        const clauses = compileClauses(rig, [PLAIN_CLAUSE]);
        const moments = new Random(setup.seed, round);
        return async (probes, target, text) => {
          const share = Math.min(0.5, MOST_PROBES / probes.length);
          const choices = probes.map((probe) => new Random(setup.seed, round, nameOf(probe)));
          const tracers = new Map<number, Tracer>();

          function toggle(consumer: number): void {
            rig.count('switches');
            const running = tracers.get(consumer);
            running?.stop();
            if (tracers.delete(consumer)) {
              if (tracers.size > 0) return;
              text.checkRestored();
              checkProcessRestored(rig, target.pid);
              return;
            }
            const chosen = probes.filter((_, index) => choices[index].fraction() < share);
            const enablings = chosen.map((probe) => ({ ...clauses[0], description: describeOne(probe) }));
            tracers.set(consumer, new Tracer(rig).enable(enablings).go());
          }

          toggle(0);
          const ending = await target.run(async () => {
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
