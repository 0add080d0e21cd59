/** Every form of SPARC V9 instruction, made from the manual's formats and not from the decoder's tables. */
import { bytesOfWords } from '../../emulator/sparc/decode.js';
import type { Random } from '../random.js';
import type { Form } from './isa.js';

const range = (count: number) => Array.from({ length: count }, (_, index) => index);

const [G1, O0, SP, O7, L1, I0, I1, I7] = [1, 8, 14, 15, 17, 24, 25, 31];
const [OR, RD, FPOP1, FPOP2, JMPL, RETURN, SAVE, RESTORE] = [0x02, 0x28, 0x34, 0x35, 0x38, 0x39, 0x3c, 0x3d];
const NOP = 0x01000000;
/** In instructions: within the function, beyond it, and the ends of the narrowest field. */
const DISTANCES = [2, 5, -6, 0x100, -0x100, 0x7fff, -0x8000];

const immediate = (value: number) => 0x2000 | (value & 0x1fff);
const format3 = (op: number, op3: number, rd: number, rs1: number, rest: number) =>
  (op << 30) | (rd << 25) | (op3 << 19) | (rs1 << 14) | rest;
const call = (distance: number) => (1 << 30) | (distance & 0x3fffffff);

const turnsWindow = (word: number) => word >>> 30 === 2 && [SAVE, RESTORE].includes((word >> 19) & 0x3f);

export function* sparcForms(random: Random, long: boolean): Iterable<Form> {
  for (const word of emulated(random)) yield { bytes: bytesOfWords(word), conditional: true };
  for (const pair of withDelaySlots(random)) yield { bytes: bytesOfWords(...pair), turnsWindow: turnsWindow(pair[1]) };
  for (const word of everyOpcode(random, long)) yield { bytes: bytesOfWords(word) };
}

/** `head` is the annul bit and the condition. Each of these gives the rest of one kind of branch. */
const BRANCHES: readonly ((distance: number, random: Random) => number)[] = [
  ...[2, 6].map((op2) => (distance: number) => (op2 << 22) | (distance & 0x3fffff)),
  ...[0x4, 0x5, 0x6, 0x14, 0x15, 0x16, 0x17].map((op2AndCodes) => (distance: number, random: Random) => {
    return (op2AndCodes << 20) | (random.below(2) << 19) | (distance & 0x7ffff);
  }),
  (distance, random) => (3 << 22) | (((distance >> 14) & 3) << 20) | (random.below(32) << 14) | (distance & 0x3fff),
];

function* emulated(random: Random): Iterable<number> {
  for (const branch of BRANCHES) {
    for (const head of range(32)) yield (head << 25) | branch(random.pick(DISTANCES), random);
  }
  for (const branch of BRANCHES.slice(0, 3))
    yield* [0x3ffff, -0x40000, 0x1fffff].map((far) => (8 << 25) | branch(far, random));
  yield* [...DISTANCES, 0x1fffffff, -0x20000000].map(call);
  for (const value of [0, 1, 0x1fffff, 0x200000, 0x3fffff]) yield (random.below(32) << 25) | (4 << 22) | value;
  for (const rd of [0, O7, L1]) {
    yield format3(2, RD, rd, 5, 0);
    for (const op3 of [JMPL, RETURN, SAVE, RESTORE]) {
      for (const operand of [immediate(8), immediate(-0x1000), immediate(2), 0, I1]) {
        yield format3(2, op3, rd, random.pick([G1, O7, SP, I7]), operand);
      }
    }
  }
}

/** A function is left by such a pair, and what the slot does to the transfer's registers matters. */
function* withDelaySlots(random: Random): Iterable<[number, number]> {
  const through = [G1, O0, O7, L1, I0, I1, I7];
  const transfers = [
    ...through.flatMap((rs1) => [immediate(8), immediate(0), I1].map((rest) => format3(2, JMPL, 0, rs1, rest))),
    ...[O7, G1].map((rd) => format3(2, JMPL, rd, G1, 0)),
    ...through.map((rs1) => format3(2, RETURN, 0, rs1, immediate(8))),
    ...[5, 0x100].flatMap((distance) => [
      call(distance),
      ...[0x00, 0x08, 0x09, 0x18, 0x19].map((head) => (head << 25) | BRANCHES[0](distance, random)),
    ]),
  ];
  const slots = [
    NOP,
    format3(2, SAVE, SP, SP, immediate(-176)),
    format3(2, RD, O0, 5, 0),
    format3(2, 0x3a, 8, 0, immediate(0x6d)),
    ...[0, O0, O7].map((rd) => format3(2, RESTORE, rd, I0, immediate(4))),
    ...through.map((rd) => format3(2, OR, rd, L1, immediate(4))),
    ...[G1, O7].map((rd) => (rd << 25) | (4 << 22) | 0x123),
    // ldx, ldd, stx, ldstub and casx.
    ...[0x0b, 0x03, 0x0e, 0x0d].flatMap((op3) => [0, O0, I0].map((rd) => format3(3, op3, rd, L1, immediate(0)))),
    format3(3, 0x3e, O0, L1, 0x1000),
  ];
  for (const transfer of transfers) for (const slot of slots) yield [transfer, slot];
  // Whatever the slot is, it has the target's register for its rd, or for the second of a pair. %l1 is an address.
  for (const op3 of range(64).filter((each) => each < JMPL || each === 0x3c || each === 0x3e)) {
    for (const [target, rd] of [
      [O0, O0],
      [I1, I0],
    ]) {
      if (op3 < JMPL) yield [format3(2, JMPL, 0, target, immediate(8)), format3(2, op3, rd, L1, immediate(4))];
      yield [
        format3(2, JMPL, 0, target, immediate(8)),
        format3(3, op3, rd, L1, op3 >= 0x3c || op3 & 0x10 ? 0x1000 : immediate(0)),
      ];
    }
  }
}

function* everyOpcode(random: Random, long: boolean): Iterable<number> {
  const register = () => random.below(16) * 2;
  for (const _ of range(long ? 40 : 2)) {
    for (const op3 of range(64)) {
      for (const op of [2, 3]) {
        yield format3(op, op3, register(), random.below(32), immediate(8 * random.below(16) - 64));
        yield format3(op, op3, register(), random.below(32), (op === 3 ? 0x1000 : 0) | random.below(32));
      }
    }
  }
  for (const source of range(32)) yield* [RD, 0x2a].map((op3) => format3(2, op3, O0, source, 0));
  for (const op3 of [FPOP1, FPOP2]) yield* range(256).map((opf) => format3(2, op3, 0, 4, (opf << 5) | 8));
}
