/**
 * The little that the processor has to read from an instruction, to make up for what the engine does not tell it.
 *
 *     | op 31:30 | rd 29:25 | op3 24:19 | rs1 18:14 | i 13 | simm13 12:0, or rs2 4:0 |
 */

import { registerSlot } from './windows.js';

const IMMEDIATE = 1 << 13;

/** `op` and `op3` as one number: 0x2nn for arithmetic and jumps, 0x3nn for loads and stores. */
export const opcode = (instruction: number): number => ((instruction >>> 30) << 8) | ((instruction >> 19) & 0x3f);

export const Opcode = { VIS: 0x236, MULTIPLY_ADD: 0x237 } as const;

const JMPL = 0x238;
const RETURN = 0x239;
const FLUSH = 0x23b;
const TRAP = 0x23a;
const READ_STATE = 0x228;
const TICKS = [4, 24];
const MOVR = 0x22f;
const FPOP1 = 0x234;
const FPOP2 = 0x235;
const FMOVR = [5, 6, 7];
const LDDA = 0x313;
const STDA = 0x317;
const LDDFA = 0x333;
const STDFA = 0x337;
const LDQFA = 0x332;
const STQFA = 0x336;
const PREFETCHA = 0x33d;
const ALTERNATE_SPACE = 0x310;

/** Address spaces that serve only ldda and stda, and those that move eight double registers at once. */
const TWIN_SPACES = [0x22, 0x23, 0x24, 0x26, 0x27, 0x2a, 0x2b, 0x2c, 0x2e, 0x2f, 0x34, 0x3c, 0xe2, 0xe3, 0xea, 0xeb];
const BLOCK_SPACES = [0x16, 0x17, 0x1e, 0x1f, 0x70, 0x71, 0x78, 0x79, 0xe0, 0xe1, 0xf0, 0xf1, 0xf8, 0xf9];
/** As rd encodes it. A block that starts there runs off the end of the registers. */
const F56 = 25;
const COMPARE_AND_SWAP = [0x33c, 0x33e];

const TRAPS_IN_HELPER = new Set([
  ...[0x23c, 0x23d, 0x22b], // save, restore, flushw
  ...[0x20d, 0x20e, 0x20f, 0x21d, 0x21e, 0x21f, 0x22d], // the divisions
  ...[0x222, 0x223], // taddcctv, tsubcctv
  ...[0x234, 0x235], // floating-point operations
  ...[JMPL, LDDA, STDA, LDDFA, STDFA, LDQFA, STQFA], // these check their own alignment
]);

/** Whether the engine may raise a trap for this instruction from C, without having stored the pc first. */
export function trapsInHelper(instruction: number): boolean {
  return TRAPS_IN_HELPER.has(opcode(instruction));
}

/** Whether the engine would abort the host on this instruction, which is not a valid one. `asi` is the register. */
export function isFatal(instruction: number, asi: number): boolean {
  // A test of a register has three bits of condition, and the values 0 and 4 are reserved.
  if (instruction >>> 30 === 0) return ((instruction >> 22) & 7) === 3 && ((instruction >> 25) & 3) === 0;
  const operation = opcode(instruction);
  const testsRegister = operation === MOVR || (operation === FPOP2 && FMOVR.includes((instruction >> 5) & 0x11f));
  if (testsRegister) return ((instruction >> 10) & 3) === 0;

  if ((operation & ALTERNATE_SPACE) !== ALTERNATE_SPACE || operation === PREFETCHA) return false;
  const space = instruction & IMMEDIATE ? asi : (instruction >> 5) & 0xff;
  if (TWIN_SPACES.includes(space)) return operation !== LDDA && operation !== STDA;
  return (
    BLOCK_SPACES.includes(space) && (operation === LDDFA || operation === STDFA) && ((instruction >> 25) & 31) === F56
  );
}

/**
 * By `opf`, the VIS instructions that the engine gets wrong: it overwrites their operands, takes them from the wrong
 * registers or in the wrong order, or forgets their signs. The C library uses none of them.
 */
