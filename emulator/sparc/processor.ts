/** An UltraSPARC processor: the engine's instructions, with reset, trap entry and interrupts added. */

import { highHalf, readAddress, writeAddress } from '../address.js';
import type { Address, GuestRoutine } from '../cpu.js';
import { type EngineExit, unknownLayout } from '../engine/engine.js';
import type { Board, InterruptGate, ProcessorModel } from '../processor.js';
import { RewrittenCode } from '../rewritten-code.js';
import type { Screen } from '../screen.js';
import { readConditionCodes, writeConditionCodes } from './condition-codes.js';
import { PROBE_TRAP_NUMBER, Register, type SparcCpu, STACK_BIAS } from './cpu.js';
import { hasFaultAddress, recordFault } from './fault-address.js';
import { Flusher } from './flush.js';
import { destination, isFatal, isFlush, isMiscomputed, readsTick, trapsInHelper } from './instructions.js';
import * as layout from './layout.js';
import { copy64, MmuControl, NPC, PC, PIL, PSTATE, Pstate, TL } from './layout.js';
import { NpcRepair } from './npc-repair.js';
import { registerImage } from './register-image.js';
import { KERNEL_BASE, resetState } from './reset.js';
import { proveLayout } from './self-test.js';
import { Snapshot } from './snapshot.js';
import { PAGE_SIZE, Tlb } from './tlb.js';
import { enterTrap, setPstate } from './trap-entry.js';
import { Trap } from './traps.js';
import * as windows from './windows.js';

const INTERRUPT_LEVEL = 14;
const HIGHEST_LEVEL = 15;
/** Nanoseconds of guest time for reading it. */
const TICK_COST = 20;
const REFUSALS: readonly number[] = [Trap.ILLEGAL_INSTRUCTION, Trap.PRIVILEGED_OPCODE, Trap.PRIVILEGED_ACTION];
const FPRS_ENABLED = 0x4;

/** The least that the ABI lets a caller set aside: a window's save area and room for six arguments. */
const MINIMUM_FRAME = 176;

const REGISTER_NAMES = ['g', 'o', 'l', 'i'].flatMap((kind) => Array.from({ length: 8 }, (_, n) => `${kind}${n}`));

export class SparcProcessor implements ProcessorModel, SparcCpu {
  readonly architecture = 'sparc64';
  readonly byteOrder = 'big';
  readonly pageSize = PAGE_SIZE;
  readonly registerNames = REGISTER_NAMES;
  readonly interruptGate: InterruptGate = {
    enableWord: PSTATE,
    enableMask: Pstate.INTERRUPTS,
    levelWord: PIL,
    levelMask: HIGHEST_LEVEL,
    levelLimit: INTERRUPT_LEVEL,
    atJumpsOnly: true,
  };

  readonly ownState: Int32Array;
  private readonly state: Int32Array;
  private readonly instructionTlb: Tlb;
  private readonly dataTlb: Tlb;
  private readonly flusher: Flusher;
  private readonly rewrittenCode: RewrittenCode;
  private readonly npcRepair = new NpcRepair();
  /** One for each call of `callGuest` that is under way. */
  private readonly snapshots: Snapshot[] = [];
  private callDepth = 0;

  constructor(private readonly board: Board) {
    this.state = board.engine.state;
    if (!layout.fitLayout(this.state)) throw unknownLayout(board.engine, 'it differs from that of an engine in use');
    this.instructionTlb = new Tlb(layout.INSTRUCTION_TLB, MmuControl.INSTRUCTIONS);
    this.dataTlb = new Tlb(layout.DATA_TLB, MmuControl.DATA);
    this.ownState = this.state;
    if (board.engine.losesHelperTraps) {
      board.engine.endBlocksAfter((low, high) => trapsInHelper(this.fetch(low + 4, high)));
    }
    this.flusher = new Flusher(board, this.dataTlb);
    this.rewrittenCode = new RewrittenCode(board);
  }

  selfTest(): void {
    proveLayout(this.board.engine);
  }

  reset(entry: Address): void {
    resetState(this.state, entry);
    this.instructionTlb.mapKernel(this.state, KERNEL_BASE);
    this.dataTlb.mapKernel(this.state, KERNEL_BASE);
    this.state[layout.MMU_CONTROL] = MmuControl.INSTRUCTIONS | MmuControl.DATA;
  }

