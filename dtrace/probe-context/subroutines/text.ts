/** What the subroutines that take or give strings have in common. */
import { FAILED } from '../scratch.js';
import type { Workspace } from '../workspace.js';

/** Takes its arguments from the tuple stack and leaves its result, or a fault, with the register `to`. */
export type Subroutine = (workspace: Workspace, to: number) => void;

/** The code of a character. */
export const code = (character: string): number => character.charCodeAt(0);

/** The offset in the tracing space at which a string argument can be read, or FAILED. */
export function stringArgument({ copies, tuples, fault }: Workspace, index: number): number {
  return fault.raised ? FAILED : copies.localString(tuples.low(index), tuples.high(index));
}
