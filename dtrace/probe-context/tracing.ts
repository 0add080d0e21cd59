/** The part of one consumer's state that its CPUs share. runtime/tracing.ts makes it, before tracing starts. */
import type { Credentials } from '../privileges.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Sabotage } from '../safeguards.js';
import type { PrincipalBuffer } from './buffer.js';
import type { Silence, Starvation } from './deadman.js';
import type { PerCpu } from './per-cpu.js';
import type { TracingSpace } from './space.js';
import type { Speculations } from './speculations.js';
import type { Variables } from './variables.js';

/** A consumer goes through these in order. `exit()`, a filled buffer or the deadman takes it to Finished. */
export enum Activity {
  Enabling,
  Beginning,
  Active,
  Finished,
  Ending,
  Stopped,
}

export interface Tracing {
  activity: Activity;
  exit: number | undefined;
  /** Which of the deadman's tests has ended tracing, if one has. */
  starvation: Starvation | undefined;
  errors: number;
  errorsInError: number;

  readonly options: RuntimeOptions;
  readonly sabotage: Sabotage;
  /** Undefined for a consumer that has every privilege. */
  readonly restricted: Credentials | undefined;
  /** Undefined for a consumer that has no deadman. */
  readonly silence: Silence | undefined;
  readonly cpus: readonly PerCpu[];
  readonly space: TracingSpace;
  readonly variables: Variables;
  /** By CPU. */
  readonly principals: readonly PrincipalBuffer[];
  readonly speculations: Speculations;
  readonly locks: LockLayout;
  /** Where the string "global" lies in the tracing space. */
  readonly zoneName: number;
}

export type LockMember = { readonly offset: number; readonly size: number } | undefined;

export interface LockLayout {
  readonly mutexOwner: LockMember;
  readonly mutexAdaptive: LockMember;
  readonly writer: LockMember;
  readonly readers: LockMember;
  readonly waitingWriters: LockMember;
}
