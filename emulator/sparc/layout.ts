/**
 * Where things are in the engine's processor state (QEMU's CPUSPARCState), which we read and write in place.
 *
 * The table serves native and WebAssembly builds of Unicorn 2.1, and self-test.ts proves it before use.
 * Each entry indexes an Int32Array. A 64-bit field has its low half there and its high half in the next slot.
 */

const slot = (byteOffset: number): number => byteOffset / 4;

/** The globals in use. The banks below hold the other three sets. */
export const GLOBALS = slot(0);
/** A host pointer to the current window within REGISTER_FILE. */
export const WINDOW_POINTER = slot(64);
export const PC = slot(72);
export const NPC = slot(80);
export const Y = slot(88);

/** The operands, result and kind of the last instruction that set the condition codes. */
export const CC_LEFT = slot(96);
export const CC_RIGHT = slot(104);
export const CC_RESULT = slot(112);
export const CC_OPERATION = slot(120);
/** Whether the last conditional branch was taken. */
export const BRANCH_TAKEN = slot(128);
export const ICC = slot(136);
export const FSR = slot(144);
export const FLOAT_REGISTERS = slot(152);

/** Runs backwards: it is 7 minus the CWP register. */
export const WINDOW = slot(408);
export const TBA = slot(416);
export const PIL = slot(424);
export const REGISTER_FILE = slot(440);
/** Eight windows of 16 registers, and the spare copy of 8 that windows.ts describes. */
export const REGISTER_FILE_END = REGISTER_FILE + 2 * (8 * 16 + 8);

// The rest lie further on in a build by MSVC: see `fitLayout`.
export let WINDOW_COUNT = slot(4608);
export let MMU_CONTROL = slot(4616);
export let INSTRUCTION_TAG_ACCESS = slot(4672);
export let PRIMARY_CONTEXT = slot(4760);
export let FAULT_STATUS = slot(4776);
export let FAULT_ADDRESS = slot(4784);
export let DATA_TAG_ACCESS = slot(4800);
export let MMU_REGISTERS_END = slot(4880);
/** 64 entries each: a tag, then a translation table entry. */
export let INSTRUCTION_TLB = slot(4880);
export let DATA_TLB = slot(5904);

/** A record for each trap level. */
export let TRAP_STACK = slot(6976);
export const TrapRecord = { TPC: slot(0), TNPC: slot(8), TSTATE: slot(16), TT: slot(24), SIZE: slot(32) } as const;

export let XCC = slot(7232);
export let ASI = slot(7236);
export let PSTATE = slot(7240);
export let TL = slot(7244);
export let MAXTL = slot(7248);
export let CANSAVE = slot(7252);
export let CANRESTORE = slot(7256);
export let OTHERWIN = slot(7260);
export let WSTATE = slot(7264);
export let CLEANWIN = slot(7268);

export let ALTERNATE_GLOBALS = slot(7272);
export let NORMAL_GLOBALS = slot(7336);
export let INTERRUPT_GLOBALS = slot(7400);
export let MMU_GLOBALS = slot(7464);
export let GLOBAL_BANKS_END = slot(7528);
export let FPRS = slot(8040);

/** MSVC has no empty struct, so the marker after the register file is an int there, and takes eight bytes. */
const MSVC_PADDING = slot(8);
const WINDOWS = 8;

let padding: number | undefined;

/**
 * Fits the table to an engine's fresh state, by where that has its number of windows. Returns false if another engine in
 * this process has already fixed it otherwise, as unicorn.js would beside Unicorn's build for Windows.
 */
export function fitLayout(state: Int32Array): boolean {
  if (padding !== undefined) return state[WINDOW_COUNT] === WINDOWS;
  padding = state[WINDOW_COUNT] !== WINDOWS && state[WINDOW_COUNT + MSVC_PADDING] === WINDOWS ? MSVC_PADDING : 0;
  WINDOW_COUNT += padding;
  MMU_CONTROL += padding;
  INSTRUCTION_TAG_ACCESS += padding;
  PRIMARY_CONTEXT += padding;
  FAULT_STATUS += padding;
  FAULT_ADDRESS += padding;
  DATA_TAG_ACCESS += padding;
  MMU_REGISTERS_END += padding;
  INSTRUCTION_TLB += padding;
  DATA_TLB += padding;
  TRAP_STACK += padding;
  XCC += padding;
  ASI += padding;
  PSTATE += padding;
  TL += padding;
  MAXTL += padding;
  CANSAVE += padding;
  CANRESTORE += padding;
  OTHERWIN += padding;
  WSTATE += padding;
  CLEANWIN += padding;
  ALTERNATE_GLOBALS += padding;
  NORMAL_GLOBALS += padding;
  INTERRUPT_GLOBALS += padding;
  MMU_GLOBALS += padding;
  GLOBAL_BANKS_END += padding;
  FPRS += padding;
  return true;
}

export const Pstate = {
  ALTERNATE_GLOBALS: 0x1,
  INTERRUPTS: 0x2,
  PRIVILEGED: 0x4,
  FLOAT: 0x10,
  MMU_GLOBALS: 0x400,
  INTERRUPT_GLOBALS: 0x800,
} as const;

export const MmuControl = { INSTRUCTIONS: 0x4, DATA: 0x8 } as const;

export function copy64(state: Int32Array, to: number, from: number): void {
  state[to] = state[from];
  state[to + 1] = state[from + 1];
}

/** Copies one set of globals, outs, locals or ins. So few are copied faster by a loop than by `copyWithin`. */
export function copyEight(state: Int32Array, to: number, from: number): void {
  for (let i = 0; i < 16; i++) state[to + i] = state[from + i];
}
