/** With every probe enabled, the workload does what it does untraced, and afterwards all text is restored. */
import type { Check, Subject } from '../check.js';
import type { Setup } from '../setup.js';
import { compileClauses, Tracer } from '../tracer.js';
import { trial } from '../trial.js';

/** It has the provider fetch arguments, which is where a provider does most of its work. */
export const PLAIN_CLAUSE = '{ @ = sum(arg0 ^ arg1 ^ arg2); }';

export function transparencyCheck(setup: Setup, subject: Subject): Check {
  return {
    id: `transparency/${subject.name}`,
    claim: 'with every probe enabled, the workload gives the same output, status and files, and text is restored',
    run: (only) =>
      trial(setup, subject, { only }, (rig) => {
        const clauses = compileClauses(rig, [PLAIN_CLAUSE]);
        return async (probes, target) => {
          const tracer = new Tracer(rig).enableOn(probes, clauses).go();
          const ending = await target.run();
          tracer.stop();
          return ending;
        };
      }),
  };
}
