/** x86-64 on the oracle's bare machine. */
import { writeAddress } from '../../emulator/address.js';
import type { X86Cpu } from '../../emulator/x86/cpu.js';
import { Page } from '../../emulator/x86/mmu.js';
import {
  enterRing,
  Flag,
  LATE_STATE,
  Register,
  State,
  UnicornRegister,
  VECTOR_STRIDE,
  X87_STRIDE,
} from '../../emulator/x86/state.js';
import { x86Reader } from '../../providers/patching/x86/reader.js';
import { type Field, halves, type Isa, registerValue } from './isa.js';
import { x86Forms } from './x86-forms.js';

const TABLES = 0x10000;
/** With these set beforehand, the processor never writes to a page table. */
const ACCESSED_AND_DIRTY = 0x60;
const NO_EXECUTE = 1 << 31;

/** CF, PF, ZF, SF and OF, which are all that a branch can test. Bit n of a state's number sets the nth. */
const TESTED_FLAGS = [0x1, 0x4, 0x40, 0x80, 0x800];

/** After this the x87 unit notes where its last instruction was, and for a displaced one that is the copy. */
const X87_END = State.X87Registers + (8 * X87_STRIDE) / 4;
/** The engine leaves rubbish in all but the first 16 bytes of each vector register. */
const vector = (n: number): Field => [
  `%xmm${n}`,
  State.Xmm + (n * VECTOR_STRIDE) / 4,
  State.Xmm + (n * VECTOR_STRIDE + 16) / 4,
];

const PREFIXES = new Set([0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3]);
/** After 0f: descriptor tables, control and debug registers, wrmsr, and the ways in and out of other modes. */
const SYSTEM_OPCODES = new Set([0x00, 0x01, 0x06, 0x07, 0x22, 0x23, 0x30, 0x34, 0x35, 0xaa]);
const HLT = 0xf4;

export const x86: Isa = {
  reader: x86Reader,
  trap: Uint8Array.of(0xcc),
  stateWords: ({ pointerSize }) => LATE_STATE[pointerSize].end,
  pcWord: State.Rip,
  fields: [
    ['%rflags', State.Flags, State.Flags + 1],
    ['the address of the fault', State.Cr2, State.Cr2 + 2],
    ['a segment or control register', State.Mode, State.Efer + 2],
    ['the x87 state', State.Efer + 2, X87_END],
    ['%mxcsr', State.SseStatus, State.Mxcsr + 1],
    ...Array.from({ length: 16 }, (_, n) => vector(n)),
    ['a model-specific register', State.Star, State.KernelGsBase + 2],
  ],

  map({ memory }, engine, mappings, systemCalls) {
    const { words } = memory;
    let free = TABLES + 0x1000;
    for (const { address, physical, use } of mappings) {
      const entryIn = (table: number, level: number) =>
        table / 4 + 2 * Number((BigInt(address) >> BigInt(12 + 9 * level)) & 0x1ffn);
      let table = TABLES;
      for (let level = 3; level > 0; level--) {
        if (words[entryIn(table, level)] === 0) {
          words[entryIn(table, level)] = free | Page.Present | Page.Writable | Page.User | ACCESSED_AND_DIRTY;
          free += 0x1000;
        }
        table = words[entryIn(table, level)] & -0x1000;
      }
      const rights = (use.endsWith('data') ? Page.Writable : 0) | (use === 'privileged data' ? 0 : Page.User);
      words.set(
        [physical | Page.Present | rights | ACCESSED_AND_DIRTY, use === 'code' ? 0 : NO_EXECUTE],
        entryIn(table, 0),
      );
    }
    engine.writeRegister(UnicornRegister.Cr3, Int32Array.of(TABLES, 0));
    writeAddress(engine.state, State.Lstar, systemCalls);
    engine.state[State.Star + 1] = 8;
    engine.state[State.SyscallMask] = Flag.Interrupt | Flag.Direction;
  },

  arrange(machine, engine, start) {
    const { number, random, values } = start;
    const cpu = machine.cpu as X86Cpu;
    for (let register = 0; register < 16; register++) {
      cpu.writeRegister(register, ...halves(registerValue(start)));
      const bits = Int32Array.of(...halves(values.boundary()), random.below(2 ** 32), random.below(2 ** 32));
      engine.writeRegister(UnicornRegister.Xmm0 + register, bits);
    }
    cpu.writeRegister(Register.Rsp, ...halves(values.pointer(number < 4 || random.oneIn(2))));
    // The second half has each set of flags again, with another kind of value in the registers.
    const set = number + (number >> 5);
    const tested = TESTED_FLAGS.reduce((flags, flag, bit) => flags | ((set >> bit) & 1 ? flag : 0), 0);
    cpu.flags = tested | (random.oneIn(4) ? Flag.Direction : 0) | (random.oneIn(2) ? Flag.Interrupt | 0x10 : 0);
    if (start.user) enterRing(engine.state, 3, 0x23, 0x1b);
    cpu.pc = start.pc;
  },

  inDelaySlot: () => false,

  settle({ cpu }, copy) {
    copy[State.Flags] = (cpu as X86Cpu).flags;
  },

  upsetsMachine(bytes) {
    const at = bytes.findIndex((byte) => !PREFIXES.has(byte) && byte >> 4 !== 4);
    return bytes[at] === HLT || (bytes[at] === 0x0f && SYSTEM_OPCODES.has(bytes[at + 1]));
  },

  forms: x86Forms,
};
