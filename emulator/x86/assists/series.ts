/**
 * The elementary functions, to well over the x87's 64 bits, from their power series.
 *
 * Each series is summed in fixed point, and is near 1. The argument is multiplied in afterwards, with its own exponent,
 * so that a tiny argument loses nothing: sin x = x (1 - x²/3! + x⁴/5! - ...).
 */
import { bitLength, exactSum, magnitude, type Real, real, signed } from './real.js';

const BITS = 160;
const POINT = BigInt(BITS);
const ONE = 1n << POINT;

export const PI = real(0x3243f6a8885a308d313198a2e03707344a4093822n, -BITS);
export const LN_2 = real(0xb17217f7d1cf79abc9e3b39803f2f6af40f34326n, -BITS);

/** The x87 reduces an angle by this π, of 66 bits. Its sine of a large angle is that far from the true one. */
const X87_HALF_PI = real(0xc90fdaa22168c234cn, -67);

const fixed = (value: Real): bigint =>
  (value.significand << BigInt(value.exponent + BITS)) * (value.negative ? -1n : 1n);
const fixedProduct = (left: bigint, right: bigint): bigint => (left * right) >> POINT;
const times = (left: Real, right: Real): Real => real(signed(left) * signed(right), left.exponent + right.exponent);

export const negated = (value: Real): Real => ({ ...value, negative: !value.negative });

export function quotient(left: Real, right: Real): Real {
  const extra = BITS + bitLength(right.significand);
  return real((signed(left) << BigInt(extra)) / signed(right), left.exponent - right.exponent - extra);
}

/** 1 + the terms that follow. Term n is the one before it, times `factor`, times `above(n)` / `below(n)`. */
function series(factor: bigint, above: (n: number) => number, below: (n: number) => number): Real {
  let sum = 0n;
  for (let n = 1, term = ONE; term !== 0n; n++) {
    sum += term;
    term = (fixedProduct(term, factor) * BigInt(above(n))) / BigInt(below(n));
  }
  return real(sum, -BITS);
}

const one = () => 1;
const square = (value: Real): bigint => fixedProduct(fixed(value), fixed(value));

/** 2^x - 1, for |x| ≤ 1. */
export function exp2Minus1(x: Real): Real {
  if (magnitude(x) === 0) return x.negative ? real(-1n, -1) : real(1n);
  const power = times(x, LN_2);
  return times(
    power,
    series(fixed(power), one, (n) => n + 1),
  );
}

/** log2(1 + x), for |x| ≤ 1/2. It is 2 atanh(x / (2 + x)) / ln 2. */
function log2Near1(x: Real): Real {
  if (x.kind === 'zero') return x;
  const ratio = quotient(x, real(2n * ONE + fixed(x), -BITS));
  const sum = series(
    square(ratio),
    (n) => 2 * n - 1,
    (n) => 2 * n + 1,
  );
  return quotient(times(times(ratio, real(2n)), sum), LN_2);
}

/** For x > 0. It is exact for a power of two. */
export function log2(x: Real): Real {
  // The power of two that leaves a factor between 2/3 and 4/3.
  const power = magnitude(times(x, real(3n))) - 1;
  const factor = { ...x, exponent: x.exponent - power };
  return exactSum(real(BigInt(power)), log2Near1(exactSum(factor, real(-1n))));
}

/** For x > -1. */
export function log2Plus1(x: Real): Real {
  return magnitude(x) < -1 ? log2Near1(x) : log2(exactSum(x, real(1n)));
}

/** For 0 < x ≤ 1, by Euler's series, which converges throughout. */
export function arctangent(x: Real): Real {
  const scale = real(ONE + square(x), -BITS);
  const sum = series(
    (square(x) << POINT) / scale.significand,
    (n) => 2 * n,
    (n) => 2 * n + 1,
  );
  return quotient(times(x, sum), scale);
}

/** For 0 < |x| < 2^63. */
export function sineAndCosine(x: Real): [sine: Real, cosine: Real] {
  const quarters = magnitude(x) < -1 ? 0n : (fixed(quotient(x, X87_HALF_PI)) + ONE / 2n) >> POINT;
  const angle = quarters === 0n ? x : exactSum(x, times(real(-quarters), X87_HALF_PI));
  const sine = times(
    angle,
    series(-square(angle), one, (n) => 2 * n * (2 * n + 1)),
  );
  const cosine = series(-square(angle), one, (n) => 2 * n * (2 * n - 1));
  const turns = [sine, cosine, negated(sine), negated(cosine)];
  return [turns[Number(quarters & 3n)], turns[Number((quarters + 1n) & 3n)]];
}
