/** Floating-point numbers taken apart, and IEEE 754's rounding. It is all integers, so every host gets the same bits. */
import { Raised } from '../state.js';

/** `unsupported`: an x87 encoding whose integer bit contradicts its exponent. */
export type Kind = 'zero' | 'finite' | 'infinite' | 'nan' | 'unsupported';

export interface Real {
  readonly kind: Kind;
  readonly negative: boolean;
  /** A finite number is `significand` × 2^`exponent`. A NaN's is as it is stored, with the integer bit. */
  readonly significand: bigint;
  readonly exponent: number;
}

export interface Format {
  readonly precision: number;
  /** Also the exponent of the largest number. */
  readonly bias: number;
}

export const SINGLE: Format = { precision: 24, bias: 127 };
export const DOUBLE: Format = { precision: 53, bias: 1023 };
export const EXTENDED: Format = { precision: 64, bias: 16383 };

/** As both control registers number them. */
export const enum Rounding {
  Nearest,
  Down,
  Up,
  TowardZero,
}

export const zero = (negative: boolean): Real => ({ kind: 'zero', negative, significand: 0n, exponent: 0 });
export const infinity = (negative: boolean): Real => ({ kind: 'infinite', negative, significand: 0n, exponent: 0 });

/** Exactly `value` × 2^`exponent`. */
export function real(value: bigint, exponent = 0): Real {
  if (value === 0n) return zero(false);
  return { kind: 'finite', negative: value < 0n, significand: value < 0n ? -value : value, exponent };
}

export function signed({ negative, significand }: Real): bigint {
  return negative ? -significand : significand;
}

export function bitLength(value: bigint): number {
  const hex = value.toString(16);
  return 4 * hex.length - 4 + (32 - Math.clz32(Number.parseInt(hex[0], 16)));
}

/** The exponent of a finite number's leading bit. */
export function magnitude({ significand, exponent }: Real): number {
  return exponent + bitLength(significand) - 1;
}

/** Of numbers that are finite or zero. */
export function exactSum(left: Real, right: Real): Real {
  const exponent = Math.min(left.exponent, right.exponent);
  const aligned = (value: Real) => signed(value) << BigInt(value.exponent - exponent);
  return real(aligned(left) + aligned(right), exponent);
}

/** From the three fields. `significand` includes the integer bit. */
export function unpack(negative: boolean, biased: number, significand: bigint, { precision, bias }: Format): Real {
  const integerBit = 1n << BigInt(precision - 1);
  let kind: Kind = significand === 0n ? 'zero' : 'finite';
  if (biased === 2 * bias + 1) kind = significand === integerBit ? 'infinite' : 'nan';
  if (biased !== 0 && significand < integerBit) kind = 'unsupported';
  const exponent = kind === 'finite' ? Math.max(biased, 1) - bias - (precision - 1) : 0;
  return { kind, negative, significand, exponent };
}

/** The biased exponent and the significand of a number that the format can hold. */
export function pack(value: Real, { precision, bias }: Format): [biased: number, significand: bigint] {
  if (value.kind === 'zero') return [0, 0n];
  if (value.kind === 'infinite') return [2 * bias + 1, 1n << BigInt(precision - 1)];
  if (value.kind !== 'finite') return [2 * bias + 1, value.significand];
  const biased = magnitude(value) + bias;
  const lastPlace = Math.max(biased, 1) - bias - (precision - 1);
  return [Math.max(biased, 0), value.significand << BigInt(value.exponent - lastPlace)];
}

/** The rounding of one instruction, and the exceptions that it raises. Each gets the response for a masked one. */
export class Arithmetic {
  raised = 0;

  constructor(
    readonly format: Format,
    readonly rounding: Rounding,
  ) {}

  private get quietBit(): bigint {
    return 1n << BigInt(this.format.precision - 2);
  }

  /** The NaN that an invalid operation gives. */
  invalid(): Real {
    this.raised |= Raised.Invalid;
    return { kind: 'nan', negative: true, significand: 3n * this.quietBit, exponent: 0 };
  }

  quiet(nan: Real): Real {
    if ((nan.significand & this.quietBit) === 0n) this.raised |= Raised.Invalid;
    return { ...nan, significand: nan.significand | this.quietBit };
  }

  /** To a multiple of 2^`lastPlace`. */
  roundAt(value: Real, lastPlace: number): Real {
    if (value.kind !== 'finite' || value.exponent >= lastPlace) return value;
    const { negative, significand } = value;
    const dropped = BigInt(Math.min(lastPlace - value.exponent, bitLength(significand) + 1));
    let kept = significand >> dropped;
    const rest = significand - (kept << dropped);
    if (rest !== 0n) {
      this.raised |= Raised.Inexact;
      const half = 1n << (dropped - 1n);
      const isNearer = rest > half || (rest === half && (kept & 1n) === 1n);
      if (this.rounding === Rounding.Nearest ? isNearer : this.roundsAway(negative)) kept++;
    }
    return kept === 0n ? zero(negative) : { kind: 'finite', negative, significand: kept, exponent: lastPlace };
  }

  round(value: Real): Real {
    if (value.kind !== 'finite') return value;
    const { precision, bias } = this.format;
    const before = this.raised;
    let result = this.roundAt(value, magnitude(value) - (precision - 1));
    if (magnitude(result) < 1 - bias) {
      this.raised = 0;
      result = this.roundAt(value, 1 - bias - (precision - 1));
      this.raised = before | (this.raised === 0 ? 0 : Raised.Inexact | Raised.Underflow);
    } else if (magnitude(result) > bias) {
      this.raised |= Raised.Overflow | Raised.Inexact;
      if (this.rounding === Rounding.Nearest || this.roundsAway(value.negative)) return infinity(value.negative);
      return { ...value, significand: (1n << BigInt(precision)) - 1n, exponent: bias - (precision - 1) };
    }
    return result;
  }

  /** Of numbers that are not NaNs, and not yet rounded. */
  product(left: Real, right: Real): Real {
    const negative = left.negative !== right.negative;
    const hasZero = left.kind === 'zero' || right.kind === 'zero';
    if (left.kind === 'infinite' || right.kind === 'infinite') return hasZero ? this.invalid() : infinity(negative);
    if (hasZero) return zero(negative);
    return { ...real(left.significand * right.significand, left.exponent + right.exponent), negative };
  }

  /** Likewise. */
  sum(left: Real, right: Real): Real {
    const opposed = left.negative !== right.negative;
    if (left.kind === 'infinite') return right.kind === 'infinite' && opposed ? this.invalid() : left;
    if (right.kind === 'infinite') return right;
    const sum = exactSum(left, right);
    return sum.kind === 'zero' ? zero(opposed ? this.rounding === Rounding.Down : left.negative) : sum;
  }

  private roundsAway(negative: boolean): boolean {
    return this.rounding === (negative ? Rounding.Down : Rounding.Up);
  }
}
