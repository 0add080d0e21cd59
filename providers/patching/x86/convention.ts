/** The System V calling convention for x86-64. */
import type { Convention } from '../convention.js';

const [RAX, RCX, RDX, RSP, RSI, RDI, R8, R9] = [0, 1, 2, 4, 6, 7, 8, 9];
const RETURN_ADDRESS_SIZE = 8;

export const X86_CONVENTION: Convention = {
  argumentRegisters: [RDI, RSI, RDX, RCX, R8, R9],
  resultRegisters: [RAX, RDX],
  floatRegisters: 8,
  stackPointer: RSP,
  stackArguments: RETURN_ADDRESS_SIZE,
  largestResult: 16,
};
