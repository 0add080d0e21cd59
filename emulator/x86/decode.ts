/**
 * Finds the length of an x86-64 instruction, where it sends control and which memory it names. That is all that a
 * provider needs in order to move one. For text, see disassemble.ts.
 *
 *   prefixes   REX        opcode           ModRM        SIB          displacement   immediate
 *   0 or more  0100 WRXB  [0f [38|3a]] xx  mm rrr bbb   ss iii bbb   0, 1 or 4      0 to 8
 */

export type X86Flow =
  | 'next'
  /** Conditional: jcc, loop, jrcxz, xbegin. */
  | 'branch'
  | 'jump'
  | 'call'
  | 'indirect-jump'
  | 'indirect-call'
  | 'return'
  /** Nothing says that the next byte is code: ud2, iret, sysret, far jumps and returns. */
  | 'stop';

export const NO_REGISTER = -1;
/** As the base of a memory operand: the address of the next instruction. */
export const RIP = 16;

export interface X86Instruction {
  readonly length: number;
  readonly flow: X86Flow;
  /** With its escape bytes: 0xc3, 0x0f05, 0x0f3800. A VEX or EVEX instruction has the escapes that it implies. */
  readonly opcode: number;
  /** A set of Prefix bits. */
  readonly prefixes: number;
  /** ModRM's rrr, without REX: for many opcodes it selects the operation. */
  readonly extension: number;
  /** The register that ModRM's bbb or the opcode's low bits name. */
  readonly register: number;
  readonly memory: MemoryOperand | undefined;
  /** Sign-extended. For a relative branch, the distance from the next instruction. */
  readonly immediate: number;
}

export interface MemoryOperand {
  readonly base: number;
  readonly index: number;
  readonly scale: number;
  readonly displacement: number;
  /** Where the displacement lies within the instruction. */
  readonly displacementAt: number;
}

export const Prefix = {
  OPERAND_16: 1,
  ADDRESS_32: 2,
  LOCK: 4,
  REPEAT: 8,
  /** %fs or %gs. The other segment prefixes mean nothing in long mode. */
  SEGMENT: 16,
  REX_W: 32,
  VECTOR: 64,
} as const;

export const Opcode = {
  PUSH: 0x50,
  LEA: 0x8d,
  MOV_TO_SEGMENT: 0x8e,
  NOP: 0x90,
  MOV_IMMEDIATE: 0xb8,
  RET_AND_POP: 0xc2,
  RET: 0xc3,
  XBEGIN: 0xc7,
  INT3: 0xcc,
  LOOPNE: 0xe0,
  LOOPE: 0xe1,
  LOOP: 0xe2,
  JRCXZ: 0xe3,
  CALL: 0xe8,
  JMP: 0xe9,
  JMP_SHORT: 0xeb,
  HLT: 0xf4,
  STI: 0xfb,
  GROUP_5: 0xff,
  SYSCALL: 0x0f05,
  SYSENTER: 0x0f34,
  LONG_NOP: 0x0f1f,
} as const;

const MAX_LENGTH = 15;
const REX_B = 1;
const REX_X = 2;
const REX_W = 8;

/*
 * What follows each opcode, sixteen opcodes to a row.
 *
 *   .  nothing      b  8 bits     z  16 or 32 bits        o  an address      x  not an instruction
 *   m  ModRM        w  16 bits    v  16, 32 or 64 bits    e  16 and 8 bits   -  a prefix or an escape
 *   B  ModRM and b  Z  ModRM and z    d  32 bits          t  ModRM, and an immediate if the operation is `test`
 */
