/** What providers and stack walkers see of a SPARC V9 processor, beyond what every processor offers. */

import type { Address, Cpu } from '../cpu.js';

/** The software trap that is reserved for probes, and the instruction that raises it: `ta 0x38`. */
export const PROBE_TRAP_NUMBER = 0x38;
export const PROBE_INSTRUCTION = 0x91d02000 + PROBE_TRAP_NUMBER;

/** What a stack pointer lacks of the address of its window's save area: 8 locals, then 8 ins. */
export const STACK_BIAS = 2047;

/** Register numbers, as instructions and `Cpu.readRegister` have them. */
export const Register = { G0: 0, O0: 8, SP: 14, O7: 15, L0: 16, I0: 24, FP: 30, I7: 31 } as const;

/** The bits of icc, which is the low half of `conditionCodes`, and of xcc, which is the high half. */
export const Condition = { NEGATIVE: 8, ZERO: 4, OVERFLOW: 2, CARRY: 1 } as const;

export const NO_TRAP = 0;

export interface SparcCpu extends Cpu {
  /**
   * The instruction that runs after the one at `pc`. It differs from `pc + 4` in the delay slot of a taken branch.
   * Writing one of the two leaves the other alone.
   *
   * So a displaced instruction that does not branch needs no jump back: point `pc` at a copy of it and leave `npc`.
   */
  npc: Address;
  /** Sets `npc` to any 64 bits, which an Address could not hold exactly. */
  writeNpc(low: number, high: number): void;

  /** The CCR register: xcc in bits 7 to 4, icc in bits 3 to 0. */
  conditionCodes: number;
  readonly y: number;
  readonly asi: number;
  readonly fprs: number;
  /** fcc0 to fcc3. 0: equal, 1: less, 2: greater, 3: unordered. */
  floatCondition(index: number): number;
  /** False if a floating-point instruction, a branch on fcc included, would raise `Trap.FP_DISABLED`. */
  readonly floatEnabled: boolean;

  readonly trapLevel: number;

  /** Steps over the instruction at `pc`, as if it did nothing. */
  advance(): void;

  /** How many callers' windows are still in the register file (CANRESTORE). Older ones are on the stack. */
  readonly residentWindows: number;
  /**
   * A local or an in of the window `depth` calls up. 0 is the current window, and the most is `residentWindows`.
   * The kernel moves a user's windows to the trap frame on entry, so the file never mixes the two kinds.
   */
  readWindowRegister(depth: number, register: number, out: Int32Array, at: number): void;
  windowAddress(depth: number, register: number): Address;

  /**
   * The trap that a `save`, or a `restore` or `return`, would raise now, or NO_TRAP. To emulate such an instruction,
   * ask first. If there is a trap, pass it to `deliverTrap` and do nothing else: the guest comes back to `pc`.
   */
  readonly saveTrap: number;
  readonly restoreTrap: number;
  /** Turn the register file by one window, as `save` and `restore` do when they do not trap. They add nothing. */
  saveWindow(): void;
  restoreWindow(): void;
}