const WRONG_VIS = new Set([
  ...[0x00, 0x01, 0x02, 0x03, 0x04, 0x05, 0x06, 0x07, 0x08, 0x09, 0x0a, 0x0b], // edge
  ...[0x10, 0x12, 0x14], // array
  ...[0x20, 0x24, 0x28, 0x2c], // fcmple, fcmpgt
  ...[0x31, 0x33, 0x35, 0x36, 0x37, 0x38, 0x39], // fmul8x16 and its kin
  ...[0x4b, 0x4c, 0x4d], // fpmerge, bshuffle, fexpand
  ...[0x54, 0x55, 0x56], // fpsub16, fpsub16s, fpsub32
]);

const QUAD_ACCESSES = [0x322, 0x326, LDQFA, STQFA];
/** Most operations on quads end in two ones. These are the others: fdmulq, fxtoq, fitoq, fstoq and fdtoq. */
const MAKE_QUADS = [0x6e, 0x8c, 0xcc, 0xcd, 0xce];

/** No SPARC has had these in hardware. The engine takes them for an arithmetic exception, and so for SIGFPE. */
export function isQuad(instruction: number): boolean {
  const operation = opcode(instruction);
  if (operation !== FPOP1 && operation !== FPOP2) return QUAD_ACCESSES.includes(operation);
  const opf = (instruction >> 5) & 0x1ff;
  return (opf & 3) === 3 || (operation === FPOP1 && MAKE_QUADS.includes(opf));
}

/** SPARC T4's `cbcond`. The engine overlooks the one bit that tells it from a branch on a register. */
export function isCompareAndBranch(instruction: number): boolean {
  return instruction >>> 30 === 0 && ((instruction >> 22) & 7) === 3 && (instruction & (1 << 28)) !== 0;
}

/** Whether the engine would give a wrong result in silence, so that the instruction had better be illegal. */
export function isMiscomputed(instruction: number): boolean {
  const operation = opcode(instruction);
  if (operation === Opcode.VIS) return WRONG_VIS.has((instruction >> 5) & 0x1ff);
  // A trap whose number is the sum of two registers leaves that sum in the first.
  const addsRegisters = (instruction & IMMEDIATE) === 0 && (instruction & 31) !== 0 && ((instruction >> 14) & 31) !== 0;
  return (operation === TRAP && addsRegisters) || isQuad(instruction) || isCompareAndBranch(instruction);
}

/** `rd %tick` or `rd %stick`, for which the engine gives 0. */
export function readsTick(instruction: number): boolean {
  return opcode(instruction) === READ_STATE && TICKS.includes((instruction >> 14) & 31);
}

export function destination(instruction: number): number {
  return (instruction >> 25) & 31;
}

export function isFlush(instruction: number): boolean {
  return opcode(instruction) === FLUSH;
}

export function isReturn(instruction: number): boolean {
  return opcode(instruction) === RETURN;
}

export function isIndirectJump(instruction: number): boolean {
  return opcode(instruction) === JMPL || isReturn(instruction);
}

/** Of a load or a store. */
export function writesMemory(instruction: number): boolean {
  return (opcode(instruction) & 0x4) !== 0;
}

/** The bytes from a conditional branch to its target. Each of the kinds, told by op2, has a field of its own. */
export function branchDistance(instruction: number): number {
  const op2 = (instruction >> 22) & 7;
  if (op2 === 3) return (((instruction << 10) >> 30) << 16) | ((instruction & 0x3fff) << 2);
  return op2 === 1 || op2 === 5 ? (instruction << 13) >> 11 : (instruction << 10) >> 8;
}

/** Puts the address that a load, a store, a flush or an indirect jump is about to use in two slots of `out`. */
export function effectiveAddress(state: Int32Array, instruction: number, out: Int32Array, at: number): void {
  let low = 0;
  let high = 0;
  if (!COMPARE_AND_SWAP.includes(opcode(instruction))) {
    const second = registerSlot(state, instruction & 31);
    low = instruction & IMMEDIATE ? (instruction << 19) >> 19 : state[second];
    high = instruction & IMMEDIATE ? low >> 31 : state[second + 1];
  }

  const base = registerSlot(state, (instruction >> 14) & 31);
  const sum = (state[base] >>> 0) + (low >>> 0);
  out[at + 1] = state[base + 1] + high + (sum > 0xffffffff ? 1 : 0);
  out[at] = sum;
}
