/** The x86-64 processor: what Unicorn leaves out of long mode, on top of its live state. */
import { joinAddress, readAddress, writeAddress } from '../address.js';
import { type Address, type GuestRoutine, UNMAPPED } from '../cpu.js';
import type { Engine, EngineExit } from '../engine/engine.js';
import type { Board, InterruptGate, ProcessorModel } from '../processor.js';
import type { Screen } from '../screen.js';
import type { X86Cpu } from './cpu.js';
import { cpuid } from './cpuid.js';
import { fetchBytes, MAX_LENGTH } from './fetch.js';
import { publishFlags } from './float-status.js';
import { PAGE_SIZE, Page, walk } from './mmu.js';
import { registerImage } from './register-image.js';
import { reset } from './reset.js';
import { Screening } from './screening.js';
import { selfTest } from './self-test.js';
import {
  Cr0,
  Efer,
  enterRing,
  FLAGS_COMPUTED,
  Flag,
  LATE_STATE,
  Mode,
  Register,
  Segment,
  State,
  UnicornRegister,
  writeFlags,
} from './state.js';
import { TrapEntry, Vector } from './traps.js';

const REGISTER_NAMES = 'rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15'.split(' ');

/** The instructions that hooks replace: Unicorn's number for each, and the signature of its hook. */
const SYSCALL = [699, 'vii'] as const;
const CPUID = [113, 'iii'] as const;
const RDTSC = [608, 'iii'] as const;
const RDTSCP = [609, 'iii'] as const;

/** Nanoseconds of guest time for `cpuid` and `rdtsc`, which are slow on real processors too. */
const HOOK_COST = 10;

export class X86Processor implements ProcessorModel, X86Cpu {
  readonly architecture = 'x86_64';
  readonly byteOrder = 'little';
  readonly pageSize = PAGE_SIZE;
  readonly registerNames: readonly string[] = REGISTER_NAMES;
  readonly interruptGate: InterruptGate = {
    enableWord: State.Flags,
    enableMask: Flag.Interrupt,
    levelWord: State.Mode,
    levelMask: Mode.InterruptShadow,
    levelLimit: 1,
    atJumpsOnly: false,
  };

  private readonly engine: Engine;
  private readonly state: Int32Array;
  /** The part of the state that instructions change. */
  readonly ownState: Int32Array;
  private readonly trapInFlight: number;
  private readonly traps: TrapEntry;
  private readonly screening: Screening;
  private readonly word = new Int32Array(1);
  private readonly spareCopies: Int32Array[] = [];

  constructor(private readonly board: Board) {
    this.engine = board.engine;
    this.state = board.engine.state;
    this.ownState = this.state.subarray(0, LATE_STATE[this.engine.pointerSize].end);
    this.trapInFlight = LATE_STATE[this.engine.pointerSize].trapInFlight;
    this.traps = new TrapEntry(board);
    this.screening = new Screening(board, this);
  }

  selfTest(): void {
    selfTest(this.engine);
  }

  reset(entry: Address): void {
    reset(this.board, entry);
    const { engine } = this;
    engine.endBlocksAfter((low, high) => this.screening.endsBlock(joinAddress(low, high)));
    engine.hookInstruction(...SYSCALL, () => this.replaceSyscall());
    engine.hookInstruction(...CPUID, () => this.identify());
    engine.hookInstruction(...RDTSC, () => this.readTimeStamp());
    engine.hookInstruction(...RDTSCP, () => {
      this.readTimeStamp();
      this.writeRegister(Register.Rcx, 0, 0);
    });
  }

  jump(entry: Address): void {
    this.pc = entry;
  }

  translatesAs(other: Int32Array): boolean {
    const { state } = this;
    return state[State.Cr3] === other[State.Cr3] && state[State.Cr0] === other[State.Cr0];
  }

  get pc(): Address {
    return readAddress(this.state, State.Rip);
  }

  set pc(address: Address) {
    writeAddress(this.state, State.Rip, address);
  }

  writePc(low: number, high: number): void {
    this.state[State.Rip] = low;
    this.state[State.Rip + 1] = high;
  }

  get userMode(): boolean {
    return (this.state[State.Mode] & Mode.Ring) === 3;
  }

