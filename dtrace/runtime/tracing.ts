import { hasAll, ROOT } from '../privileges.js';
import { type PrincipalBuffer, principalBuffer } from '../probe-context/buffer.js';
import type { TracingSpace } from '../probe-context/space.js';
import { Speculations } from '../probe-context/speculations.js';
import { Activity, type LockLayout, type Tracing } from '../probe-context/tracing.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Sabotage } from '../safeguards.js';
import type { Target } from '../target.js';
import type { PlannedAggregation } from './aggregation-entries.js';
import type { CpuSync } from './cpu-sync.js';
import type { Client } from './interface.js';
import { findLocks } from './lock-layout.js';
import { setSpaceAside } from './space.js';
import { VariableLayout } from './variable-layout.js';

/** What a consumer's CPUs share, with what only enabling needs. All the memory is set aside here. */
export class TracingState implements Tracing {
  activity = Activity.Enabling;
  exit: number | undefined = undefined;
  starvation: Tracing['starvation'] = undefined;
  errors = 0;
  errorsInError = 0;

  readonly validates: boolean;
  readonly restricted: Tracing['restricted'];
  readonly silence: Tracing['silence'];
  readonly cpus: Tracing['cpus'];
  readonly space: TracingSpace;
  readonly variables: VariableLayout;
  /** By CPU. */
  readonly principals: readonly PrincipalBuffer[];
  readonly speculations: Speculations;
  readonly locks: LockLayout;
  readonly zoneName: number;
  /** Indexed by their serial numbers. */
  readonly aggregatingActions: PlannedAggregation[] = [];

  constructor(
    target: Target,
    readonly options: RuntimeOptions,
    readonly sabotage: Sabotage,
    sync: CpuSync,
    { credentials = ROOT, silence = () => undefined }: Client,
  ) {
    this.restricted = hasAll(credentials) ? undefined : credentials;
    // Whoever may stop the machine with panic() may as well starve it, but nobody else.
    const mayStarve = sabotage.has('deadman') || (options.destructive && !this.restricted);
    this.silence = mayStarve ? undefined : silence;
    this.cpus = sync.cpus;
    this.validates = !sabotage.has('dif-validator');
    this.space = setSpaceAside(target, options);
    this.variables = new VariableLayout(this.space, options.strsize, sync.othersAreFiring);
    this.principals = this.space.cpus.map(({ principal }) => principalBuffer(options.bufpolicy, principal, this.space));
    this.speculations = new Speculations(this.space, this.principals, options.nspec);
    this.locks = findLocks(target.types);
    this.zoneName = this.variables.intern('global');
  }
}
