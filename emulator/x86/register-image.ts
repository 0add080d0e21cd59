/** The registers as gdb numbers them. */
import { bytesOfWords } from '../debugger.js';
import type { X86Cpu } from './cpu.js';
import { publishFlags } from './float-status.js';
import { State, VECTOR_STRIDE, X87_STRIDE } from './state.js';

/** rax, rbx, rcx, rdx, rsi, rdi, rbp, rsp and r8 to r15, by the numbers that instructions have for them. */
export const INTEGER_REGISTERS = [0, 3, 1, 2, 6, 7, 5, 4, 8, 9, 10, 11, 12, 13, 14, 15];
/** cs, ss, ds, es, fs, gs. */
const SEGMENTS = [1, 2, 3, 0, 4, 5];
const TOP_SHIFT = 11;
const EMPTY = 3;

const word = (value: number) => bytesOfWords(Int32Array.of(value), 0, 4);
const each = <Value>(length: number, make: (n: number) => Value) => Array.from({ length }, (_, n) => make(n));

export function registerImage(cpu: X86Cpu, live: Int32Array): Uint8Array[] {
  const state = live.slice();
  publishFlags(state);
  const top = state[State.X87Top] & 7;
  const status = (state[State.X87Words] & 0xffff & ~(7 << TOP_SHIFT)) | (top << TOP_SHIFT);
  const tags = bytesOfWords(state, State.X87Tags, 8).reduce((all, empty, n) => all | (empty && EMPTY << (2 * n)), 0);
  return [
    ...INTEGER_REGISTERS.map((register) => bytesOfWords(state, State.Registers + 2 * register, 8)),
    bytesOfWords(state, State.Rip, 8),
    word(cpu.flags),
    ...SEGMENTS.map((segment) => word(cpu.selector(segment))),
    ...each(8, (n) => bytesOfWords(state, State.X87Registers + (((top + n) & 7) * X87_STRIDE) / 4, 10)),
    // After the control, status and tag words come five that say where the last x87 instruction was.
    ...[state[State.X87Words] >>> 16, status, tags, 0, 0, 0, 0, 0].map(word),
    ...each(16, (n) => bytesOfWords(state, State.Xmm + (n * VECTOR_STRIDE) / 4, 16)),
    word(state[State.Mxcsr]),
  ];
}