  jump(entry: Address): void {
    this.pc = entry;
    this.npc = entry + 4;
  }

  /** Each CPU has TLBs of its own, and must take its own misses. */
  translatesAs(): boolean {
    return false;
  }

  run(): EngineExit {
    return this.board.engine.run();
  }

  handleTrap(trap: number): void {
    const { board, state } = this;
    board.trapped(state[PC]);
    if (trap === Trap.SOFTWARE + PROBE_TRAP_NUMBER && board.offerProbeTrap()) return;
    if (trap === Trap.ILLEGAL_INSTRUCTION && isFlush(this.instruction)) {
      if (this.flusher.flush(this.instruction)) this.advance();
      else this.takeTrap(Trap.DATA_MISS);
    } else if (trap === Trap.ILLEGAL_INSTRUCTION && readsTick(this.instruction)) {
      this.setAddress(destination(this.instruction), board.now);
      board.charge(TICK_COST);
      this.advance();
    } else {
      this.takeTrap(trap);
    }
  }

  private takeTrap(trap: number): void {
    if (this.userMode && REFUSALS.includes(trap)) {
      const { instruction } = this;
      this.board.refused({ pc: this.pc, bytes: Uint8Array.of(24, 16, 8, 0).map((shift) => instruction >> shift) });
    }
    if (hasFaultAddress(trap)) recordFault(this.state, trap, this.instruction);
    this.deliverTrap(trap);
  }

  private get instruction(): number {
    return this.fetch(this.state[PC], this.state[PC + 1]);
  }

  /** The instruction at the address with these halves, or 0, which is illegal, if the TLB lacks it. */
  private fetch(low: number, high: number): number {
    return this.wordAt(this.instructionTlb.translate(this.state, low, high));
  }

  private wordAt(physical: number): number {
    const { memory } = this.board;
    return memory.contains(physical, 4) ? memory.view.getInt32(physical) : 0;
  }

  screen(low: number, high: number, startsBlock: boolean, screen: Screen): void {
    const { state, instructionTlb } = this;
    const physical = instructionTlb.translate(state, low, high);
    const instruction = this.wordAt(physical);
    if (startsBlock) {
      this.flusher.translating(physical);
      // Changed code is announced by `flush`, and paid for there. What is left to watch for is a storm.
      if (this.userMode && instructionTlb.foundWritable(state)) this.rewrittenCode.translating(physical, 0);
    }
    const isCarriedOut = isFlush(instruction) || readsTick(instruction);
    if (isCarriedOut || isFatal(instruction, state[layout.ASI]) || isMiscomputed(instruction)) {
      // `illtrap 0`.
      for (let at = 0; at < 4; at++) screen.cover(physical + at, 0);
    }
  }

  beforeObserving(): void {
    this.npcRepair.before(this.state, this.instruction);
  }

  takeInterrupt(): void {
    this.deliverTrap(Trap.INTERRUPT + INTERRUPT_LEVEL);
  }

  deliverTrap(trap: number): void {
    this.board.delivering(trap);
    if (enterTrap(this.state, trap)) return;
    this.board.halt(`RED state: trap 0x${trap.toString(16)} at trap level ${this.trapLevel}`);
  }

  registerImage(): Uint8Array[] {
    return registerImage(this, this.ownState);
  }

  withoutMmu(action: () => void): void {
    const control = this.state[layout.MMU_CONTROL];
    this.state[layout.MMU_CONTROL] = control & ~MmuControl.INSTRUCTIONS;
    try {
      action();
    } finally {
      this.state[layout.MMU_CONTROL] = control;
    }
  }

  callGuest(routine: GuestRoutine, value: Int32Array): boolean {
    const state = this.state;
    if (this.callDepth === this.snapshots.length) this.snapshots.push(new Snapshot(state));
    const snapshot = this.snapshots[this.callDepth++];
    snapshot.save();
    try {
      // The snapshot holds every window, so the routine may take them all. None is spilled to its owner's stack.
      windows.forgetCallers(state);
      setPstate(state, Pstate.PRIVILEGED | (state[PSTATE] & Pstate.INTERRUPTS));
      state[TL] = 0;
      this.writeRegister(Register.O0, value[0], value[1]);
      this.setAddress(Register.SP, routine.stack - MINIMUM_FRAME - STACK_BIAS);
      this.setAddress(Register.FP, 0);
      this.setAddress(Register.I7, 0);
      this.setAddress(Register.O7, routine.end - 8);
      this.jump(routine.entry);

      const finished = this.board.runRoutine(routine);
      if (finished) this.readRegister(Register.O0, value, 0);
      return finished;
    } finally {
      snapshot.restore();
      this.callDepth--;
    }
  }

