/**
 * Which encodings are instructions of the processor that cpuid.ts describes. The engine would run many more: it ignores
 * half of a VEX prefix, a `lock` on almost anything, and the kind of operand that an opcode demands.
 */
import { Opcode, Prefix, type X86Instruction } from './decode.js';
import { type Fetched, Selector } from './fetch.js';

/**
 * The vector instructions, as the first and last opcode of each run. There is a letter for each Selector:
 *
 *     a  any operand      m  only memory      r  only a register      -  no instruction
 */
const VECTOR_RUNS: Record<string, readonly (readonly [first: number, last?: number])[]> = {
  aaaa: [
    [0x0f10, 0x0f11],
    [0x0f2a],
    [0x0f2c, 0x0f2d],
    [0x0f51],
    [0x0f58, 0x0f5a],
    [0x0f5c, 0x0f5f],
    [0x0f70],
    [0x0fc2],
  ],
  'aaa-': [[0x0f5b], [0x0f6f], [0x0f7e, 0x0f7f]],
  'aa--': [
    [0x0f14, 0x0f15],
    [0x0f28, 0x0f29],
    [0x0f2e, 0x0f2f],
    [0x0f54, 0x0f57],
    [0x0f60, 0x0f6b],
    [0x0f6e],
    [0x0f74, 0x0f76],
    [0x0fc4],
    [0x0fc6],
    [0x0fd1, 0x0fd5],
    [0x0fd8, 0x0fe5],
    [0x0fe8, 0x0fef],
    [0x0ff1, 0x0ff6],
    [0x0ff8, 0x0ffe],
    [0x0f3800, 0x0f380b],
    [0x0f381c, 0x0f381e],
    [0x0f3a0f],
  ],
  '-a--': [
    [0x0f6c, 0x0f6d],
    [0x0f3810],
    [0x0f3814, 0x0f3815],
    [0x0f3817],
    [0x0f3820, 0x0f3825],
    [0x0f3828, 0x0f3829],
    [0x0f382b],
    [0x0f3830, 0x0f3835],
    [0x0f3837, 0x0f3841],
    [0x0f38db, 0x0f38df],
    [0x0f3a08, 0x0f3a0e],
    [0x0f3a14, 0x0f3a17],
    [0x0f3a20, 0x0f3a22],
    [0x0f3a40, 0x0f3a42],
    [0x0f3a44],
    [0x0f3a60, 0x0f3a63],
    [0x0f3adf],
  ],
  'a-a-': [[0x0f52, 0x0f53]],
  'a---': [[0x0f77]],
  '-a-a': [[0x0f7c, 0x0f7d], [0x0fd0]],
  '-aaa': [[0x0fe6]],
  '-arr': [[0x0fd6]],
  amaa: [[0x0f12]],
  'ama-': [[0x0f16]],
  'mm--': [[0x0f13], [0x0f17], [0x0f2b], [0x0fe7]],
  '-m--': [[0x0f382a]],
  '---m': [[0x0ff0]],
  'rr--': [[0x0f50], [0x0f71, 0x0f73], [0x0fc5], [0x0fd7], [0x0ff7]],
  /** 3DNow! and SSE4a. */
  '----': [
    [0x0f0e, 0x0f0f],
    [0x0f78, 0x0f7b],
  ],
};

const VECTOR_FORMS = new Map<number, string>();
for (const [forms, runs] of Object.entries(VECTOR_RUNS)) {
  for (const [first, last = first] of runs) {
    for (let opcode = first; opcode <= last; opcode++) VECTOR_FORMS.set(opcode, forms);
  }
}

/** `movbe`, or with the prefix f2 `crc32`. */
const MOVBE = [0x0f38f0, 0x0f38f1];

/** With ModRM's rrr other than 0, these are XOP's prefix, `xabort` and `xbegin`. */
const ONLY_EXTENSION_0 = [0x8f, 0xc6, 0xc7];

const ANY = 0xff;
/** What `lock` may come before, with a bit for each value of rrr. The operand must be in memory. */
const LOCKABLE = new Map<number, number>([
  ...[0x00, 0x08, 0x10, 0x18, 0x20, 0x28, 0x30, 0x86, 0x0fb0, 0x0fc0].flatMap((opcode): [number, number][] => [
    [opcode, ANY],
    [opcode + 1, ANY],
  ]),
  ...[0x80, 0x81, 0x83].map((opcode): [number, number] => [opcode, 0b0111_1111]), // all but cmp
  ...[0xf6, 0xf7].map((opcode): [number, number] => [opcode, 0b1100]), // not, neg
  ...[0xfe, 0xff].map((opcode): [number, number] => [opcode, 0b11]), // inc, dec
  ...[0x0fab, 0x0fb3, 0x0fbb].map((opcode): [number, number] => [opcode, ANY]), // bts, btr, btc
  [0x0fba, 0b1110_0000],
  [0x0fc7, 0b10], // cmpxchg8b
]);

function mayBeLocked({ opcode, extension, memory }: X86Instruction): boolean {
  return memory !== undefined && ((LOCKABLE.get(opcode) ?? 0) & (1 << extension)) !== 0;
}

const [FIRST_SHIFT, LAST_SHIFT] = [0x0f71, 0x0f73];

/** Of a vector by a constant, where rrr selects the kind. Only whole SSE registers shift by bytes. */
function isShift(opcode: number, extension: number, selector: Selector): boolean {
  if (extension === 2 || extension === 6) return true;
  return opcode === LAST_SHIFT ? selector === Selector.Size && (extension & 3) === 3 : extension === 4;
}

/** What passes may still be refused by the engine. */
export function isInstruction({ decoded, selector, ambiguous }: Fetched): boolean {
  const { opcode, prefixes, extension, memory } = decoded;
  if (prefixes & Prefix.VECTOR || opcode === Opcode.SYSENTER) return false;
  if (prefixes & Prefix.LOCK) return mayBeLocked(decoded);
  if (ONLY_EXTENSION_0.includes(opcode)) return extension === 0;
  if (MOVBE.includes(opcode)) {
    return selector === Selector.RepeatNotZero || (selector !== Selector.Repeat && memory !== undefined);
  }
  if (opcode >= FIRST_SHIFT && opcode <= LAST_SHIFT && !isShift(opcode, extension, selector)) return false;
  const form = VECTOR_FORMS.get(opcode)?.[selector];
  if (form === undefined) return opcode <= 0x0fff;
  // No assembler writes two selectors, and the engine would heed the wrong one.
  return !ambiguous && (form === 'a' || form === (memory ? 'm' : 'r'));
}
