/** What the operand notations of the two assemblers come down to. */

export const NO_REGISTER = -1;

/** Says why an operand cannot be read. */
export class UnreadableOperand extends Error {}

/** The value of a symbol in an operand. Throws an UnreadableOperand. */
export type Names = (name: string) => number;

export type Place =
  | { readonly kind: 'constant'; readonly low: number; readonly high: number }
  /** `shift` is 8 for the likes of %ah. */
  | { readonly kind: 'register'; readonly register: number; readonly shift: number }
  /** At offset + base + index × scale, from the thread's own storage if `inThread` is set, as x86's %fs: does. */
  | {
      readonly kind: 'memory';
      readonly offset: number;
      readonly base: number;
      readonly index: number;
      readonly scale: number;
      readonly inThread: boolean;
    }
  | { readonly kind: 'unreadable'; readonly reason: string };

/** Undefined for a notation that it does not know. */
export type PlaceReader = (text: string, names: Names) => Place | undefined;

/** A sum of numbers and symbols, such as "table+16" or "-8". The empty sum is 0. */
export function evaluate(text: string, names: Names): bigint {
  let sum = 0n;
  for (const [, sign, term] of text.matchAll(/([+-]*)([^+-]+)/g)) {
    const value = /^(0x[\da-f]+|\d+)$/i.test(term) ? term : names(term);
    sum += sign.includes('-') ? -BigInt(value) : BigInt(value);
  }
  return sum;
}

export function constant(value: bigint): Place {
  return { kind: 'constant', low: Number(BigInt.asIntN(32, value)), high: Number(BigInt.asIntN(32, value >> 32n)) };
}
