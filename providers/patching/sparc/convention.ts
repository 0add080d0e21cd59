/** The SPARC V9 calling convention. Before `save` and after `restore`, everything is in the caller's outs. */
import { Register, STACK_BIAS } from '../../../emulator/sparc/cpu.js';
import type { Convention } from '../convention.js';

/** A frame starts with room for a window, and then for the six arguments that travel in registers. */
const MINIMUM_FRAME = (16 + 6) * 8;

export const SPARC_CONVENTION: Convention = {
  argumentRegisters: Array.from({ length: 6 }, (_, i) => Register.O0 + i),
  resultRegisters: [Register.O0, Register.O0 + 1],
  floatRegisters: 0,
  stackPointer: Register.SP,
  stackArguments: STACK_BIAS + MINIMUM_FRAME,
  largestResult: 32,
};
