/** How a debugger is let into the machine. It changes nothing that the guest can see, and stops it by not returning. */
import type { Address } from './cpu.js';

/** In nanoseconds of guest time. */
export const MILESTONE_INTERVAL = 50_000;

export interface AddressRange {
  readonly start: Address;
  readonly end: Address;
}

export interface Debugger {
  /** Called before the first instruction, and then at every MILESTONE_INTERVAL or so: the same places in every run. */
  milestone(): void;
  /** Called before each instruction that `Machine.showDebugger` has asked for, and maybe before others. */
  instruction(): void;
  /** The guest has panicked or halted, and its registers are still as it left them. */
  died(): void;
}

/** Which instructions a hook is called for. Each range begins with a page, and they do not overlap. */
export type Coverage = 'all' | readonly AddressRange[];

/** Copies words of the engine's state, in which everything is little-endian. */
export function bytesOfWords(state: Int32Array, at: number, length: number): Uint8Array {
  return new Uint8Array(state.buffer, state.byteOffset + 4 * at, length).slice();
}
