/** What the operand notations of the two assemblers come down to. */
import type { SymbolTable } from '../../images/elf/symbols.js';

export const NO_REGISTER = -1;

export type Place =
  | { readonly kind: 'constant'; readonly low: number; readonly high: number }
  /** `shift` is 8 for the likes of %ah. */
  | { readonly kind: 'register'; readonly register: number; readonly shift: number }
  /** At offset + base + index × scale. */
  | {
      readonly kind: 'memory';
      readonly offset: number;
      readonly base: number;
      readonly index: number;
      readonly scale: number;
    };

export type PlaceReader = (text: string, symbols: SymbolTable) => Place | undefined;

/** A sum of numbers and symbols, such as "table+16" or "-8". The empty sum is 0. */
export function evaluate(text: string, symbols: SymbolTable): bigint | undefined {
  let sum = 0n;
  for (const [, sign, term] of text.matchAll(/([+-]*)([^+-]+)/g)) {
    const value = /^(0x[\da-f]+|\d+)$/i.test(term) ? term : symbols.byName(term)?.address;
    if (value === undefined) return undefined;
    sum += sign.includes('-') ? -BigInt(value) : BigInt(value);
  }
  return sum;
}

export function constant(value: bigint | undefined): Place | undefined {
  if (value === undefined) return undefined;
  return { kind: 'constant', low: Number(BigInt.asIntN(32, value)), high: Number(BigInt.asIntN(32, value >> 32n)) };
}
