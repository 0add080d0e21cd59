import { formatProbeName, shownFunction, synonymIn } from '../glob.js';
import type { ClauseRunner, RunnableEcb } from '../probe-context/clause-runner.js';
import { Activity } from '../probe-context/tracing.js';
import type { Clause } from '../program.js';
import type { PublishedProbe } from './catalog.js';
import { BEGIN_ID, END_ID } from './own-provider.js';
import type { Plan } from './plan.js';
import type { TracingState } from './tracing.js';
import { reachOf } from './visibility.js';

/** An enabling control block: one consumer's clause on one probe. A probe runs its ECBs in the order of enabling. */
export class Ecb implements RunnableEcb {
  readonly clause: Clause;
  readonly predicate: Plan['predicate'];
  readonly steps: Plan['steps'];
  readonly recordSize: number;
  readonly runsWhile: Activity;
  readonly reach: RunnableEcb['reach'];
  readonly synonym: RunnableEcb['synonym'];

  readonly providerName: number = 0;
  readonly moduleName: number = 0;
  readonly functionName: number = 0;
  readonly ownName: number = 0;
  readonly probeName: string;

  constructor(
    readonly epid: number,
    readonly probe: PublishedProbe,
    readonly plan: Plan,
    readonly runners: readonly ClauseRunner[],
    { variables }: TracingState,
  ) {
    this.clause = plan.clause;
    this.predicate = plan.predicate;
    this.steps = plan.steps;
    this.recordSize = plan.recordSize;
    this.runsWhile =
      probe.id === BEGIN_ID ? Activity.Beginning : probe.id === END_ID ? Activity.Ending : Activity.Active;
    this.reach = reachOf(probe);
    this.synonym = synonymIn(plan.clause.description, probe);
    this.probeName = plan.halts ? formatProbeName(probe) : '';
    if (!plan.readsProbeNames) return;
    this.providerName = variables.intern(probe.provider);
    this.moduleName = variables.intern(probe.module);
    this.functionName = variables.intern(shownFunction(probe, plan.clause.description));
    this.ownName = variables.intern(probe.name);
  }
}
