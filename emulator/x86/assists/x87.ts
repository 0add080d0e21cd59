/**
 * The x87 instructions that the engine works out in the host's doubles, or without their special cases. The rules are
 * those of Intel's Software Developer's Manual, volume 2.
 */
import { raise } from '../float-status.js';
import { Raised, State, X87_STRIDE } from '../state.js';
import { type Execution, viewOf } from './execution.js';
import {
  Arithmetic,
  EXTENDED,
  exactSum,
  infinity,
  magnitude,
  pack,
  type Real,
  Rounding,
  real,
  signed,
  unpack,
  zero,
} from './real.js';
import { arctangent, exp2Minus1, LN_2, log2, log2Plus1, negated, PI, quotient, sineAndCosine } from './series.js';

/** The condition codes of the status word. */
const [C0, C1, C2, C3] = [1 << 8, 1 << 9, 1 << 10, 1 << 14];
const ROUNDING_SHIFT = 16 + 10;
const EMPTY = 1;
const ONE = real(1n);

/** The register stack, during one instruction. */
class Stack extends Arithmetic {
  constructor(
    readonly execution: Execution,
    rounding: Rounding = (execution.state[State.X87Words] >> ROUNDING_SHIFT) & 3,
  ) {
    super(EXTENDED, rounding);
  }

  private slot(depth: number): number {
    return (this.execution.state[State.X87Top] + depth) & 7;
  }

  private register(depth: number): DataView {
    return viewOf(this.execution.stateBytes.subarray(4 * State.X87Registers + X87_STRIDE * this.slot(depth)));
  }

  get(depth: number): Real {
    const register = this.register(depth);
    const upper = register.getUint16(8, true);
    return unpack(upper >= 0x8000, upper & 0x7fff, register.getBigUint64(0, true), EXTENDED);
  }

  set(depth: number, value: Real): void {
    const rounded = this.round(value);
    const [biased, significand] = pack(rounded, EXTENDED);
    const register = this.register(depth);
    register.setBigUint64(0, significand, true);
    register.setUint16(8, biased | (rounded.negative ? 0x8000 : 0), true);
  }

  push(value: Real): void {
    this.execution.state[State.X87Top] = this.slot(-1);
    this.execution.stateBytes[4 * State.X87Tags + this.slot(0)] = 0;
    this.set(0, value);
  }

  pop(): void {
    this.execution.stateBytes[4 * State.X87Tags + this.slot(0)] = EMPTY;
    this.execution.state[State.X87Top] = this.slot(1);
  }

  setConditions(changed: number, values: number): void {
    const { state } = this.execution;
    state[State.X87Words] = (state[State.X87Words] & ~changed) | values;
  }

  /** The result, if an operand is not a number. Of two NaNs the larger wins. */
  notANumber(...operands: Real[]): Real | undefined {
    if (operands.some(({ kind }) => kind === 'unsupported')) return this.invalid();
    const nans = operands.filter(({ kind }) => kind === 'nan');
    nans.sort((left, right) => Number(right.significand - left.significand) || +left.negative - +right.negative);
    return nans.map((nan) => this.quiet(nan))[0];
  }

  /** A value from a series is never exact, even if the bits that were summed happen to fit. */
  inexact(value: Real): Real {
    this.raised |= Raised.Inexact | (magnitude(value) < 1 - EXTENDED.bias ? Raised.Underflow : 0);
    return value;
  }
}

function instruction(operation: (stack: Stack) => void, rounding?: Rounding): (execution: Execution) => void {
  return (execution) => {
    const stack = new Stack(execution, rounding);
    operation(stack);
    raise(execution.state, State.X87Status, stack.raised);
  };
}

/** Replaces ST(1) with a function of ST(0) and ST(1), and pops. */
function popping(operation: (stack: Stack, x: Real, y: Real) => Real) {
  return instruction((stack) => {
    const [x, y] = [stack.get(0), stack.get(1)];
    stack.set(1, stack.notANumber(x, y) ?? operation(stack, x, y));
    stack.pop();
  });
}

const compare = (left: Real, right: Real): number => Number(signed(exactSum(left, negated(right))));
const absolute = (value: Real): Real => ({ ...value, negative: false });

const f2xm1 = instruction((stack) => {
  const x = stack.get(0);
  let result = stack.notANumber(x) ?? x;
  if (x.kind === 'infinite' && x.negative) result = negated(ONE);
  // Beyond ±1 the result is undefined, and real processors leave the operand as it is.
  if (x.kind === 'finite') result = stack.inexact(compare(absolute(x), ONE) > 0 ? x : exp2Minus1(x));
  stack.set(0, result);
});

