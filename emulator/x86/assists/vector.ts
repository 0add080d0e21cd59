/** The MMX and SSE instructions that the engine gets wrong, but for the comparisons of strings. */
import { Selector } from '../fetch.js';
import { Mxcsr, raise } from '../float-status.js';
import { Raised, State } from '../state.js';
import { type Execution, viewOf } from './execution.js';
import {
  Arithmetic,
  DOUBLE,
  type Format,
  magnitude,
  pack,
  type Real,
  type Rounding,
  SINGLE,
  unpack,
  zero,
} from './real.js';

/** `pextrw`, in both its encodings, on which unicorn.js aborts. */
export function extractWord(execution: Execution): void {
  const { cpu, decoded, fetched } = execution;
  const isOlder = decoded.opcode <= 0x0fff;
  const vector = execution.vector(isOlder ? decoded.register : fetched.reg);
  const at = (2 * decoded.immediate) & (vector.length - 1);
  if (decoded.memory) execution.store(vector.subarray(at, at + 2));
  else cpu.writeRegister(isOlder ? fetched.reg : decoded.register, vector[at] | (vector[at + 1] << 8), 0);
}

/**
 * `phadd` and `phsub` of a register with itself. The engine reads the second operand after it has begun to overwrite it.
 *
 *     opcode: 0f 38 0000 0sww     s: subtract     ww: 01 words, 10 doublewords, 11 words with saturation
 */
export function combineNeighbours(execution: Execution): void {
  const { opcode, register } = execution.decoded;
  const vector = execution.vector(register);
  const copy = vector.slice().buffer;
  const elements = (opcode & 3) === 2 ? new Int32Array(copy) : new Int16Array(copy);
  const results = elements.map((_, index) => {
    const first = (2 * index) % elements.length;
    const result = opcode & 4 ? elements[first] - elements[first + 1] : elements[first] + elements[first + 1];
    return (opcode & 3) === 3 ? Math.max(-0x8000, Math.min(result, 0x7fff)) : result;
  });
  vector.set(new Uint8Array(results.buffer));
}

/** Arithmetic on the elements of a vector, as MXCSR directs it. */
class Lanes extends Arithmetic {
  readonly size: number;
  private readonly mxcsr: number;

  constructor(state: Int32Array, format: Format, rounding: Rounding = (state[State.Mxcsr] >> Mxcsr.RoundingShift) & 3) {
    super(format, rounding);
    this.size = format === SINGLE ? 4 : 8;
    this.mxcsr = state[State.Mxcsr];
  }

  get(vector: Uint8Array, lane: number): Real {
    const view = viewOf(vector);
    const bits = this.size === 4 ? BigInt(view.getUint32(4 * lane, true)) : view.getBigUint64(8 * lane, true);
    const fractionBits = this.format.precision - 1;
    const biased = Number(bits >> BigInt(fractionBits)) & (2 * this.format.bias + 1);
    const negative = bits >> BigInt(8 * this.size - 1) === 1n;
    if (biased === 0 && this.mxcsr & Mxcsr.DenormalsAreZero) return zero(negative);
    const integerBit = biased === 0 ? 0n : 1n << BigInt(fractionBits);
    return unpack(negative, biased, integerBit | BigInt.asUintN(fractionBits, bits), this.format);
  }

  set(vector: Uint8Array, lane: number, value: Real): void {
    const fractionBits = this.format.precision - 1;
    const [biased, significand] = pack(value, this.format);
    const sign = BigInt(value.negative) << BigInt(8 * this.size - 1);
    const bits = sign | (BigInt(biased) << BigInt(fractionBits)) | BigInt.asUintN(fractionBits, significand);
    if (this.size === 4) viewOf(vector).setUint32(4 * lane, Number(bits), true);
    else viewOf(vector).setBigUint64(8 * lane, bits, true);
  }

  /** Of two NaNs the first wins. */
  apply(operation: 'sum' | 'product', left: Real, right: Real): Real {
    const [nan] = [left, right].filter(({ kind }) => kind === 'nan').map((nan) => this.quiet(nan));
    const result = nan ?? this.round(this[operation](left, right));
    const isDenormal = result.kind === 'finite' && magnitude(result) < 1 - this.format.bias;
    if (!isDenormal || (this.mxcsr & Mxcsr.FlushToZero) === 0) return result;
    this.raised |= Raised.Underflow | Raised.Inexact;
    return zero(result.negative);
  }
}

/** `dpps` and `dppd`. The engine adds the products in a row, and not in pairs. */
export function dotProduct(execution: Execution): void {
  const { state, decoded, fetched } = execution;
  const lanes = new Lanes(state, decoded.opcode & 1 ? DOUBLE : SINGLE);
  const [source, destination] = [execution.source(16), execution.xmm(fetched.reg)];
  const count = 16 / lanes.size;
  const sums = Array.from({ length: count }, (_, lane) =>
    decoded.immediate & (0x10 << lane)
      ? lanes.apply('product', lanes.get(destination, lane), lanes.get(source, lane))
      : zero(false),
  );
  while (sums.length > 1) sums.push(lanes.apply('sum', sums.shift() as Real, sums.shift() as Real));
  for (let lane = 0; lane < count; lane++) {
    lanes.set(destination, lane, decoded.immediate & (1 << lane) ? sums[0] : zero(false));
  }
  raise(state, State.SseStatus, lanes.raised);
}

/** Bits of the immediate operand of `roundps` and its kin. The lowest two are a Rounding. */
const AS_MXCSR_SAYS = 4;
export const SPARES_INEXACT = 8;

/**
 * `roundps`, `roundpd`, `roundss` and `roundsd`. The engine raises "inexact" even when told not to.
 *
 *     opcode: 0f 3a 0000 10sd     s: scalar     d: double
 */
export function roundToIntegers(execution: Execution): void {
  const { state, decoded, fetched } = execution;
  const { opcode, immediate } = decoded;
  const lanes = new Lanes(state, opcode & 1 ? DOUBLE : SINGLE, immediate & AS_MXCSR_SAYS ? undefined : immediate & 3);
  const source = execution.source(opcode & 2 ? lanes.size : 16);
  for (let lane = 0; lane < source.length / lanes.size; lane++) {
    const value = lanes.get(source, lane);
    lanes.set(execution.xmm(fetched.reg), lane, value.kind === 'nan' ? lanes.quiet(value) : lanes.roundAt(value, 0));
  }
  raise(state, State.SseStatus, immediate & SPARES_INEXACT ? lanes.raised & ~Raised.Inexact : lanes.raised);
}

/** `cvtps2pd` and `cvtdq2pd`. */
export function widenToDoubles(execution: Execution): void {
  const { state, fetched } = execution;
  const [source, destination] = [execution.source(8), execution.xmm(fetched.reg)];
  const [singles, doubles] = [new Lanes(state, SINGLE), new Lanes(state, DOUBLE)];
  for (let lane = 0; lane < 2; lane++) {
    if (fetched.selector === Selector.Repeat) {
      viewOf(destination).setFloat64(8 * lane, viewOf(source).getInt32(4 * lane, true), true);
      continue;
    }
    const value = singles.get(source, lane);
    const widened = { ...value, significand: value.significand << BigInt(DOUBLE.precision - SINGLE.precision) };
    doubles.set(destination, lane, value.kind === 'nan' ? doubles.quiet(widened) : value);
  }
  raise(state, State.SseStatus, doubles.raised);
}
