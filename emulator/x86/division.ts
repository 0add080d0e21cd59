/** What a compiler may put between `cltd` and `idiv`, without making the division one that could overflow the host's. */
import type { X86Instruction } from './decode.js';
import { Register } from './state.js';

type Runs = readonly (readonly [first: number, last: number])[];

/** Comparisons, and vector instructions that write no integer register. */
const WRITE_NO_REGISTER: Runs = [
  [0x38, 0x3d],
  [0x84, 0x85],
  [0x0f10, 0x0f17],
  [0x0f28, 0x0f2b],
  [0x0f2e, 0x0f2f],
  [0x0f51, 0x0f76],
  [0x0fd8, 0x0ffe],
];

/** Each of these writes a whole register, and none but one that its ModRM or its opcode names. */
const WRITE_NAMED_REGISTER = new Set([
  ...[0x01, 0x03, 0x09, 0x0b, 0x21, 0x23, 0x29, 0x2b, 0x31, 0x33, 0x81, 0x83], // add, or, and, sub, xor
  ...[0x69, 0x6b, 0x0faf, 0xc1, 0xd1, 0xd3], // imul, shifts
  ...[0x63, 0x89, 0x8b, 0x8d, 0xc7, 0x0fb6, 0x0fb7, 0x0fbe, 0x0fbf], // moves, lea
  ...[0xb8, 0xb9, 0xba, 0xbb, 0xbc, 0xbd, 0xbe, 0xbf],
]);

export function sparesRdx({ opcode, extension, register }: X86Instruction): boolean {
  if (WRITE_NO_REGISTER.some(([first, last]) => opcode >= first && opcode <= last)) return true;
  return WRITE_NAMED_REGISTER.has(opcode) && extension !== Register.Rdx && register !== Register.Rdx;
}
