/** x86-64 instructions, as site analysis sees them. */
import {
  decodeX86,
  isNop,
  NO_REGISTER,
  Opcode,
  Prefix,
  RIP,
  type X86Instruction,
} from '../../../emulator/x86/decode.js';
import type { Flow, Reader, Step } from '../reader.js';

interface X86Step extends Step {
  readonly decoded: X86Instruction;
}

const INT = 0xcd;
const TRAPS = new Set<number>([Opcode.SYSCALL, Opcode.INT3, INT, Opcode.HLT]);
const POPF = 0x9d;
const UD2 = 0x0f0b;
const SS = 2;
/** The conditional jumps are 7x, and 0f 8x. */
const [CALL, JUMP, SHORT_JUMP] = [0xe8, 0xe9, 0xeb];

/** A copy must reach a RIP-relative operand with 32 bits too, and copies are kept within this distance of the text. */
const MAX_DISPLACEMENT = 2 ** 30;

function whyUnmovable({ opcode, flow, prefixes, extension, memory }: X86Instruction): string | undefined {
  if (opcode === Opcode.STI || (opcode === Opcode.MOV_TO_SEGMENT && extension === SS)) {
    return 'it holds off interrupts until the next instruction has run';
  }
  if (opcode === POPF) return 'it may set the trap flag, which takes effect after the next instruction';
  if ((flow === 'stop' && opcode !== UD2) || opcode === Opcode.SYSENTER) return 'it changes segment or privilege';
  if (memory?.base === RIP && (prefixes & Prefix.ADDRESS_32 || Math.abs(memory.displacement) > MAX_DISPLACEMENT)) {
    return 'a copy could not reach its RIP-relative operand';
  }
  if (flow === 'next' || flow === 'stop') return undefined;
  if (opcode === Opcode.XBEGIN) return 'it starts a transaction';
  // The linker puts a harmless address-size prefix on direct calls. Elsewhere these change what a branch does.
  const addressed = memory !== undefined || (opcode >= Opcode.LOOPNE && opcode <= Opcode.JRCXZ);
  const refused = Prefix.OPERAND_16 | Prefix.LOCK | (addressed ? Prefix.ADDRESS_32 | Prefix.SEGMENT : 0);
  return prefixes & refused ? 'it is a branch with a prefix that is not emulated' : undefined;
}

export const x86Reader: Reader = {
  alignment: 1,
  littleEndian: true,
  tableFormats: [
    { size: 8, relative: false },
    { size: 4, relative: true },
  ],

  step(code, address, end): X86Step | undefined {
    const region = code.regionAt(address);
    const decoded = region && decodeX86(region.bytes, address - region.start, end - region.start);
    if (!decoded) return undefined;
    const flow: Flow = TRAPS.has(decoded.opcode) ? 'trap' : decoded.flow;
    const next = address + decoded.length;
    const direct = flow === 'branch' || flow === 'jump' || flow === 'call';
    const unmovable = whyUnmovable(decoded);
    return {
      address,
      length: decoded.length,
      flow,
      target: direct ? next + decoded.immediate : undefined,
      next,
      padding: isNop(decoded) || decoded.opcode === Opcode.INT3,
      unmovable,
      unwatchable: unmovable,
      decoded,
    };
  },

  possibleJumps(bytes, listener) {
    for (let at = 0; at + 1 < bytes.length; at++) {
      const opcode = bytes[at];
      const isNear = opcode === CALL || opcode === JUMP || (opcode >> 4 === 8 && bytes[at - 1] === 0x0f);
      if (opcode === SHORT_JUMP || opcode >> 4 === 7) listener(at + 2 + ((bytes[at + 1] << 24) >> 24));
      else if (isNear)
        listener(at + 5 + (bytes[at + 1] | (bytes[at + 2] << 8) | (bytes[at + 3] << 16) | (bytes[at + 4] << 24)));
    }
  },

  // An x86 instruction holds a whole address, so nothing needs carrying from one to the next.
  evaluate(_code, step, constants, listener) {
    const { memory, opcode, immediate } = (step as X86Step).decoded;
    if (step.padding) return constants;
    if (memory?.base === RIP) listener(step.next + memory.displacement, opcode !== Opcode.LEA);
    else if (memory) listener(memory.displacement, memory.base === NO_REGISTER && opcode !== Opcode.LEA);
    if (step.target === undefined) listener(immediate, false);
    return constants;
  },
};
