/**
 * A very small assembler, for specimens that are generated, or that hold their own addresses. It makes the listings of
 * specimen.ts out of lines such as these:
 *
 *     f:                 a symbol, or if it starts with a dot, only a label
 *     + ifzero .out      the expected verdict, an operation and its operands
 *     + raw 90 0f0b      instructions, as their bytes
 *     - entry4 .out-.top  an operand is a sum of numbers and labels, a register, or as in gas `lo(SUM)` and its kin
 *
 * Both guests have the operations of `Portable`. They keep one value, which starts as the argument and ends as the result.
 */
import type { Address, Architecture } from '../../emulator/cpu.js';
import { bytesOfWords } from '../../emulator/sparc/decode.js';

type Operand = number | { readonly register: number };
/** Gives the bytes of each instruction. Their lengths must not depend on the operands. */
type Operation<Operands extends Operand[] = number[]> = (at: Address, ...operands: Operands) => readonly number[][];

type Portable = Record<
  | 'inc'
  | 'nop'
  | 'ret'
  /** Each of these two comes in a long form, and a short one. */
  | ('jump' | 'hop' | 'ifzero' | 'ifzero-near')
  /** A call stands between `open` and `close`. `call-via` is an indirect one. */
  | ('open' | 'call' | 'call-via' | 'close')
  /** To compute an address, to load the byte there, and to make the value that address. */
  | ('name' | 'read' | 'address')
  /** Eight bytes that decode as a return; and a return that reads them at its return address, and steps over them. */
  | ('data' | 'ret-past')
  | ('trap' | 'illegal')
  /** Jumps through a table of 8-byte addresses, or of 4-byte distances from its start. */
  | ('switch8' | 'switch4' | 'entry8' | 'entry4' | 'align'),
  Operation
>;

const bigEndian = (size: number, value: number) =>
  Array.from({ length: size }, (_, byte) => Number((BigInt(value) >> BigInt(8 * (size - 1 - byte))) & 0xffn));
const littleEndian = (size: number, value: number) => bigEndian(size, value).reverse();
const aligningWith =
  (filling: number): Operation =>
  (at) => [new Array(((-at % 8) + 8) % 8).fill(filling)];

const x86Relative = (opcode: number[], size: number, at: Address, target: Address) => [
  ...opcode,
  ...littleEndian(size, target - (at + opcode.length + size)),
];
const x86Name = (at: Address, target: Address) => x86Relative([0x48, 0x8d, 0x35], 4, at, target);
const X86_TEST = [0x48, 0x85, 0xff];

/** The value is in %rdi, and an address in %rsi. */
const X86: Portable & Record<string, Operation> = {
  inc: (_, amount) => [[0x48, 0x83, 0xc7, amount & 0xff]],
  nop: () => [[0x90]],
  ret: () => [[0x48, 0x89, 0xf8], [0xc3]],
  jump: (at, target) => [x86Relative([0xe9], 4, at, target)],
  hop: (at, target) => [x86Relative([0xeb], 1, at, target)],
  ifzero: (at, target) => [X86_TEST, x86Relative([0x0f, 0x84], 4, at + 3, target)],
  'ifzero-near': (at, target) => [X86_TEST, x86Relative([0x74], 1, at + 3, target)],
  open: () => [[0x55]],
  call: (at, target) => [x86Relative([0xe8], 4, at, target)],
  'call-via': (at, target) => [x86Name(at, target), [0xff, 0xd6]],
  close: () => [[0x5d]],
  name: (at, target) => [x86Name(at, target)],
  read: (at, target) => [x86Relative([0x0f, 0xb6, 0x3d], 4, at, target)],
  address: (at, target) => [x86Relative([0x48, 0x8d, 0x3d], 4, at, target)],
  data: () => [[0x90, 0x48, 0x89, 0xf8, 0x90, 0x90, 0x90, 0xc3]],
  'ret-past': () => [[0x48, 0x8b, 0x04, 0x24], [0x0f, 0xb6, 0x38], [0x48, 0x83, 0x04, 0x24, 0x08], [0xc3]],
  trap: () => [[0x0f, 0x05]],
  illegal: () => [[0x0f, 0x0b]],
  switch8: (at, table) => [x86Name(at, table), [0xff, 0x24, 0xfe]],
  switch4: (at, table) => [x86Name(at, table), [0x48, 0x63, 0x04, 0xbe], [0x48, 0x01, 0xf0], [0xff, 0xe0]],
  entry8: (_, value) => [littleEndian(8, value)],
  entry4: (_, value) => [littleEndian(4, value)],
  align: aligningWith(0x90),
  // These hold a whole address, as code does that is not position-independent.
  'read-absolute': (_, target) => [[0x0f, 0xb6, 0x3c, 0x25, ...littleEndian(4, target)]],
  'name-absolute': (_, target) => [[0x48, 0x8d, 0x34, 0x25, ...littleEndian(4, target)]],
  'name-immediate': (_, target) => [[0x48, 0xc7, 0xc6, ...littleEndian(4, target)]],
  'name-wide': (_, target) => [[0x48, 0xbe, ...littleEndian(8, target)]],
  'switch-absolute': (_, table) => [[0xff, 0x24, 0xfd, ...littleEndian(4, table)]],
};

