/**
 * Proves layout.ts against the engine at hand: first by looking, and only then by writing and running a short program.
 * The program puts a different value in each register that we rely on, and ends with a trap in a delay slot.
 */

import { type Engine, unknownLayout } from '../engine/engine.js';

import { readConditionCodes } from './condition-codes.js';
import { Register } from './cpu.js';
import * as layout from './layout.js';
import { Pstate, TrapRecord } from './layout.js';
import { resetState } from './reset.js';
import { Trap } from './traps.js';
import { currentWindow, registerSlot, WINDOWS } from './windows.js';

const START = 0x1000;
const TRAP_LEVELS = 5;
const G1 = 1;
const G2 = 2;

/** | op 31:30 | rd 29:25 | op3 24:19 | rs1 18:14 | i 13 | simm13 12:0, or an ASI 12:5 | */
const immediate = (op3: number, rd: number, value: number, rs1 = 0) =>
  (2 << 30) | (rd << 25) | (op3 << 19) | (rs1 << 14) | (1 << 13) | (value & 0x1fff);
const move = (value: number, rd: number) => immediate(0x02, rd, value);
const compare = (rs1: number, value: number) => immediate(0x14, Register.G0, value, rs1);
const writeState = (register: number, value: number) => immediate(0x30, register, value);
const writePrivileged = (register: number, value: number) => immediate(0x32, register, value);
const storeToAsi = (asi: number, address: number, value: number) => [
  move(value, G1),
  move(address, G2),
  (3 << 30) | (G1 << 25) | (0x1e << 19) | (G2 << 14) | (asi << 5),
];
const BRANCH_TO_ITSELF = 0x10800000;
const TRAP_ALWAYS_1 = 0x91d02001;

const State = { Y: 0, ASI: 3, FPRS: 6 } as const;
const Privileged = { TPC: 0, TNPC: 1, TSTATE: 2, TT: 3, TBA: 5, PSTATE: 6, TL: 7, PIL: 8, CWP: 9 } as const;
const WindowState = { CANSAVE: 10, CANRESTORE: 11, CLEANWIN: 12, OTHERWIN: 13, WSTATE: 14 } as const;
const Asi = { IMMU: 0x50, ITLB_ENTRY: 0x55, DMMU: 0x58, DTLB_ENTRY: 0x5d } as const;
const TAG_ACCESS = 0x30;
const CONTEXT = 0x08;

type Step = readonly [name: string, slot: number, value: number, code: (value: number) => number | number[]];

const privileged = (register: number) => (value: number) => writePrivileged(register, value);
const inGlobals = (bank: number) => (value: number) => [
  writePrivileged(Privileged.PSTATE, Pstate.PRIVILEGED | bank),
  move(value, G1),
  writePrivileged(Privileged.PSTATE, Pstate.PRIVILEGED),
];
const level2 = () => layout.TRAP_STACK + 2 * TrapRecord.SIZE;

const steps = (): readonly Step[] => [
  ['tl', layout.TL, 2, privileged(Privileged.TL)],
  ['tpc', level2() + TrapRecord.TPC, 0x104, privileged(Privileged.TPC)],
  ['tnpc', level2() + TrapRecord.TNPC, 0x108, privileged(Privileged.TNPC)],
  ['tstate', level2() + TrapRecord.TSTATE, 0x103, privileged(Privileged.TSTATE)],
  ['tt', level2() + TrapRecord.TT, 0x105, privileged(Privileged.TT)],
  ['tba', layout.TBA, 0x106, privileged(Privileged.TBA)],
  ['pil', layout.PIL, 9, privileged(Privileged.PIL)],
  ['cansave', layout.CANSAVE, 1, privileged(WindowState.CANSAVE)],
  ['canrestore', layout.CANRESTORE, 3, privileged(WindowState.CANRESTORE)],
  ['cleanwin', layout.CLEANWIN, 4, privileged(WindowState.CLEANWIN)],
  ['otherwin', layout.OTHERWIN, 5, privileged(WindowState.OTHERWIN)],
  ['wstate', layout.WSTATE, 0x1b, privileged(WindowState.WSTATE)],
  ['y', layout.Y, 0x107, (value) => writeState(State.Y, value)],
  ['asi', layout.ASI, 0x81, (value) => writeState(State.ASI, value)],
  ['fprs', layout.FPRS, 6, (value) => writeState(State.FPRS, value)],
  ['alternate globals', layout.ALTERNATE_GLOBALS + 2 * G1, 0x111, inGlobals(Pstate.ALTERNATE_GLOBALS)],
  ['MMU globals', layout.MMU_GLOBALS + 2 * G1, 0x112, inGlobals(Pstate.MMU_GLOBALS)],
  ['interrupt globals', layout.INTERRUPT_GLOBALS + 2 * G1, 0x113, inGlobals(Pstate.INTERRUPT_GLOBALS)],
  ['context', layout.PRIMARY_CONTEXT, 0x121, (value) => storeToAsi(Asi.DMMU, CONTEXT, value)],
  ['tag access', layout.INSTRUCTION_TAG_ACCESS, 0x122, (value) => storeToAsi(Asi.IMMU, TAG_ACCESS, value)],
  ['instruction TLB', layout.INSTRUCTION_TLB + 2, 0x123, (value) => storeToAsi(Asi.ITLB_ENTRY, 0, value)],
  ['data TLB', layout.DATA_TLB + 2, 0x124, (value) => storeToAsi(Asi.DTLB_ENTRY, 0, value)],
  ['globals', layout.GLOBALS + 2 * G1, 0x131, (value) => move(value, G1)],
];

/** Every subtraction sets the condition codes lazily. 0x131 - 0x132 is negative and borrows, in both widths. */
const ENDING = [writePrivileged(Privileged.CWP, 3), move(0x141, Register.L0), compare(G1, 0x132)];
const NEGATIVE_AND_CARRY = 0x99;

export function proveLayout(engine: Engine): void {
  const state = engine.state;
  const expect = (name: string, found: number, wanted: number) => {
    if (found !== wanted) throw unknownLayout(engine, `${name} reads ${found}, not ${wanted}`);
  };

  const registerFile = Number(BigInt.asIntN(32, engine.stateAddress + BigInt(4 * layout.REGISTER_FILE)));
  expect('the window pointer', state[layout.WINDOW_POINTER], registerFile);
  expect('the number of windows', state[layout.WINDOW_COUNT], WINDOWS);
  expect('maxtl', state[layout.MAXTL], TRAP_LEVELS);

  const program = [...steps().flatMap(([, , value, code]) => code(value)), ...ENDING, BRANCH_TO_ITSELF, TRAP_ALWAYS_1];
  const ram = new DataView(engine.ram.buffer, engine.ram.byteOffset);
  for (const [index, instruction] of program.entries()) ram.setInt32(START + 4 * index, instruction);
  const delaySlot = START + 4 * (program.length - 1);

  let trapped = 0;
  let trappedAt = 0;
  engine.hookTraps((trap) => {
    trapped = trap;
    trappedAt = state[layout.PC];
    engine.stop();
  });
  resetState(state, START);
  engine.run();

  expect('the trap type', trapped, Trap.SOFTWARE + 1);
  expect('the trapping pc', trappedAt, delaySlot);
  expect('npc', state[layout.NPC], delaySlot - 4);
  for (const [name, slot, value] of steps()) expect(name, state[slot], value);
  expect('cwp', currentWindow(state), 3);
  expect('l0', state[registerSlot(state, Register.L0)], 0x141);
  expect('ccr', readConditionCodes(state), NEGATIVE_AND_CARRY);
}