  get repeatsInstruction(): boolean {
    return (this.state[State.Mode] & Mode.Stepping) !== 0;
  }

  get interruptMask(): string {
    return this.interruptsMasked ? 'IF=0' : 'IF=1';
  }

  get interruptsMasked(): boolean {
    return (this.state[State.Flags] & Flag.Interrupt) === 0;
  }

  selector(segment: number): number {
    return this.state[State.Cs + (segment - 1) * (State.Ss - State.Cs) + Segment.Selector];
  }

  /** The engine keeps the last operation and its operands, and works the arithmetic flags out on demand. */
  get flags(): number {
    const state = this.state;
    // Under an instruction hook, the engine leaves old arithmetic flags among the others.
    const others =
      (state[State.Flags] & ~(Flag.Arithmetic | Flag.Direction)) | (state[State.Direction] & Flag.Direction);
    // After a fault in the middle of a rotate, what it works out may be any bits at all, so take only those six.
    if (state[State.FlagsOperation] === FLAGS_COMPUTED) return others | (state[State.FlagsSource] & Flag.Arithmetic);
    this.engine.readRegister(UnicornRegister.Flags, this.word);
    return others | (this.word[0] & Flag.Arithmetic);
  }

  set flags(flags: number) {
    writeFlags(this.state, flags);
  }

  readRegister(register: number, out: Int32Array, at: number): void {
    out[at] = this.state[State.Registers + 2 * register];
    out[at + 1] = this.state[State.Registers + 2 * register + 1];
  }

  writeRegister(register: number, low: number, high: number): void {
    this.state[State.Registers + 2 * register] = low;
    this.state[State.Registers + 2 * register + 1] = high;
  }

  address(register: number): Address {
    return readAddress(this.state, State.Registers + 2 * register);
  }

  setAddress(register: number, value: Address): void {
    writeAddress(this.state, State.Registers + 2 * register, value);
  }

  maskInterrupts(): number {
    const saved = this.state[State.Flags] & Flag.Interrupt;
    this.state[State.Flags] &= ~Flag.Interrupt;
    return saved;
  }

  restoreInterrupts(saved: number): void {
    this.state[State.Flags] = (this.state[State.Flags] & ~Flag.Interrupt) | saved;
  }

  translate(address: Address): number {
    return walk(this.state, this.board.memory, address, 0);
  }

  translateAccess(address: Address, write: boolean): number {
    const access = (this.userMode ? Page.User : 0) | (write ? Page.Writable : 0);
    return walk(this.state, this.board.memory, address, access);
  }

  run(): EngineExit {
    const state = this.state;
    // Between runs the engine keeps rflags whole. Everything here expects it split, as it is in a hook.
    state[State.Flags] = this.flags;
    try {
      return this.engine.run();
    } finally {
      writeFlags(state, state[State.Flags]);
    }
  }

  handleTrap(trap: number): void {
    const state = this.state;
    // The engine would otherwise make a double fault of the next exception.
    state[this.trapInFlight] = -1;
    if (state[State.TrapIsSoftware] === 0) {
      const vector = this.screening.sift(trap);
      if (vector === undefined) return;
      if (vector === Vector.InvalidOpcode && this.userMode) {
        this.board.refused({ pc: this.pc, bytes: fetchBytes(state, this.board.memory, this.pc, MAX_LENGTH).slice() });
      }
      this.board.trapped(state[State.Rip]);
      this.traps.exception(vector, state[State.ErrorCode], this.flags);
      return;
    }
    this.board.trapped(state[State.Rip]);
    const isInt3 = trap === Vector.Breakpoint && ((state[State.RipAfterTrap] - state[State.Rip]) | 0) === 1;
    if (isInt3 && this.board.offerProbeTrap()) return;
    this.traps.software(trap, this.flags);
  }

  /** A breakpoint is delivered as for an `int3` at `pc`, so the guest sees the address after it. */
  deliverTrap(trap: number): void {
    if (trap === Vector.Breakpoint) {
      writeAddress(this.state, State.RipAfterTrap, this.pc + 1);
      this.traps.software(trap, this.flags);
    } else {
      this.traps.exception(trap, 0, this.flags);
    }
  }

  takeInterrupt(): void {
    this.traps.exception(Vector.Interrupt, 0, this.flags);
  }

