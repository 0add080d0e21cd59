/**
 * Where things are in the engine's processor state (QEMU's CPUSPARCState), which we read and write in place.
 *
 * The table is the same for native and WebAssembly builds of Unicorn 2.1, and self-test.ts proves it before use.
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

/** Runs backwards: it is 7 minus the CWP register. */
export const WINDOW = slot(408);
export const TBA = slot(416);
export const PIL = slot(424);
export const REGISTER_FILE = slot(440);
/** Eight windows of 16 registers, and the spare copy of 8 that windows.ts describes. */
export const REGISTER_FILE_END = REGISTER_FILE + 2 * (8 * 16 + 8);

export const WINDOW_COUNT = slot(4608);
export const MMU_CONTROL = slot(4616);
export const INSTRUCTION_TAG_ACCESS = slot(4672);
export const PRIMARY_CONTEXT = slot(4760);
export const FAULT_STATUS = slot(4776);
export const FAULT_ADDRESS = slot(4784);
export const DATA_TAG_ACCESS = slot(4800);
export const MMU_REGISTERS_END = slot(4880);
/** 64 entries each: a tag, then a translation table entry. */
export const INSTRUCTION_TLB = slot(4880);
export const DATA_TLB = slot(5904);

/** A record for each trap level. */
export const TRAP_STACK = slot(6976);
export const TrapRecord = { TPC: slot(0), TNPC: slot(8), TSTATE: slot(16), TT: slot(24), SIZE: slot(32) } as const;

export const XCC = slot(7232);
export const ASI = slot(7236);
export const PSTATE = slot(7240);
export const TL = slot(7244);
export const MAXTL = slot(7248);
export const CANSAVE = slot(7252);
export const CANRESTORE = slot(7256);
export const OTHERWIN = slot(7260);
export const WSTATE = slot(7264);
export const CLEANWIN = slot(7268);

export const ALTERNATE_GLOBALS = slot(7272);
export const NORMAL_GLOBALS = slot(7336);
export const INTERRUPT_GLOBALS = slot(7400);
export const MMU_GLOBALS = slot(7464);
export const GLOBAL_BANKS_END = slot(7528);
export const FPRS = slot(8040);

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
