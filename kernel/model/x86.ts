/** Registers and stacks on x86-64. */
import { writeAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import type { X86Cpu } from '../../emulator/x86/cpu.js';
import { type Frames, type FramesParts, LIVE_REGISTERS } from './frames.js';
import type { Text } from './module.js';
import { DWARF_REGISTERS, X86Unwinder } from './x86-unwind.js';

/** The members of `struct trapframe`, in the order of `uregs[]`, which starts with the processor's own. */
const SAVED = [
  ...['rax', 'rcx', 'rdx', 'rbx', 'rsp', 'rbp', 'rsi', 'rdi', 'r8', 'r9', 'r10', 'r11', 'r12', 'r13', 'r14', 'r15'],
  ...['rip', 'rflags', 'vector', 'error', 'cs', 'ss'],
];
/** These follow in `uregs[]`. The kernel does not touch them, so a program's are still in the processor. */
const UNSAVED = ['ds', 'es', 'fs', 'gs'];
const [RAX, RDX, RSP, RBP, RIP, RFLAGS, TRAP, ERROR, CS] = [
  'rax',
  'rdx',
  'rsp',
  'rbp',
  'rip',
  'rflags',
  'vector',
  'error',
  'cs',
].map((name) => SAVED.indexOf(name));

const BY_DWARF_NUMBER = DWARF_REGISTERS.map((name) => SAVED.indexOf(name));

const SEGMENTS = [...SAVED.slice(CS), ...UNSAVED];
const SEGMENT_NUMBERS = SEGMENTS.map((name) => ['es', 'cs', 'ss', 'ds', 'fs', 'gs'].indexOf(name));

/** The trap by which a probe in a program fires. */
const BREAKPOINT = 3;
const INTERRUPT_FLAG = 0x200;

/** What a machine with SPARC's levels would say of code that runs with interrupts masked. */
const HIGHEST_LEVEL = 15;

function registerConstants(): Record<string, number> {
  const constants: Record<string, number> = { R_PC: RIP, R_SP: RSP, R_FP: RBP, R_R0: RAX, R_R1: RDX };
  Object.assign(constants, { R_UESP: RSP, R_TRAPNO: TRAP, R_ERR: ERROR });
  for (const [index, name] of SEGMENTS.entries()) constants[`R_${name.toUpperCase()}`] = CS + index;
  for (const name of ['R_PS', 'R_RFL', 'R_EFL']) constants[name] = RFLAGS;
  SAVED.slice(0, RFLAGS).forEach((name, index) => {
    constants[`R_${name.toUpperCase()}`] = index;
    if (!/\d/.test(name)) constants[`R_E${name.slice(1).toUpperCase()}`] = index;
  });
  return constants;
}

export class X86Frames implements Frames {
  readonly registers = registerConstants();
  private readonly cpu: X86Cpu;
  private readonly offsets: readonly number[];
  /** One for each CPU, whose turn may end at a load in the middle of a walk. */
  private readonly unwinders: readonly X86Unwinder[];

  constructor(private readonly parts: FramesParts) {
    this.cpu = parts.cpu as X86Cpu;
    this.offsets = SAVED.map((name) => parts.layout.offset('trapframe', name));
    const trapframe = BY_DWARF_NUMBER.map((index) => this.offsets[index]);
    const firstValue = (frame: Address, register: number) => this.address(frame, BY_DWARF_NUMBER[register]);
    const unwinder = () => new X86Unwinder(parts.loader, trapframe, firstValue);
    this.unwinders = Array.from({ length: parts.machine.cpuCount }, unwinder);
  }

  ipl(interruptFlag: number): number {
    return interruptFlag === 0 ? HIGHEST_LEVEL : 0;
  }

  register(frame: Address, register: number, out: Int32Array, at: number): boolean {
    if (!(register >= 0 && register < SAVED.length + UNSAVED.length)) return false;
    if (frame !== LIVE_REGISTERS && register < SAVED.length)
      this.parts.memory.readWords(frame + this.offsets[register], out, at);
    else if (register < RIP) this.cpu.readRegister(register, out, at);
    else if (register >= CS) writeAddress(out, at, this.cpu.selector(SEGMENT_NUMBERS[register - CS]));
    else if (register >= TRAP) writeAddress(out, at, register === TRAP ? BREAKPOINT : 0);
    // A program always runs with interrupts on. It is probe context that has just masked them.
    else writeAddress(out, at, register === RIP ? this.cpu.pc : this.cpu.flags | INTERRUPT_FLAG);
    return true;
  }

  pc(frame: Address): Address {
    return frame === LIVE_REGISTERS ? this.cpu.pc : this.address(frame, RIP);
  }

  walk(frame: Address, pc: Address, code: Text, out: Float64Array, limit: number): number {
    return this.unwinders[this.parts.machine.currentCpu].walk(frame, pc, code, out, limit);
  }

  private address(frame: Address, register: number): Address {
    return frame === LIVE_REGISTERS
      ? this.cpu.address(register)
      : this.parts.memory.long(frame + this.offsets[register]);
  }
}
