import { formatProbeName } from '../glob.js';
import type { Clause } from '../program.js';
import type { PublishedProbe } from './catalog.js';
import type { EnabledProbe } from './interface.js';
import type { Machine } from '../probe-context/workspace.js';
import { BEGIN_ID, END_ID } from './own-provider.js';
import type { Plan } from './plan.js';
import { Activity, type Tracing } from './tracing.js';

/** An enabling control block: one consumer's clause on one probe. A probe runs its ECBs in the order of enabling. */
export class Ecb implements EnabledProbe {
  readonly clause: Clause;
  /** What its consumer must be doing for it to run. That is how BEGIN and END fire for only one consumer. */
  readonly runsWhile: Activity;

  /** Where the four parts of the probe's name lie in the tracing space, if the clause reads any. */
  readonly providerName: number = 0;
  readonly moduleName: number = 0;
  readonly functionName: number = 0;
  readonly ownName: number = 0;
  /** For the message of `panic()` or `breakpoint()`, which probe context could not put together. */
  readonly probeName: string;

  /** `machines` are its consumer's, by CPU. */
  constructor(
    readonly epid: number,
    readonly probe: PublishedProbe,
    readonly plan: Plan,
    readonly machines: readonly Machine[],
    { variables }: Tracing,
  ) {
    this.clause = plan.clause;
    this.runsWhile =
      probe.id === BEGIN_ID ? Activity.Beginning : probe.id === END_ID ? Activity.Ending : Activity.Active;
    this.probeName = plan.halts ? formatProbeName(probe) : '';
    if (!plan.readsProbeNames) return;
    this.providerName = variables.intern(probe.provider);
    this.moduleName = variables.intern(probe.module);
    this.functionName = variables.intern(probe.function);
    this.ownName = variables.intern(probe.name);
  }
}
