/** What gdb assumes of each processor, and what has to be done about that. */
import type { Address, Architecture, Cpu } from '../../emulator/cpu.js';
import { Register, type SparcCpu, STACK_BIAS } from '../../emulator/sparc/cpu.js';
import { INTEGER_REGISTERS as SPARC_REGISTERS } from '../../emulator/sparc/register-image.js';
import { INTEGER_REGISTERS as X86_REGISTERS } from '../../emulator/x86/register-image.js';
import type { Guest } from '../../kernel/model/guest.js';

export interface Processor {
  /** What gdb is told that it has. */
  readonly description: string;
  /** gdb's first registers, by the numbers that `Cpu` has for them. */
  readonly integerRegisters: readonly number[];
  readonly pcRegister: number;
  /** Bytes that gdb looks for in memory, and that have not got there yet. */
  heldInRegisters(cpu: Cpu): ReadonlyMap<Address, number>;
  /**
   * gdb makes some steps by putting a breakpoint where it expects the CPU next, and continuing. This is that place, if
   * the CPU may go elsewhere. A breakpoint there is taken as a request to step.
   */
  wrongGuess(guest: Guest): Address | undefined;
}

const INT3 = 0xcc;

const x86: Processor = {
  // Under its default, Linux, gdb would want registers that only a process has.
  description: '<architecture>i386:x86-64</architecture><osabi>none</osabi>',
  integerRegisters: X86_REGISTERS,
  pcRegister: 16,
  heldInRegisters: () => new Map(),
  // It takes a probe's trap for a breakpoint that was compiled in, and means to skip it.
  wrongGuess({ cpu, machine }) {
    const physical = cpu.translate(cpu.pc);
    return machine.memory.bytes[physical] === INT3 ? cpu.pc + 1 : undefined;
  },
};

/** `done` and `retry`, which differ in bit 25. */
const LEAVES_TRAP = 0x81f00000;

const sparc: Processor = {
  // With no operating system, gdb would take it for a 32-bit processor.
  description: '<architecture>sparc:v9</architecture><osabi>GNU/Linux</osabi>',
  integerRegisters: SPARC_REGISTERS,
  pcRegister: 80,

  /** Under an operating system, the callers' windows are flushed to the stack before a debugger looks. */
  heldInRegisters(cpu) {
    const sparc = cpu as SparcCpu;
    const held = new Map<Address, number>();
    const value = new Int32Array(2);
    for (let depth = 1; depth <= sparc.residentWindows; depth++) {
      const saveArea = sparc.windowAddress(depth - 1, Register.FP) + STACK_BIAS;
      for (let n = 0; n < 16; n++) {
        sparc.readWindowRegister(depth, Register.L0 + n, value, 0);
        for (const [i, byte] of new Uint8Array(value.buffer).entries()) held.set(saveArea + 8 * n + 7 - i, byte);
      }
    }
    return held;
  },

  // That is how it makes every step, so it passes over traps. A D load's is one that a student has come to see.
  wrongGuess({ cpu, memory, kernelText }) {
    const leavesTrap = (memory.int(cpu.pc) & ~(1 << 25)) >>> 0 === LEAVES_TRAP;
    const isInStub = /^dtrace_(load|store)/.test(kernelText.symbolAt(cpu.pc)?.name ?? '');
    return leavesTrap || isInStub ? (cpu as SparcCpu).npc : undefined;
  },
};

export const PROCESSORS: Readonly<Record<Architecture, Processor>> = { x86_64: x86, sparc64: sparc };