const [G0, O0, O1, O2, SP, O7, I0] = [0, 8, 9, 10, 14, 15, 24].map((register) => ({ register }));
const field = (operand: Operand) => (typeof operand === 'number' ? 0x2000 | (operand & 0x1fff) : operand.register);
const format3 = (op: number, op3: number) => (rs1: Operand, second: Operand, rd: Operand) =>
  (op << 30) | (field(rd) << 25) | (op3 << 19) | (field(rs1) << 14) | field(second);
/** These take their operands in gas's order, but for the stores, whose register comes last. */
const FORMAT_3 = {
  add: format3(2, 0x00),
  or: format3(2, 0x02),
  xor: format3(2, 0x03),
  sub: format3(2, 0x04),
  subcc: format3(2, 0x14),
  sllx: (rs1: Operand, count: Operand, rd: Operand) => format3(2, 0x25)(rs1, count, rd) | 0x1000,
  jmpl: format3(2, 0x38),
  return: format3(2, 0x39),
  save: format3(2, 0x3c),
  restore: format3(2, 0x3d),
  ldub: format3(3, 0x01),
  ldsw: format3(3, 0x08),
  ldx: format3(3, 0x0b),
  stw: format3(3, 0x04),
  stb: format3(3, 0x05),
  sth: format3(3, 0x06),
  stx: format3(3, 0x0e),
  prefetch: format3(3, 0x2d),
};
const { add, or, subcc, sllx, jmpl, save, restore, ldub, ldsw, ldx } = FORMAT_3;
const NOP = 0x01000000;
const RETL = jmpl(O7, 8, G0);
const rdpc = (rd: Operand) => format3(2, 0x28)({ register: 5 }, G0, rd);
const words = (...each: number[]) => each.map((word) => [...bytesOfWords(word)]);
const transfer = (head: number, mask: number) => (at: Address, target: Address) => head | (((target - at) / 4) & mask);
const brz = (head: number) => (at: Address, target: Address) =>
  transfer(head, 0x3fff)(at, target) | (target < at ? 0x300000 : 0);
/** With no delay slot of their own. */
const TRANSFERS = {
  ba: transfer(0x10800000, 0x3fffff),
  'ba,a': transfer(0x30800000, 0x3fffff),
  bn: transfer(0x00800000, 0x3fffff),
  'bn,a': transfer(0x20800000, 0x3fffff),
  be: transfer(0x02680000, 0x7ffff),
  brz: brz(0x02ca0000),
  'brz,a': brz(0x22ca0000),
  'call-bare': transfer(0x40000000, 0x3fffffff),
};
const sparcName = (at: Address, target: Address) => [rdpc(O1), add(O1, target - at, O1)];

