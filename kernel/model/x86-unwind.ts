/**
 * Walks an x86-64 stack. It follows call frame information, which is exact even in a prologue or without frame
 * pointers. Where there is none it looks at the code, and it stops rather than guess: a short stack is of some use,
 * and one with a wrong frame is of none.
 */
import { joinAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import { ExpressionMachine, type FrameRule, type FrameState, type Place } from '../../images/elf/cfi.js';
import { inSameHalf } from './frames.js';
import type { Loader } from './loads.js';
import type { Text } from './module.js';
import { remembered } from './remembered.js';
import { confirmsGuess, guessRule } from './x86-prologues.js';

/** The registers in the order of DWARF's numbers. */
export const DWARF_REGISTERS = 'rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip'.split(' ');
const COUNT = DWARF_REGISTERS.length;
const RSP = DWARF_REGISTERS.indexOf('rsp');
const RIP = DWARF_REGISTERS.indexOf('rip');
const PRESERVED = DWARF_REGISTERS.map((name) => /^r(b[xp]|1[2-5])$/.test(name));

/** A signal handler returns to `mov $SYS_rt_sigreturn, %rax; syscall`, or the same with %eax. */
const SIGNAL_RETURNS = [
  [0x48, 0xc7, 0xc0, 15, 0, 0, 0, 0x0f, 0x05],
  [0xb8, 15, 0, 0, 0, 0x0f, 0x05],
];
const SYSCALL = [0x0f, 0x05];

/** By then %rsp points at a ucontext_t, in which Linux's ABI puts the interrupted registers in this order. */
const UCONTEXT_ORDER = 'r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp rip'.split(' ');
const UCONTEXT = DWARF_REGISTERS.map((name) => 40 + 8 * UCONTEXT_ORDER.indexOf(name));

/** What a program may keep below its stack pointer. The kernel keeps nothing there. */
const RED_ZONE = 128;

/** Few saved registers are ever needed, so a walk notes where each is, and reads it only if a rule asks. */
const Held = { AS_AT_START: 0, VALUE: 1, IN_MEMORY: 2, LOST: 3 } as const;

class Registers {
  readonly held = new Uint8Array(COUNT);
  /** The value, which is NaN if it is lost, or its address. */
  readonly data = new Float64Array(COUNT);

  set(register: number, held: number, data: number): void {
    this.held[register] = held;
    this.data[register] = data;
  }
}

/** All that the code says of a frame. `called` says that `pc` is a return address. */
function examine(code: Text, pc: Address, called: boolean) {
  const known = code.ruleAt(called ? pc - 1 : pc);
  return {
    isSignalReturn: pc > 0 && isSignalReturn(code, pc),
    // After a call that never returns there may be another function. The frame is then named by the call's last byte.
    shown: called && code.endsFunction(pc) ? pc - 1 : pc,
    isLast: pc > 0 && code.switchesStacks(called ? pc - 1 : pc),
    known: known !== undefined,
    rule: known ?? guessRule(code, pc, called),
  };
}

const returnAddressAt = remembered((code, pc) => examine(code, pc, true));
const instructionAt = remembered((code, pc) => examine(code, pc, false));

export class X86Unwinder implements FrameState {
  private readonly machine = new ExpressionMachine(this);
  private readonly value = new Int32Array(2);
  private own = new Registers();
  private callers = new Registers();
  private start: Address = 0;
  /** Whether the current frame was left by a signal or a trap, and not by a call. */
  private interrupted = false;

  constructor(
    private readonly loader: Loader,
    /** Where a `struct trapframe` has each register. */
    private readonly trapframe: readonly number[],
    /** Reads a register, by DWARF's number, where the walk starts. */
    private readonly firstValue: (frame: Address, register: number) => number,
  ) {}

  walk(frame: Address, first: Address, code: Text, out: Float64Array, limit: number): number {
    this.start = frame;
    this.own.held.fill(Held.AS_AT_START);
    this.own.set(RIP, Held.VALUE, first);
    let depth = 0;
    for (let pc = first, called = false; depth < limit && isAddress(pc) && inSameHalf(pc, first); ) {
      const place = (called ? returnAddressAt : instructionAt)(code, pc);
      if (place.isSignalReturn) {
        out[depth++] = pc;
        this.resume(UCONTEXT);
      } else {
        out[depth++] = place.shown;
        if (depth === limit || place.isLast || !this.leaveFunction(code, pc, called, place)) break;
      }
      pc = this.register(RIP);
      called = !this.interrupted;
    }
    return depth;
  }

  register(register: number): number {
    const { own } = this;
    if (register >= COUNT) return Number.NaN;
    const held = own.held[register];
    if (held === Held.LOST) return Number.NaN;
    if (held === Held.AS_AT_START) own.set(register, Held.VALUE, this.firstValue(this.start, register));
    else if (held === Held.IN_MEMORY) own.set(register, Held.VALUE, this.load(own.data[register], 8));
    return own.data[register];
  }

  load(address: number, size: number): number {
    const { value } = this;
    const isSize = size === 8 || size === 4 || size === 2 || size === 1;
    const loaded = isSize && isAddress(address) && this.loader.peek(address, size, value, 0);
    return loaded ? joinAddress(value[0], value[1]) : Number.NaN;
  }

  /** Goes on to the code whose registers were saved at these offsets from %rsp. */
  private resume(offsets: readonly number[]): void {
    this.interrupted = true;
    const context = this.register(RSP);
    for (let register = 0; register < COUNT; register++) {
      this.own.set(register, Held.IN_MEMORY, context + offsets[register]);
    }
  }

  /** Makes the caller's frame the current one. Returns false if there is none, or none that is sure. */
  private leaveFunction(
    code: Text,
    pc: Address,
    called: boolean,
    { rule, known }: ReturnType<typeof examine>,
  ): boolean {
    const sp = this.register(RSP);
    this.interrupted = rule.isSignalFrame === true;
    if (!this.apply(rule, sp, pc)) return false;
    // Each frame lies above the last, so no stack can hold a loop. Only vfork has its return address off the stack.
    const rise = this.register(RSP) - sp;
    if (!(rise > 0 || (rise === 0 && !called)) || !inSameHalf(sp + rise, pc)) return false;
    if (known) return true;

    const caller = this.register(RIP);
    if (pc > 0) return returnAddressAt(code, caller).isSignalReturn || confirmsGuess(code, pc, called, caller);
    // The kernel's trap entry makes a frame as if the interrupted code had called it, just below the trapframe.
    if (this.load(sp + rise + this.trapframe[RIP], 8) !== caller) return confirmsGuess(code, pc, called, caller);
    this.resume(this.trapframe);
    return true;
  }

  private apply(rule: FrameRule, sp: Address, pc: Address): boolean {
    const { own, callers } = this;
    const { cfaExpression, saved } = rule;
    const cfa = cfaExpression ? this.machine.evaluate(cfaExpression) : this.register(rule.cfaRegister) + rule.cfaOffset;
    if (!isAddress(cfa)) return false;

    for (let register = 0; register < COUNT; register++) {
      if (PRESERVED[register]) callers.set(register, own.held[register], own.data[register]);
      else callers.held[register] = Held.LOST;
    }
    callers.set(RSP, Held.VALUE, cfa);
    const floor = pc > 0 ? sp - RED_ZONE : sp;
    for (let i = 0; i < saved.length; i++) {
      if (saved[i].register < RIP) this.recover(saved[i].register, saved[i].place, cfa, floor);
    }
    const { returnAddress } = rule;
    if (returnAddress.kind === 'register' && returnAddress.register === RIP) return false;
    this.recover(RIP, returnAddress, cfa, Number.NEGATIVE_INFINITY);
    this.own = callers;
    this.callers = own;
    return true;
  }

  /**
   * gcc does not withdraw a register's rule when an epilogue pops it. The sign of that is a slot that is no longer in
   * the frame, and the register is then its caller's already.
   */
  private recover(register: number, place: Place, cfa: Address, floor: Address): void {
    const { callers, machine } = this;
    switch (place.kind) {
      case 'stack':
        if (place.offset >= 0 || cfa + place.offset >= floor) callers.set(register, Held.IN_MEMORY, cfa + place.offset);
        break;
      case 'at-expression': {
        const slot = machine.evaluate(place.expression, cfa);
        const isPopped = PRESERVED[register] && !(slot >= floor && slot < cfa);
        if (!isPopped) callers.set(register, Held.IN_MEMORY, slot);
        break;
      }
      case 'expression':
        callers.set(register, Held.VALUE, machine.evaluate(place.expression, cfa));
        break;
      case 'offset':
        callers.set(register, Held.VALUE, cfa + place.offset);
        break;
      default:
        callers.set(register, Held.VALUE, place.kind === 'register' ? this.register(place.register) : Number.NaN);
    }
  }
}

function isAddress(value: number): boolean {
  return value !== 0 && Number.isSafeInteger(value);
}

/** A profile's sample may find the thread at either of the two instructions. */
function isSignalReturn(code: Text, pc: Address): boolean {
  const atSyscall = code.holds(pc, SYSCALL);
  return SIGNAL_RETURNS.some((bytes) => code.holds(atSyscall ? pc + SYSCALL.length - bytes.length : pc, bytes));
}