const ONE_BYTE_FORMS = [
  'mmmmbzxxmmmmbzx-', // 00  add, or
  'mmmmbzxxmmmmbzxx', // 10  adc, sbb
  'mmmmbz-xmmmmbz-x', // 20  and, sub
  'mmmmbz-xmmmmbz-x', // 30  xor, cmp
  '----------------', // 40  REX
  '................', // 50  push, pop
  'xx-m----zZbB....', // 60  movsxd, push, imul, ins, outs
  'bbbbbbbbbbbbbbbb', // 70  jcc
  'BZxBmmmmmmmmmmmm', // 80  arithmetic, test, xchg, mov, lea
  '..........x.....', // 90  xchg, pushf, popf
  'oooo....bz......', // a0  mov, strings
  'bbbbbbbbvvvvvvvv', // b0  mov
  'BBw.--BZe.w..bx.', // c0  shifts, ret, mov, enter, int
  'mmmmxxx.mmmmmmmm', // d0  shifts, x87
  'bbbbbbbbddxb....', // e0  loop, in, out, call, jmp
  '-.--..tt......mm', // f0  hlt, test, mul, flags, indirect call and jmp
].join('');

const TWO_BYTE_FORMS = [
  'mmmmx.....x.xm.B', // 0f 00  system, syscall, ud2
  'mmmmmmmmmmmmmmmm', // 0f 10  SSE moves, hints
  'mmmmxxxxmmmmmmmm', // 0f 20  control registers, SSE
  '......x.-x-xxxxx', // 0f 30  wrmsr, rdtsc
  'mmmmmmmmmmmmmmmm', // 0f 40  cmov
  'mmmmmmmmmmmmmmmm', // 0f 50  SSE
  'mmmmmmmmmmmmmmmm', // 0f 60  SSE
  'BBBBmmm.mmmmmmmm', // 0f 70  shuffles, shifts
  'dddddddddddddddd', // 0f 80  jcc
  'mmmmmmmmmmmmmmmm', // 0f 90  setcc
  '...mBmxx...mBmmm', // 0f a0  cpuid, bt, shld
  'mmmmmmmmmmBmmmmm', // 0f b0  cmpxchg, movzx
  'mmBmBBBm........', // 0f c0  xadd, bswap
  'mmmmmmmmmmmmmmmm', // 0f d0  SSE
  'mmmmmmmmmmmmmmmm', // 0f e0  SSE
  'mmmmmmmmmmmmmmmm', // 0f f0  SSE
].join('');

const PREFIX_BITS = new Int8Array(256).fill(-1);
for (const ignored of [0x26, 0x2e, 0x36, 0x3e]) PREFIX_BITS[ignored] = 0;
PREFIX_BITS[0x64] = PREFIX_BITS[0x65] = Prefix.SEGMENT;
PREFIX_BITS[0x66] = Prefix.OPERAND_16;
PREFIX_BITS[0x67] = Prefix.ADDRESS_32;
PREFIX_BITS[0xf0] = Prefix.LOCK;
PREFIX_BITS[0xf2] = PREFIX_BITS[0xf3] = Prefix.REPEAT;

/** The escape bytes that a VEX or EVEX prefix stands for, by its map number. */
const VECTOR_ESCAPES = [undefined, 0x0f00, 0x0f3800, 0x0f3a00];

/** retf, iret, sysret, sysexit, rsm and the three undefined instructions. */
const STOPS = new Set([0xca, 0xcb, 0xcf, 0x0f07, 0x0f35, 0x0faa, 0x0f0b, 0x0fb9, 0x0fff]);

