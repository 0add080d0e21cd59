/**
 * SSE4.2's comparisons of strings. The engine trusts a length in a register, and reads the host's memory for INT_MIN.
 * It also misses a substring that the end of the register cuts short.
 *
 *     opcode:     0f 3a 0110 00zi     z: a zero ends each string, else eax and edx are the lengths     i: gives an index
 *     immediate:  0 o pp aa s w       o: output     p: polarity     a: aggregation     s: signed     w: words
 */
import { Prefix } from '../decode.js';
import { Flag, Register } from '../state.js';
import type { Execution } from './execution.js';

export const enum Aggregation {
  AnyOf,
  InRanges,
  Each,
  Substring,
}

const ENDED_BY_ZERO = 2;
const GIVES_INDEX = 1;
const [WORDS, SIGNED, NEGATE, ONLY_WITHIN, LAST_OR_WIDE] = [0x01, 0x02, 0x10, 0x20, 0x40];

export const aggregationOf = (immediate: number): Aggregation => (immediate >> 2) & 3;
export const hasExplicitLengths = (opcode: number): boolean => (opcode & ENDED_BY_ZERO) === 0;

type Elements = Uint8Array | Int8Array | Uint16Array | Int16Array;

function elementsOf({ buffer }: Uint8Array, control: number): Elements {
  if (control & WORDS) return control & SIGNED ? new Int16Array(buffer) : new Uint16Array(buffer);
  return control & SIGNED ? new Int8Array(buffer) : new Uint8Array(buffer);
}

function matchesAt(at: number, aggregation: Aggregation, pattern: Elements, text: Elements, width: number): boolean {
  if (aggregation === Aggregation.Each) return pattern[at] === text[at];
  if (aggregation === Aggregation.AnyOf) return at < text.length && pattern.includes(text[at]);
  if (aggregation === Aggregation.Substring) {
    for (let index = 0; index < pattern.length && at + index < width; index++) {
      if (pattern[index] !== text[at + index]) return false;
    }
    return true;
  }
  for (let index = 0; index + 1 < pattern.length; index += 2) {
    if (pattern[index] <= text[at] && text[at] <= pattern[index + 1]) return true;
  }
  return false;
}

export function compareStrings(execution: Execution): void {
  const { cpu, decoded, fetched } = execution;
  const { opcode, immediate: control } = decoded;
  const width = control & WORDS ? 8 : 16;
  // Each string is cut to its length, so that an element past the end reads as undefined, and equals only another such.
  const stringOf = (bytes: Uint8Array, lengthRegister: number): Elements => {
    const elements = elementsOf(bytes, control);
    if (!hasExplicitLengths(opcode)) return elements.includes(0) ? elements.subarray(0, elements.indexOf(0)) : elements;
    const length = BigInt.asIntN(decoded.prefixes & Prefix.REX_W ? 64 : 32, execution.register(lengthRegister));
    return elements.subarray(0, Math.min(Math.abs(Number(length)), width));
  };
  const text = stringOf(execution.source(16), Register.Rdx);
  const pattern = stringOf(execution.xmm(fetched.reg).slice(), Register.Rax);

  let mask = 0;
  for (let at = 0; at < width; at++) {
    if (matchesAt(at, aggregationOf(control), pattern, text, width)) mask |= 1 << at;
  }
  if (control & NEGATE) mask ^= (1 << (control & ONLY_WITHIN ? text.length : width)) - 1;

  if (opcode & GIVES_INDEX) {
    const index = 31 - Math.clz32(control & LAST_OR_WIDE ? mask : mask & -mask);
    cpu.writeRegister(Register.Rcx, mask === 0 ? width : index, 0);
  } else {
    const result = execution.xmm(0).fill(0);
    if (control & LAST_OR_WIDE) result.set(result.map((_, at) => -((mask >> (control & WORDS ? at >> 1 : at)) & 1)));
    else result.set([mask, mask >> 8]);
  }
  cpu.flags =
    (cpu.flags & ~Flag.Arithmetic) |
    (mask !== 0 ? Flag.Carry : 0) |
    (text.length < width ? Flag.Zero : 0) |
    (pattern.length < width ? Flag.Sign : 0) |
    (mask & 1 ? Flag.Overflow : 0);
}