  translate(address: Address): number {
    return this.dataTlb.translate(this.state, address | 0, highHalf(address));
  }

  get pc(): Address {
    return readAddress(this.state, PC);
  }

  set pc(address: Address) {
    writeAddress(this.state, PC, address);
  }

  get npc(): Address {
    return readAddress(this.state, NPC);
  }

  set npc(address: Address) {
    writeAddress(this.state, NPC, address);
  }

  writeNpc(low: number, high: number): void {
    this.state[NPC] = low;
    this.state[NPC + 1] = high;
  }

  advance(): void {
    const state = this.state;
    copy64(state, PC, NPC);
    state[NPC] += 4;
    if (state[NPC] === 0) state[NPC + 1]++;
  }

  get userMode(): boolean {
    return (this.state[PSTATE] & Pstate.PRIVILEGED) === 0;
  }

  get trapLevel(): number {
    return this.state[TL];
  }

  get interruptMask(): string {
    return `PIL=${this.state[PIL] & HIGHEST_LEVEL}${this.state[PSTATE] & Pstate.INTERRUPTS ? '' : ' IE=0'}`;
  }

  get interruptsMasked(): boolean {
    return (this.state[PSTATE] & Pstate.INTERRUPTS) === 0 || (this.state[PIL] & HIGHEST_LEVEL) >= INTERRUPT_LEVEL;
  }

  maskInterrupts(): number {
    const level = this.state[PIL];
    this.state[PIL] = HIGHEST_LEVEL;
    return level;
  }

  restoreInterrupts(saved: number): void {
    this.state[PIL] = saved;
  }

  get y(): number {
    return this.state[layout.Y] >>> 0;
  }

  get asi(): number {
    return this.state[layout.ASI];
  }

  get fprs(): number {
    return this.state[layout.FPRS];
  }

  get conditionCodes(): number {
    return readConditionCodes(this.state);
  }

  set conditionCodes(codes: number) {
    writeConditionCodes(this.state, codes);
  }

  /** FSR has fcc0 in bits 11 and 10, and the three that V9 added in bits 37 to 32. */
  floatCondition(index: number): number {
    return (index === 0 ? this.state[layout.FSR] >> 10 : this.state[layout.FSR + 1] >> (2 * (index - 1))) & 3;
  }

  get floatEnabled(): boolean {
    return (this.state[PSTATE] & Pstate.FLOAT) !== 0 && (this.state[layout.FPRS] & FPRS_ENABLED) !== 0;
  }

  readRegister(register: number, out: Int32Array, at: number): void {
    const slot = windows.registerSlot(this.state, register);
    out[at] = this.state[slot];
    out[at + 1] = this.state[slot + 1];
  }

  writeRegister(register: number, low: number, high: number): void {
    if (register === Register.G0) return;
    const slot = windows.registerSlot(this.state, register);
    this.state[slot] = low;
    this.state[slot + 1] = high;
  }

  address(register: number): Address {
    return readAddress(this.state, windows.registerSlot(this.state, register));
  }

  setAddress(register: number, value: Address): void {
    this.writeRegister(register, value | 0, highHalf(value));
  }

  get residentWindows(): number {
    return this.state[layout.CANRESTORE];
  }

  readWindowRegister(depth: number, register: number, out: Int32Array, at: number): void {
    const slot = windows.callerSlot(this.state, depth, register);
    out[at] = this.state[slot];
    out[at + 1] = this.state[slot + 1];
  }

  windowAddress(depth: number, register: number): Address {
    return readAddress(this.state, windows.callerSlot(this.state, depth, register));
  }

  get saveTrap(): number {
    return windows.saveTrap(this.state);
  }

  get restoreTrap(): number {
    return windows.restoreTrap(this.state);
  }

  saveWindow(): void {
    windows.saveWindow(this.state);
  }

  restoreWindow(): void {
    windows.restoreWindow(this.state);
  }
}
