/** What the stub asks of a run, and what it hears back. All of it goes between processes as JSON. */
import type { Address } from '../../emulator/cpu.js';
import type { Position } from './position.js';

export interface Watchpoint {
  readonly address: Address;
  readonly length: number;
}

/** What a run is to stop for. */
export interface Plan {
  readonly breakpoints?: readonly Address[];
  readonly watchpoints?: readonly Watchpoint[];
  /** The program that breakpoints and watchpoints at users' addresses are meant for. */
  readonly followed?: string;
  /** The CPU that is to do one instruction. */
  readonly step?: number;
  /** Breakpoints count on this CPU alone. The others still take their turns, or it would be another run. */
  readonly only?: number;
  /** Whether a `breakpoint()` action and the guest's death count. */
  readonly events?: boolean;
  /** It stops here in any case. */
  readonly goal?: Position;
  /** It stops nowhere else, and then tells of the last reason that it had to. */
  readonly scan?: boolean;
}

export type Cause = 'step' | 'breakpoint' | 'watchpoint' | 'action' | 'death' | 'interrupt' | 'goal' | 'astray';

export interface Reason {
  readonly cause: Cause;
  readonly cpu: number;
  /** Of a watchpoint. */
  readonly address?: Address;
  /** For gdb's user. */
  readonly message?: string;
}

export interface Stop extends Reason {
  readonly position: Position;
  /** Whether the run is at its plan's goal, whatever else it has stopped for. */
  readonly atGoal?: boolean;
}