/** Decodes the instruction at `bytes[start]`. There is none if the bytes are invalid, or run past `end`. */
export function decodeX86(bytes: Uint8Array, start: number, end = bytes.length): X86Instruction | undefined {
  const limit = Math.min(end, start + MAX_LENGTH);
  let at = start;
  let prefixes = 0;
  let rex = 0;
  for (; at < limit; at++) {
    if (bytes[at] >> 4 === 0b0100) {
      rex = bytes[at];
    } else if (PREFIX_BITS[bytes[at]] >= 0) {
      prefixes |= PREFIX_BITS[bytes[at]];
      rex = 0; // REX counts only directly before the opcode.
    } else break;
  }
  if (at >= limit) return undefined;

  let opcode = bytes[at++];
  if (opcode === 0x0f) {
    opcode = 0x0f00 | bytes[at++];
    if (opcode === 0x0f38 || opcode === 0x0f3a) opcode = (opcode << 8) | bytes[at++];
  } else if (opcode === 0xc5) {
    // c5 Rvvvvlpp
    prefixes |= Prefix.VECTOR;
    opcode = 0x0f00 | bytes[at + 1];
    at += 2;
  } else if (opcode === 0xc4 || opcode === 0x62) {
    // c4 RXBmmmmm Wvvvvlpp, or 62 RXBR0mmm Wvvvv1pp zllbVaaa. R, X and B are stored inverted.
    const escapes = VECTOR_ESCAPES[bytes[at] & (opcode === 0xc4 ? 0b11111 : 0b1111)];
    if (escapes === undefined) return undefined;
    prefixes |= Prefix.VECTOR;
    rex = (~bytes[at] >> 5) & 0b111;
    at += opcode === 0xc4 ? 2 : 3;
    opcode = escapes | bytes[at++];
  }
  if (rex & REX_W) prefixes = (prefixes | Prefix.REX_W) & ~Prefix.OPERAND_16;

  const form = formOf(opcode);
  if (form === 'x' || form === '-') return undefined;

  let extension = 0;
  let register = (opcode & 0b111) | (rex & REX_B ? 8 : 0);
  let memory: MemoryOperand | undefined;
  if (form === 'm' || form === 'B' || form === 'Z' || form === 't') {
    const modrm = bytes[at];
    extension = (modrm >> 3) & 0b111;
    // A move to or from a control or debug register never names memory, whatever its mm says.
    if (modrm >> 6 === 0b11 || opcode >> 2 === 0x0f20 >> 2) {
      register = (modrm & 0b111) | (rex & REX_B ? 8 : 0);
      at++;
    } else {
      register = NO_REGISTER;
      memory = decodeMemory(bytes, start, at, rex);
      at = start + memory.displacementAt + displacementSize(modrm, memory.base);
    }
  }

  const size = immediateSize(form, opcode, extension, prefixes);
  const flow = flowOf(opcode, extension, prefixes);
  if (at + size > limit || flow === undefined) return undefined;
  const immediate = signedAt(bytes, at, size);
  return { length: at + size - start, flow, opcode, prefixes, extension, register, memory, immediate };
}

function formOf(opcode: number): string {
  if (opcode <= 0xff) return ONE_BYTE_FORMS[opcode];
  if (opcode <= 0x0fff) return TWO_BYTE_FORMS[opcode & 0xff];
  return opcode >> 8 === 0x0f3a ? 'B' : 'm';
}

function decodeMemory(bytes: Uint8Array, start: number, modrmAt: number, rex: number): MemoryOperand {
  const modrm = bytes[modrmAt];
  const hasSib = (modrm & 0b111) === 0b100;
  let base = modrm & 0b111;
  let index = NO_REGISTER;
  let scale = 1;
  if (hasSib) {
    const sib = bytes[modrmAt + 1];
    scale = 1 << (sib >> 6);
    index = ((sib >> 3) & 0b111) | (rex & REX_X ? 8 : 0);
    if (index === 0b100) index = NO_REGISTER;
    base = sib & 0b111;
  }
  if (modrm >> 6 === 0 && base === 0b101) base = hasSib ? NO_REGISTER : RIP;
  else if (rex & REX_B) base |= 8;

  const at = modrmAt + (hasSib ? 2 : 1);
  const displacement = signedAt(bytes, at, displacementSize(modrm, base));
  return { base, index, scale, displacement, displacementAt: at - start };
}

function displacementSize(modrm: number, base: number): number {
  if (modrm >> 6 === 0b01) return 1;
  return modrm >> 6 === 0b10 || base === RIP || base === NO_REGISTER ? 4 : 0;
}

