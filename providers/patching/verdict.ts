/** What site analysis decides about one function. */
import type { Address } from '../../emulator/cpu.js';
import type { FunctionText, Range } from './code.js';

/** A way for control to leave a function, or to come back to its first instruction. */
export interface Transfer {
  /** The instruction that transfers control. */
  readonly address: Address;
  /** The instruction to patch in order to see it happen: its delay slot if it has one, and otherwise itself. */
  readonly site: Address;
  /** A jump leaves the function only when its target, at that moment, lies outside the function's body. */
  readonly kind: 'return' | 'jump';
}

export interface Verdict {
  readonly text: FunctionText;
  /** Its own range and those of its cold parts. */
  readonly body: readonly Range[];
  /** The instructions that may be patched, cold parts included, by address. */
  readonly instructions: readonly Address[];
  /** Instructions that may not, and the first byte of each stretch that was not proved to be code, with the reason. */
  readonly withheld: ReadonlyMap<Address, string>;

  /** Why there is no entry probe, if there is none. */
  readonly noEntry?: string;
  /** The branches back to the first instruction. They start no new call, so they must get past the entry probe. */
  readonly loops: readonly Transfer[];

  /** Why the function's returns cannot all be seen, if they cannot. */
  readonly noReturn?: string;
  /** Whether other code jumps into its body, and so leaves by its exits. The first answer takes a pass over the file. */
  readonly hasSideDoor?: () => boolean;
  /** Empty for a function that never returns. */
  readonly exits: readonly Transfer[];
}

export const NEVER_RETURNS = 'the function never returns';
