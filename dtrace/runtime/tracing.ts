import type { Sabotage } from '../safeguards.js';
import type { Target } from '../target.js';
import type { AggregatingAction } from '../probe-context/aggregations.js';
import { type PrincipalBuffer, principalBuffer } from '../probe-context/buffer.js';
import type { Ecb } from './ecb.js';
import type { RuntimeOptions } from './interface.js';
import { TracingSpace } from './space.js';
import { Speculations } from '../probe-context/speculations.js';
import { findLocks, type LockLayout } from '../probe-context/subroutines/locks.js';
import { Variables } from './variable-layout.js';

/** A consumer goes through these in order. `exit()` or a filled buffer takes it to Finished. */
export enum Activity {
  Enabling,
  Beginning,
  Active,
  Finished,
  Ending,
  Stopped,
}

/** The part of one consumer's state that its CPUs share. All the memory is set aside here, before tracing starts. */
export class Tracing {
  activity = Activity.Enabling;
  exit: number | undefined = undefined;
  errors = 0;
  errorsInError = 0;

  readonly validates: boolean;
  readonly space: TracingSpace;
  readonly variables: Variables;
  /** By CPU. */
  readonly principals: readonly PrincipalBuffer[];
  readonly speculations: Speculations;
  readonly locks: LockLayout;
  readonly zoneName: number;
  /** Indexed by their serial numbers. */
  readonly aggregatingActions: AggregatingAction[] = [];
  /** The consumer's ECBs on dtrace:::ERROR. */
  errorEcbs: readonly Ecb[] = [];

  constructor(
    target: Target,
    readonly options: RuntimeOptions,
    readonly sabotage: Sabotage,
  ) {
    this.validates = !sabotage.has('dif-validator');
    this.space = new TracingSpace(target, options);
    this.variables = new Variables(this.space, options.strsize);
    this.principals = this.space.cpus.map(({ principal }) => principalBuffer(options.bufpolicy, principal, this.space));
    this.speculations = new Speculations(this.space, this.principals, options.nspec);
    this.locks = findLocks(target.types);
    this.zoneName = this.variables.intern('global');
  }
}
