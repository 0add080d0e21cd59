/** Registers and stacks on x86-64. */
import { writeAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import type { X86Cpu } from '../../emulator/x86/cpu.js';
import { FRAME_REGISTERS, type FrameRule } from '../../images/elf/cfi.js';
import { type Frames, type FramesParts, inSameHalf, LIVE_REGISTERS } from './frames.js';
import type { Text } from './module.js';

/** The members of `struct trapframe`, in the order of `uregs[]`, which starts with the processor's own. */
const SAVED = [
  ...['rax', 'rcx', 'rdx', 'rbx', 'rsp', 'rbp', 'rsi', 'rdi', 'r8', 'r9', 'r10', 'r11', 'r12', 'r13', 'r14', 'r15'],
  ...['rip', 'rflags'],
];
const [RAX, RDX, RSP, RBP, RIP, RFLAGS] = ['rax', 'rdx', 'rsp', 'rbp', 'rip', 'rflags'].map((name) =>
  SAVED.indexOf(name),
);

const DWARF = FRAME_REGISTERS.x86_64;

/** What holds after `push %rbp; mov %rsp, %rbp`. */
const FRAME_POINTER_RULE: FrameRule = {
  cfaRegister: DWARF.framePointer,
  cfaOffset: 16,
  returnAddress: { kind: 'stack', offset: -8 },
  framePointer: { kind: 'stack', offset: -16 },
  windowSaved: false,
};

/** A signal handler returns to `mov $SYS_rt_sigreturn, %rax; syscall`, or the same with %eax. */
const SIGNAL_RETURNS = [
  [0x48, 0xc7, 0xc0, 15, 0, 0, 0, 0x0f, 0x05],
  [0xb8, 15, 0, 0, 0, 0x0f, 0x05],
];

/** By then %rsp points at a ucontext_t, in which Linux's ABI puts the interrupted registers here. */
const UCONTEXT = { rbp: 120, rsp: 160, rip: 168 };

const INTERRUPT_FLAG = 0x200;

/** What a machine with SPARC's levels would say of code that runs with interrupts masked. */
const HIGHEST_LEVEL = 15;

function registerConstants(): Record<string, number> {
  const constants: Record<string, number> = { R_PC: RIP, R_SP: RSP, R_FP: RBP, R_R0: RAX, R_R1: RDX };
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

  constructor(private readonly parts: FramesParts) {
    this.cpu = parts.cpu as X86Cpu;
    this.offsets = SAVED.map((name) => parts.layout.offset('trapframe', name));
  }

  ipl(interruptFlag: number): number {
    return interruptFlag === 0 ? HIGHEST_LEVEL : 0;
  }

  register(frame: Address, register: number, out: Int32Array, at: number): boolean {
    if (!(register >= 0 && register < SAVED.length)) return false;
    if (frame !== LIVE_REGISTERS) this.parts.memory.readWords(frame + this.offsets[register], out, at);
    else if (register < RIP) this.cpu.readRegister(register, out, at);
    // A program always runs with interrupts on. It is probe context that has just masked them.
    else writeAddress(out, at, register === RIP ? this.cpu.pc : this.cpu.flags | INTERRUPT_FLAG);
    return true;
  }

  pc(frame: Address): Address {
    return frame === LIVE_REGISTERS ? this.cpu.pc : this.address(frame, RIP);
  }

  /** Follows .eh_frame, which is exact even in a prologue or without frame pointers. Where it is silent, follows %rbp. */
  walk(frame: Address, first: Address, module: Text, out: Float64Array, limit: number): number {
    const { loader } = this.parts;
    let pc = first;
    let sp = this.address(frame, RSP);
    let fp = this.address(frame, RBP);
    let depth = 0;
    let isReturnAddress = false;
    while (depth < limit && pc !== 0 && inSameHalf(pc, first)) {
      if (pc > 0 && SIGNAL_RETURNS.some((code) => module.holds(pc, code))) {
        out[depth++] = pc;
        pc = loader.peekAddress(sp + UCONTEXT.rip);
        fp = loader.peekAddress(sp + UCONTEXT.rbp);
        sp = loader.peekAddress(sp + UCONTEXT.rsp);
        isReturnAddress = false;
        continue;
      }
      // A return address may lie just past the function that made the call.
      const rule = module.ruleAt(isReturnAddress ? pc - 1 : pc) ?? FRAME_POINTER_RULE;
      isReturnAddress = true;
      out[depth++] = pc;
      const { cfaRegister, returnAddress, framePointer } = rule;
      if (depth === limit || returnAddress.kind !== 'stack') break;
      if (cfaRegister !== DWARF.framePointer && cfaRegister !== DWARF.stackPointer) break;

      const callerSp = (cfaRegister === DWARF.framePointer ? fp : sp) + rule.cfaOffset;
      if (callerSp <= sp || !inSameHalf(callerSp, first)) break;
      pc = loader.peekAddress(callerSp + returnAddress.offset);
      // After `pop %rbp` the rule still names its slot, which by then is below the stack.
      if (framePointer.kind === 'stack' && callerSp + framePointer.offset >= sp) {
        fp = loader.peekAddress(callerSp + framePointer.offset);
      }
      sp = callerSp;
    }
    return depth;
  }

  private address(frame: Address, register: number): Address {
    return frame === LIVE_REGISTERS
      ? this.cpu.address(register)
      : this.parts.memory.long(frame + this.offsets[register]);
  }
}