function timesLogarithm(stack: Stack, y: Real, logarithm: Real): Real {
  const product = stack.product(y, logarithm);
  return product.kind === 'finite' && logarithm.exponent !== 0 ? stack.inexact(product) : product;
}

const fyl2x = popping((stack, x, y) => {
  if (x.kind === 'zero') {
    if (y.kind === 'finite') stack.raised |= Raised.DivideByZero;
    return stack.product(y, infinity(true));
  }
  return x.negative ? stack.invalid() : timesLogarithm(stack, y, x.kind === 'finite' ? log2(x) : x);
});

const fyl2xp1 = popping((stack, x, y) => {
  if (x.negative && (x.kind === 'infinite' || (x.kind === 'finite' && magnitude(x) >= 0))) return stack.invalid();
  return timesLogarithm(stack, y, x.kind === 'finite' ? log2Plus1(x) : x);
});

/** The angle of the point (x, y). */
const fpatan = popping((stack, x, y) => {
  const piOver = (power: number): Real => ({ ...PI, exponent: PI.exponent - power });
  let angle: Real;
  if (y.kind === 'infinite') angle = piOver(x.kind === 'infinite' ? 2 : 1);
  else if (y.kind === 'zero' || x.kind === 'infinite') angle = zero(false);
  else if (x.kind === 'zero') angle = piOver(1);
  else if (compare(absolute(y), absolute(x)) <= 0) angle = arctangent(absolute(quotient(y, x)));
  else angle = exactSum(piOver(1), negated(arctangent(absolute(quotient(x, y)))));
  if (x.negative) angle = exactSum(PI, negated(angle));
  return { ...(angle.kind === 'finite' ? stack.inexact(angle) : angle), negative: y.negative };
});

/** `results` gives the new ST(0), and what is then pushed, if anything. An angle of 2^63 or more is refused, in C2. */
function trigonometric(results: (sine: Real, cosine: Real) => Real[]) {
  return instruction((stack) => {
    const x = stack.get(0);
    const tooLarge = x.kind === 'finite' && magnitude(x) >= 63;
    stack.setConditions(C2, tooLarge ? C2 : 0);
    if (tooLarge) return;
    const nan = x.kind === 'infinite' ? stack.invalid() : stack.notANumber(x);
    const values = x.kind === 'finite' ? results(...sineAndCosine(x)) : results(zero(x.negative), ONE);
    const [first, second] = values.map((value) => nan ?? (x.kind === 'finite' ? stack.inexact(value) : value));
    stack.set(0, first);
    if (second) stack.push(second);
  });
}

/** Exponents this far apart are brought closer in several steps, and C2 says that there is more to do. */
const PARTIAL_REMAINDER = 64;

function remainder(toNearest: boolean) {
  return instruction((stack) => {
    const [x, y] = [stack.get(0), stack.get(1)];
    stack.setConditions(C0 | C1 | C2 | C3, 0);
    const nan = stack.notANumber(x, y) ?? (x.kind === 'infinite' || y.kind === 'zero' ? stack.invalid() : undefined);
    if (nan || x.kind === 'zero' || y.kind === 'infinite') return stack.set(0, nan ?? x);

    const distance = magnitude(x) - magnitude(y);
    const isPartial = distance >= PARTIAL_REMAINDER;
    const divisorExponent = y.exponent + (isPartial ? distance - 32 - (distance % 32) : 0);
    const exponent = Math.min(x.exponent, divisorExponent);
    const dividend = x.significand << BigInt(x.exponent - exponent);
    const divisor = y.significand << BigInt(divisorExponent - exponent);
    let times = dividend / divisor;
    const twice = 2n * (dividend % divisor);
    if (toNearest && !isPartial && (twice > divisor || (twice === divisor && times % 2n === 1n))) times++;

    const rest = real(dividend - times * divisor, exponent);
    stack.set(0, { ...rest, negative: rest.negative !== x.negative });
    const lowBits = (times & 1n ? C1 : 0) | (times & 2n ? C3 : 0) | (times & 4n ? C0 : 0);
    stack.setConditions(0, isPartial ? C2 : lowBits);
  });
}