/** The value is in %o0, and an address in %o1. */
const SPARC: Portable & Record<string, Operation | Operation<Operand[]>> = {
  inc: (_, amount) => words(add(O0, amount, O0)),
  nop: () => words(NOP),
  ret: () => words(RETL, NOP),
  jump: (at, target) => words(TRANSFERS.ba(at, target), NOP),
  hop: (at, target) => words(TRANSFERS['ba,a'](at, target)),
  ifzero: (at, target) => words(subcc(O0, 0, G0), TRANSFERS.be(at + 4, target), NOP),
  'ifzero-near': (at, target) => words(TRANSFERS.brz(at, target), NOP),
  open: () => words(save(SP, -176, SP), or(G0, I0, O0)),
  call: (at, target) => words(TRANSFERS['call-bare'](at, target), NOP),
  'call-via': (at, target) => words(...sparcName(at, target), jmpl(O1, 0, O7), NOP),
  close: () => words(restore(O0, G0, O0)),
  name: (at, target) => words(...sparcName(at, target)),
  read: (at, target) => words(...sparcName(at, target), ldub(O1, 0, O0)),
  address: (at, target) => words(rdpc(O0), add(O0, target - at, O0)),
  data: () => [words(RETL, NOP).flat()],
  'ret-past': () => words(ldub(O7, 8, O0), jmpl(O7, 16, G0), NOP),
  trap: () => words(0x91d0206d),
  illegal: () => words(1),
  switch8: (at, table) => words(...sparcName(at, table), sllx(O0, 3, O2), ldx(O1, O2, O2), jmpl(O2, 0, G0), NOP),
  switch4: (at, table) => words(...sparcName(at, table), sllx(O0, 2, O2), ldsw(O1, O2, O2), jmpl(O1, O2, G0), NOP),
  entry8: (_, value) => [bigEndian(8, value)],
  entry4: (_, value) => [bigEndian(4, value)],
  align: aligningWith(0),
  rdpc: (_: Address, rd: Operand) => words(rdpc(rd)),
  sethi: (_: Address, value: Operand, rd: Operand) => words((field(rd) << 25) | NOP | Number(value)),
  ...mapValues(
    FORMAT_3,
    (encode): Operation<Operand[]> =>
      (_, a, b, c) =>
        words(encode(a, b, c)),
  ),
  ...mapValues(
    TRANSFERS,
    (encode): Operation =>
      (at, target) =>
        words(encode(at, target)),
  ),
};

function mapValues<From, To>(record: Record<string, From>, change: (value: From) => To): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, change(value)]));
}

/** The parts of an address that SPARC's instructions have room for. */
const PARTS: Readonly<Record<string, (value: bigint) => bigint>> = {
  hh: (value) => (value >> 42n) & 0x3fffffn,
  hm: (value) => (value >> 32n) & 0x3ffn,
  lm: (value) => (value >> 10n) & 0x3fffffn,
  lo: (value) => value & 0x3ffn,
  hix: (value) => (~value >> 10n) & 0x3fffffn,
  lox: (value) => (value & 0x3ffn) | 0x1c00n,
};

function evaluate(text: string, labels: ReadonlyMap<string, Address>): Operand {
  const [, bank, number] = /^%([goli])(\d)$/.exec(text) ?? [];
  if (bank) return { register: 8 * 'goli'.indexOf(bank) + Number(number) };
  const [, part, inner] = /^(\w+)\((.*)\)$/.exec(text) ?? [];
  if (part) return Number(PARTS[part](BigInt(evaluate(inner, labels) as number)));
  const terms = [...text.matchAll(/(-?)([\w.]+)/g)];
  return terms.reduce((sum, [, sign, term]) => sum + (sign ? -1 : 1) * (labels.get(term) ?? (Number(term) || 0)), 0);
}

/** Lines are parted by newlines or semicolons. */
export function listingOf(architecture: Architecture, source: string, base: Address): string {
  const operations = { x86_64: X86, sparc64: SPARC }[architecture] as Record<string, Operation<Operand[]>>;
  const labels = new Map<string, Address>();
  const pass = () => {
    let at = base;
    return source.split(/[;\n]/).flatMap((line) => {
      const [mark, name, ...operands] = line.trim().split(' ');
      if (mark.endsWith(':')) labels.set(mark.slice(0, -1), at);
      if (!/^[-+RL]$/.test(mark)) return mark === '' || mark.startsWith('.') ? [] : line.trim();
      const instructions =
        name === 'raw'
          ? operands.map((digits) => [...Buffer.from(digits, 'hex')])
          : operations[name](at, ...operands.map((operand) => evaluate(operand, labels)));
      at += instructions.flat().length;
      // R and L belong to the transfer, which is the last instruction but for a delay slot.
      const marked = Math.max(0, instructions.length - (architecture === 'sparc64' ? 2 : 1));
      return instructions.flatMap((bytes, index) => {
        if (bytes.length === 0) return [];
        return `${mark === '-' || index === marked ? mark : '+'}  ${Buffer.from(bytes).toString('hex')}  ${name}`;
      });
    });
  };
  // The first pass only finds the labels.
  pass();
  return pass().join('\n');
}