  syscall(next: Address): void {
    const { state, flags } = this;
    if ((state[State.Efer] & Efer.Syscall) === 0) {
      this.traps.exception(Vector.InvalidOpcode, 0, flags);
      return;
    }
    this.setAddress(Register.Rcx, next);
    this.writeRegister(Register.R11, flags & ~Flag.Resume, 0);
    this.enterKernel();
    writeFlags(state, flags & ~(state[State.SyscallMask] | Flag.Resume));
    state[State.Rip] = state[State.Lstar];
    state[State.Rip + 1] = state[State.Lstar + 1];
  }

  callGuest(routine: GuestRoutine, value: Int32Array): boolean {
    const { state } = this;
    const saved = this.saveState();
    try {
      if (this.userMode) {
        this.enterKernel();
        this.swapGs();
      }
      state[State.Mode] &= ~Mode.InterruptShadow;
      writeFlags(state, state[State.Flags] & Flag.Interrupt);
      this.pc = routine.entry;
      this.writeRegister(Register.Rdi, value[0], value[1]);
      // As after a call, so that a routine may also get to its end by returning.
      const top = routine.stack - (routine.stack & 15) - 8;
      const physical = this.translate(top);
      if (physical !== UNMAPPED) writeAddress(this.board.memory.words, physical / 4, routine.end);
      this.setAddress(Register.Rsp, top);

      const finished = this.board.runRoutine(routine);
      if (finished) this.readRegister(Register.Rax, value, 0);
      return finished;
    } finally {
      this.restoreState(saved);
    }
  }

  screen(low: number, high: number, startsBlock: boolean, screen: Screen): void {
    this.screening.screen(joinAddress(low, high), startsBlock, screen);
  }

  registerImage(): Uint8Array[] {
    return registerImage(this, this.ownState);
  }

  withoutMmu(action: () => void): void {
    const saved = this.saveState();
    this.state[State.Cr0] &= ~Cr0.Paging;
    this.state[State.Mode] &= ~Mode.LongMode;
    try {
      action();
    } finally {
      this.restoreState(saved);
    }
  }

  private saveState(): Int32Array {
    const copy = this.spareCopies.pop() ?? new Int32Array(this.ownState.length);
    copy.set(this.ownState);
    return copy;
  }

  private restoreState(copy: Int32Array): void {
    const switched = this.state[State.Cr3] !== copy[State.Cr3];
    this.ownState.set(copy);
    this.spareCopies.push(copy);
    // Writing cr3 through the register API flushes the engine's TLB.
    if (switched) this.engine.writeRegister(UnicornRegister.Cr3, copy.subarray(State.Cr3, State.Cr3 + 2));
  }

  private enterKernel(): void {
    const selector = this.state[State.Star + 1] & 0xfffc;
    publishFlags(this.state);
    enterRing(this.state, 0, selector, selector + 8);
  }

  private swapGs(): void {
    const userBase = readAddress(this.state, State.Gs + Segment.Base);
    this.state.copyWithin(State.Gs + Segment.Base, State.KernelGsBase, State.KernelGsBase + 2);
    writeAddress(this.state, State.KernelGsBase, userBase);
  }

  /** For `syscall`, the engine does nothing but add the instruction's length to rip after the hook. */
  private replaceSyscall(): void {
    // It ends its block. Prefixes count, or a program could choose where it enters the kernel.
    const length = (this.board.blockEnd - this.state[State.Rip]) | 0;
    this.syscall(this.pc + length);
    this.pc -= length;
  }

  private identify(): void {
    this.board.charge(HOOK_COST);
    const [eax, ebx, ecx, edx] = cpuid(this.state[State.Registers + 2 * Register.Rax]);
    this.writeRegister(Register.Rax, eax, 0);
    this.writeRegister(Register.Rbx, ebx, 0);
    this.writeRegister(Register.Rcx, ecx, 0);
    this.writeRegister(Register.Rdx, edx, 0);
  }

  /** The engine would read the host's clock. */
  private readTimeStamp(): void {
    const now = this.board.now;
    this.board.charge(HOOK_COST);
    this.writeRegister(Register.Rax, now | 0, 0);
    this.writeRegister(Register.Rdx, Math.floor(now / 2 ** 32), 0);
  }
}