function immediateSize(form: string, opcode: number, extension: number, prefixes: number): number {
  // With a prefix, vmread's opcode is AMD's extrq or insertq.
  if (opcode === 0x0f78 && prefixes & (Prefix.OPERAND_16 | Prefix.REPEAT | Prefix.REX_W)) return 2;
  const wordSize = prefixes & Prefix.OPERAND_16 ? 2 : 4;
  switch (form) {
    case 'b':
    case 'B':
      return 1;
    case 'w':
      return 2;
    case 'e':
      return 3;
    case 'd':
    case 'z':
    case 'Z':
      return wordSize;
    case 'v':
      return prefixes & Prefix.REX_W ? 8 : wordSize;
    case 'o':
      return prefixes & Prefix.ADDRESS_32 ? 4 : 8;
    case 't':
      if (extension > 1) return 0;
      return opcode & 1 ? wordSize : 1;
    default:
      return 0;
  }
}

const GROUP_5_FLOWS: readonly (X86Flow | undefined)[] = [
  'next', // inc
  'next', // dec
  'indirect-call',
  'stop', // far call
  'indirect-jump',
  'stop', // far jmp
  'next', // push
  undefined,
];

function flowOf(opcode: number, extension: number, prefixes: number): X86Flow | undefined {
  if (prefixes & Prefix.VECTOR) return 'next';
  if (opcode >> 4 === 0x7 || opcode >> 4 === 0x0f8) return 'branch';
  if (opcode >= Opcode.LOOPNE && opcode <= Opcode.JRCXZ) return 'branch';
  switch (opcode) {
    case Opcode.XBEGIN:
      return extension === 0b111 ? 'branch' : 'next';
    case Opcode.JMP:
    case Opcode.JMP_SHORT:
      return 'jump';
    case Opcode.CALL:
      return 'call';
    case Opcode.RET:
    case Opcode.RET_AND_POP:
      return 'return';
    case Opcode.GROUP_5:
      return GROUP_5_FLOWS[extension];
    default:
      return STOPS.has(opcode) ? 'stop' : 'next';
  }
}

/** A little-endian signed number. One of eight bytes is exact within ±2^53. */
function signedAt(bytes: Uint8Array, at: number, size: number): number {
  if (size === 0) return 0;
  let value = (bytes[at + size - 1] << 24) >> 24;
  for (let i = size - 2; i >= 0; i--) value = value * 256 + bytes[at + i];
  return value;
}

/** Whether the instruction does nothing at all, in any of the lengths that assemblers pad with. */
export function isNop({ opcode, prefixes, register }: X86Instruction): boolean {
  if (prefixes & (Prefix.LOCK | Prefix.REPEAT | Prefix.VECTOR)) return false;
  return opcode === Opcode.LONG_NOP || (opcode === Opcode.NOP && register === 0);
}

const CARRY = 1 << 0;
const PARITY = 1 << 2;
export const ZERO_FLAG = 1 << 6;
const SIGN = 1 << 7;
const OVERFLOW = 1 << 11;

/** Whether a jcc is taken. The low four bits of its opcode are `ccc n`: a test, and whether to negate it. */
export function conditionHolds(opcode: number, flags: number): boolean {
  return testFlags((opcode >> 1) & 0b111, flags) !== ((opcode & 1) === 1);
}

function testFlags(test: number, flags: number): boolean {
  const less = ((flags & SIGN) !== 0) !== ((flags & OVERFLOW) !== 0);
  switch (test) {
    case 0b000:
      return (flags & OVERFLOW) !== 0;
    case 0b001:
      return (flags & CARRY) !== 0;
    case 0b010:
      return (flags & ZERO_FLAG) !== 0;
    case 0b011:
      return (flags & (CARRY | ZERO_FLAG)) !== 0;
    case 0b100:
      return (flags & SIGN) !== 0;
    case 0b101:
      return (flags & PARITY) !== 0;
    case 0b110:
      return less;
    default:
      return less || (flags & ZERO_FLAG) !== 0;
  }
}
