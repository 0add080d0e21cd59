/** Reads an instruction through the page tables, with what it takes to carry it out as well as to move it. */
import type { Address } from '../cpu.js';
import type { Memory } from '../memory.js';
import { decodeX86, Prefix, type X86Instruction } from './decode.js';
import { PAGE_SIZE, walk } from './mmu.js';

export const MAX_LENGTH = 15;

/** The prefix that chooses among the vector instructions of one opcode. Their tables list them in this order. */
export const enum Selector {
  None,
  Size,
  Repeat,
  RepeatNotZero,
}

export const enum PrefixByte {
  /** %ds, which means nothing in long mode. */
  Idle = 0x3e,
  Fs = 0x64,
  Gs = 0x65,
  Size = 0x66,
  Lock = 0xf0,
  RepeatNotZero = 0xf2,
  Repeat = 0xf3,
}

export const REX_R = 4;

export interface Fetched {
  readonly decoded: X86Instruction;
  /** A copy. */
  readonly bytes: Uint8Array;
  /** How many bytes of prefixes there are. A REX prefix that counts is the last of them. */
  readonly opcodeAt: number;
  readonly rex: number;
  readonly selector: Selector;
  /** Whether the prefixes name more than one selector. */
  readonly ambiguous: boolean;
  readonly segment: PrefixByte.Fs | PrefixByte.Gs | PrefixByte.Idle;
  /** ModRM's rrr, with REX. */
  readonly reg: number;
}

function isRex(byte: number): boolean {
  return byte >> 4 === 0b0100;
}

const LEGACY_PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3];
export const IS_PREFIX = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(isRex(byte) || LEGACY_PREFIXES.includes(byte)),
);

/** There is none if the bytes are no instruction, or are not all mapped. */
export function fetchInstruction(state: Int32Array, memory: Memory, address: Address): Fetched | undefined {
  const bytes = fetchBytes(state, memory, address, MAX_LENGTH);
  const decoded = decodeX86(bytes, 0);
  if (decoded === undefined) return undefined;

  let selector = Selector.None;
  let selectors = 0;
  let segment: Fetched['segment'] = PrefixByte.Idle;
  let opcodeAt = 0;
  for (; IS_PREFIX[bytes[opcodeAt]]; opcodeAt++) {
    const byte = bytes[opcodeAt];
    if (byte === PrefixByte.Fs || byte === PrefixByte.Gs) segment = byte;
    if (byte === PrefixByte.Size) selectors |= 1 << Selector.Size;
    if (byte === PrefixByte.Repeat) selector = Selector.Repeat;
    if (byte === PrefixByte.RepeatNotZero) selector = Selector.RepeatNotZero;
    if (selector !== Selector.None) selectors |= 1 << selector;
  }
  if (selector === Selector.None && selectors !== 0) selector = Selector.Size;
  const rex = opcodeAt > 0 && isRex(bytes[opcodeAt - 1]) ? bytes[opcodeAt - 1] : 0;
  const reg = decoded.extension | (rex & REX_R ? 8 : 0);
  const ambiguous = (selectors & (selectors - 1)) !== 0;
  return { decoded, bytes: bytes.slice(0, decoded.length), opcodeAt, rex, selector, ambiguous, segment, reg };
}

/** Up to `length` bytes, as far as they are mapped. */
export function fetchBytes(state: Int32Array, memory: Memory, address: Address, length: number): Uint8Array {
  const physical = walk(state, memory, address, 0);
  const inPage = Math.min(length, PAGE_SIZE - (physical % PAGE_SIZE));
  if (!memory.contains(physical, inPage)) return new Uint8Array(0);
  const bytes = memory.bytes.subarray(physical, physical + inPage);
  if (inPage === length) return bytes;
  return Uint8Array.of(...bytes, ...fetchBytes(state, memory, address + inPage, length - inPage));
}

/** In bytes, for an instruction that has a size of 16, 32 or 64 bits. */
export function operandSize({ prefixes }: X86Instruction): number {
  if (prefixes & Prefix.REX_W) return 8;
  return prefixes & Prefix.OPERAND_16 ? 2 : 4;
}