const fxtract = instruction((stack) => {
  const x = stack.get(0);
  const nan = stack.notANumber(x);
  if (x.kind === 'zero') stack.raised |= Raised.DivideByZero;
  const isNumber = x.kind === 'finite';
  stack.set(0, nan ?? (isNumber ? real(BigInt(magnitude(x))) : infinity(x.kind === 'zero')));
  stack.push(nan ?? (isNumber ? { ...x, exponent: x.exponent - magnitude(x) } : x));
});

/** Scaling by 2^(2^this) overflows any number. */
const LARGEST_SCALE = 16;

const fscale = instruction((stack) => {
  const [x, y] = [stack.get(0), stack.get(1)];
  let factor = y.negative ? zero(false) : infinity(false);
  if (y.kind === 'zero' || y.kind === 'finite') {
    const isHuge = y.kind === 'finite' && magnitude(y) >= LARGEST_SCALE;
    const power = isHuge ? 2 ** LARGEST_SCALE : Number(y.significand << BigInt(y.exponent));
    factor = real(1n, y.negative ? -power : power);
  }
  stack.set(0, stack.notANumber(x, y) ?? stack.product(x, factor));
});

/** The engine's constants ignore the rounding mode. Loading one raises nothing. */
function constant(compute: () => Real) {
  let value: Real | undefined;
  return instruction((stack) => {
    value ??= compute();
    stack.push(value);
    stack.raised = 0;
  });
}

/** By the byte that follows the opcode d9. */
export const X87_FUNCTIONS = new Map([
  [0xe9, constant(() => log2(real(10n)))], // fldl2t
  [0xea, constant(() => quotient(ONE, LN_2))], // fldl2e
  [0xeb, constant(() => PI)], // fldpi
  [0xec, constant(() => quotient(ONE, log2(real(10n))))], // fldlg2
  [0xed, constant(() => LN_2)], // fldln2
  [0xf0, f2xm1],
  [0xf1, fyl2x],
  [0xf2, trigonometric((sine, cosine) => [sine.kind === 'zero' ? sine : quotient(sine, cosine), ONE])], // fptan
  [0xf3, fpatan],
  [0xf4, fxtract],
  [0xf5, remainder(true)], // fprem1
  [0xf8, remainder(false)], // fprem
  [0xf9, fyl2xp1],
  [0xfb, trigonometric((sine, cosine) => [sine, cosine])], // fsincos
  [0xfd, fscale],
  [0xfe, trigonometric((sine) => [sine])], // fsin
  [0xff, trigonometric((_, cosine) => [cosine])], // fcos
]);

/** ST(0) as an integer, or undefined, with the exception raised, if it is none or `fits` refuses it. */
function integerAtTop(stack: Stack, fits: (value: bigint) => boolean): bigint | undefined {
  const x = stack.get(0);
  if (x.kind === 'zero' || (x.kind === 'finite' && magnitude(x) < 64)) {
    const rounded = stack.roundAt(x, 0);
    const value = signed(rounded) << BigInt(rounded.exponent);
    if (fits(value)) return value;
  }
  stack.raised = Raised.Invalid;
  return undefined;
}

/** `fist`, `fistp` and `fisttp`. What does not fit is stored as the most negative number, which the engine forgets. */
export function storeInteger(size: number, { pop, truncate }: { pop: boolean; truncate: boolean }) {
  const store = (stack: Stack) => {
    const value = integerAtTop(stack, (value) => value === BigInt.asIntN(8 * size, value));
    const bits = value ?? 1n << BigInt(8 * size - 1);
    stack.execution.store(new Uint8Array(BigInt64Array.of(bits).buffer, 0, size));
    if (pop) stack.pop();
  };
  return instruction(store, truncate ? Rounding.TowardZero : undefined);
}

const DECIMAL_LIMIT = 10n ** 18n;
const DECIMAL_INDEFINITE = Uint8Array.of(0, 0, 0, 0, 0, 0, 0, 0xc0, 0xff, 0xff);

/** `fbstp`: eighteen digits, two to a byte, and a byte for the sign. */
export const storeDecimal = instruction((stack) => {
  const value = integerAtTop(stack, (value) => value > -DECIMAL_LIMIT && value < DECIMAL_LIMIT);
  let bytes = DECIMAL_INDEFINITE;
  if (value !== undefined) {
    const digits = BigInt(`0x${value < 0n ? -value : value}`);
    bytes = Uint8Array.from({ length: 10 }, (_, at) => Number((digits >> BigInt(8 * at)) & 0xffn));
    bytes[9] = stack.get(0).negative ? 0x80 : 0;
  }
  stack.execution.store(bytes);
  stack.pop();
});
