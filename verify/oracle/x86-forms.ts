/**
 * Every form of x86-64 instruction, made from the encoding's structure and not from the decoder's tables.
 *
 * A form may stop short. The traps that follow it then serve as the rest of its operands, so that nothing here needs to
 * know an instruction's length, and the processor alone says where it ends.
 */
import type { Random } from '../random.js';
import type { Form } from './isa.js';

const range = (start: number, count: number) => Array.from({ length: count }, (_, index) => start + index);
const int32 = (value: number) => [0, 8, 16, 24].map((shift) => (value >> shift) & 0xff);

const LEGACY_PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3];
const PREFIXES = [
  ...LEGACY_PREFIXES.map((prefix) => [prefix]),
  [0x41],
  [0x48],
  [0x66, 0x48],
  [0x41, 0x3e],
  [0x48, 0x66],
];
const NO_OPCODES = new Set([...LEGACY_PREFIXES, ...range(0x40, 16), 0x0f]);
/** Their ModRM byte selects the operation, and may decide whether an immediate follows. */
const GROUPS = new Set([0x80, 0x81, 0x83, 0x8e, 0x8f, 0xc6, 0xc7, 0xf6, 0xf7, 0xfe, 0xff, ...range(0xd8, 8)]);
/** After 0f, these take only registers. Hardware refuses a memory operand, and the engine reads it as a register. */
const REGISTERS_ONLY = new Set([0x50, 0x71, 0x72, 0x73, 0x78, 0x79, 0xc5, 0xd6, 0xd7, 0xf7]);
const SHORT = [0, 0x10, 0x7f, 0x80, 0xe0];
const NEAR = [0, 0x10, -0x30, 0x1234, 0x7fffffff, -0x80000000];

export function* x86Forms(random: Random, long: boolean): Iterable<Form> {
  for (const bytes of transfers(random)) yield { bytes: Uint8Array.from(bytes), conditional: true };
  for (const bytes of indirect(random, long)) yield { bytes: Uint8Array.from(bytes) };
  for (const bytes of everyOpcode(random, long)) yield { bytes: Uint8Array.from(bytes) };
}

/** Whatever a provider has reason to emulate. */
function* transfers(random: Random): Iterable<number[]> {
  for (const opcode of [...range(0x70, 16), ...range(0xe0, 4)]) yield [opcode, random.pick(SHORT.slice(1))];
  for (const opcode of range(0x80, 16)) yield [0x0f, opcode, ...int32(random.pick(NEAR.slice(1)))];
  for (const distance of SHORT) yield [0xeb, distance];
  for (const distance of NEAR) yield* [0xe8, 0xe9].map((opcode) => [opcode, ...int32(distance)]);
  yield* [
    [0xc3],
    [0xc2, 8, 0],
    [0xc2, 0xf9, 0x7f],
    [0xc2, 0, 0x80],
    [0x0f, 0x05],
    [0x54],
    [0x55],
    [0xff, 0xd0],
    [0xff, 0xe1],
  ];
  yield* [0x14, 0x24].map((modrm) => [0xff, modrm, 0x24]);
}

/** Calls and jumps through every way of naming an operand, and what is emulated under every prefix. */
function* indirect(random: Random, long: boolean): Iterable<number[]> {
  const displacement = (mod: number) => (mod === 1 ? [random.pick([8, 0xf8, 3])] : int32(random.pick([16, -24, 5])));
  const operands = range(0, 4).flatMap((mod) =>
    range(0, 8).flatMap((rm) => {
      const sibs =
        mod < 3 && rm === 4 ? range(0, long ? 256 : 48).map((sib) => [long ? sib : random.below(256)]) : [[]];
      return sibs.map((sib: number[]) => {
        const hasDisplacement = mod === 1 || mod === 2 || (mod === 0 && ((sib[0] ?? rm) & 7) === 5);
        return [(mod << 6) | rm, ...sib, ...(hasDisplacement ? displacement(mod) : [])];
      });
    }),
  );
  for (const [modrm, ...rest] of operands) {
    for (const operation of [2, 4]) yield [0x40 | random.below(4), 0xff, modrm | (operation << 3), ...rest];
  }
  const emulated = [
    ...[
      [0x74, 0x10],
      [0xe2, 0x10],
      [0xe3, 0x10],
      [0xe0, 0x10],
      [0xeb, 0x10],
      [0xe8],
      [0xc3],
      [0xff, 0x13],
      [0xff, 0xe3],
    ],
    ...[
      ...range(0x50, 8).map((push) => [push]),
      [0x90],
      [0x0f, 0x1f, 0x00],
      [0x0f, 0x05],
      [0x8b, 0x05, ...int32(0x4000)],
    ],
  ];
  for (const prefix of PREFIXES) yield* emulated.map((instruction) => [...prefix, ...instruction]);
}

/** Each opcode of each map with a register, a RIP-relative operand and one through a register. */
function* everyOpcode(random: Random, long: boolean): Iterable<number[]> {
  const opcodes = [
    ...range(0, 256).flatMap((opcode) => (NO_OPCODES.has(opcode) ? [] : [[opcode]])),
    ...range(0, 256).flatMap((opcode) => (opcode === 0x38 || opcode === 0x3a ? [] : [[0x0f, opcode]])),
    ...[0x38, 0x3a].flatMap((map) => range(0, long ? 256 : 0x44).map((opcode) => [0x0f, map, opcode])),
  ];
  for (const opcode of opcodes) {
    const operations = opcode.length === 1 && GROUPS.has(opcode[0]) ? range(0, 8) : [1];
    const prefixes = long ? [[], ...PREFIXES] : [[], [0x66], [0x48], [random.pick([0x67, 0xf2, 0xf3])]];
    for (const prefix of opcode.length === 3 && !long ? [[0x66]] : prefixes) {
      for (const operation of operations) {
        // With the operation 1, the first of these is the trap itself, so it also serves an opcode with no ModRM.
        yield [...prefix, ...opcode, 0xc4 | (operation << 3)];
        if (opcode.length === 2 && REGISTERS_ONLY.has(opcode[1])) continue;
        if (prefix.length > 0 && opcode.length < 3 && !long) continue;
        yield [...prefix, ...opcode, 0x05 | (operation << 3), ...int32(0x4000 + 16 * random.below(256))];
        yield [...prefix, ...opcode, 0x03 | (operation << 3)];
      }
    }
  }
}
