/** SPARC V9 on the oracle's bare machine. */
import { writeAddress } from '../../emulator/address.js';
import { PROBE_INSTRUCTION, type SparcCpu } from '../../emulator/sparc/cpu.js';
import { bytesOfWords, wordAt } from '../../emulator/sparc/decode.js';
import * as layout from '../../emulator/sparc/layout.js';
import { turnWindows } from '../../emulator/sparc/windows.js';
import { sparcReader } from '../../providers/patching/sparc/reader.js';
import { halves, type Isa, registerValue } from './isa.js';
import { sparcForms } from './sparc-forms.js';

/** Bits of a TLB entry: see emulator/sparc/tlb.ts. */
const VALID = 1 << 31;
const RIGHTS = { code: 0x41, constants: 0x41, data: 0x43, 'privileged data': 0x47 };
const FLOAT_ENABLED = 4;
const ASI_PRIMARY = 0x80;

/** CANSAVE, CANRESTORE, OTHERWIN and CLEANWIN: with room both ways, and then with each of the window traps due. */
const WINDOWS = [
  [3, 3, 0, 7],
  [0, 6, 0, 7],
  [6, 0, 0, 7],
  [4, 2, 0, 2],
  [0, 0, 6, 7],
];

export const sparc: Isa = {
  reader: sparcReader,
  trap: bytesOfWords(PROBE_INSTRUCTION),
  stateWords: () => layout.FPRS + 2,
  pcWord: layout.PC,
  npcWord: layout.NPC,
  get fields(): Isa['fields'] {
    return [
      ['%npc', layout.NPC, layout.NPC + 2],
      ['%y', layout.NPC + 2, layout.CC_LEFT],
      ['%ccr', layout.ICC, layout.ICC + 1],
      ['%fsr', layout.FSR, layout.FSR + 2],
      ['a floating-point register', layout.FSR + 2, layout.WINDOW],
      ['%cwp', layout.WINDOW, layout.WINDOW + 1],
      ['another window', layout.TBA, layout.REGISTER_FILE_END],
      ['the address of the fault', layout.FAULT_ADDRESS, layout.DATA_TAG_ACCESS + 2],
      ['a privileged register', layout.ASI, layout.GLOBAL_BANKS_END],
      ['%fprs', layout.FPRS, layout.FPRS + 1],
    ];
  },

  map(_machine, { state }, mappings) {
    for (const [index, { address, physical, use }] of mappings.entries()) {
      for (const tlb of [layout.INSTRUCTION_TLB, layout.DATA_TLB]) {
        const entry = tlb + 4 * index;
        writeAddress(state, entry, address);
        state.set(
          [physical | RIGHTS[use], (use === 'code') === (tlb === layout.INSTRUCTION_TLB) ? VALID : 0],
          entry + 2,
        );
      }
    }
  },

  arrange(machine, { state }, start) {
    const { number, random, values } = start;
    const cpu = machine.cpu as SparcCpu;
    for (let turns = 8 + random.below(8); turns > 0; turns--) {
      turnWindows(state, 1);
      for (let register = 1; register < 32; register++) cpu.writeRegister(register, ...halves(registerValue(start)));
    }
    for (let word = layout.FSR + 2; word < layout.WINDOW; word++) state[word] = random.below(2 ** 32);
    const plain = number < 4 || random.oneIn(2);
    const [canSave, canRestore, other, clean] = plain ? WINDOWS[0] : random.pick(WINDOWS);
    state.set([canSave, canRestore, other, 0, clean], layout.CANSAVE);

    // icc and xcc each go through all their values, and so do the four fcc, no two in step.
    cpu.conditionCodes = (number & 15) | (((7 * number + 3 + 5 * (number >> 4)) & 15) << 4);
    state.set([(number & 3) << 10, (((number >> 2) & 15) | (random.below(4) << 4)) & 0x3f], layout.FSR);
    state[layout.FPRS] = plain || !random.oneIn(4) ? FLOAT_ENABLED : 0;
    state[layout.ASI] = ASI_PRIMARY;
    if (start.user) state[layout.PSTATE] &= ~layout.Pstate.PRIVILEGED;
    cpu.pc = start.pc;
    // Some are in the delay slot of a branch that has been taken.
    cpu.npc = number % 5 === 2 ? Number(values.target()) : start.pc + 4;
  },

  inDelaySlot: (state) => state[layout.NPC] !== ((state[layout.PC] + 4) | 0),

  settle({ cpu }, copy) {
    copy[layout.ICC] = (cpu as SparcCpu).conditionCodes;
  },

  /** wrpr, and every access to an alternate space, which is how the MMU and physical memory are reached. */
  upsetsMachine(bytes) {
    return Array.from({ length: bytes.length / 4 }, (_, index) => wordAt(bytes, 4 * index)).some((word) => {
      const [op, op3] = [word >>> 30, (word >> 19) & 0x3f];
      return (op === 2 && op3 === 0x32) || (op === 3 && (op3 & 0x10) !== 0 && !(word & 0x2000) && !(word & 0x1000));
    });
  },

  forms: sparcForms,
};
