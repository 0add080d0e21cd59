/**
 * Libraries hold x86-64 instructions that the engine cannot run, on paths that it never takes. Analysis must still step
 * over each exactly, or it would patch the middle of the next. The processor cannot say where those end, so Capstone does.
 * Nor would the processor notice a length that is too great, which only adds traps to the end of a copy.
 */
import { decodeX86, RIP } from '../../emulator/x86/decode.js';
import { type Check, type Finding, Gravity, type Selection } from '../check.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';

const DISPLACEMENT = 0x11223344;
/** ModRM and what follows it: a register, each size of displacement, an index, and the instruction pointer. */
const OPERANDS = [[0xc1], [0x08], [0x50, 1], [0x54, 0x8b, 1], [0x9c, 0x8b, 1, 2, 3, 4], [0x15, 0x44, 0x33, 0x22, 0x11]];

/** The width of these transfers, and of `ud0`, `ud1` and `vmread`, depends on whom one asks. */
const DISPUTED = /^66(48)?(e[89]|0f8.|c7f8|c[2a])|^(..){0,2}0f(b9|ff|78)/;

const isPrefix = (byte: number) => /^(4.|[23][6e]|6[4-7]|f[023]|0f|c[45]|62)$/.test(byte.toString(16).padStart(2, '0'));

/** What each kind of transfer is called. */
const FLOWS: readonly (readonly [RegExp, RegExp])[] = [
  [/\b(ljmp|lcall|retf|iret|sysret|sysexit|rsm|ud\d)/, /stop/],
  [/\bjmp/, /jump/],
  [/\b(j|loop|xbegin)/, /branch/],
  [/\bcall/, /call/],
  [/\bret/, /return/],
  [/^/, /next/],
];

function* formsOf(random: Random, long: boolean): Iterable<Uint8Array> {
  // The implied prefix is the two lowest bits of VEX's last byte, and of EVEX's third.
  const starts = [0, 1, 2, 3].flatMap((implied) => [
    [0xc5, 0xf8 | implied],
    ...[1, 2, 3].flatMap((map) => [
      [0xc4, 0xe0 | map, 0x78 | implied],
      [0xc4, map, 0xfc | implied],
      [0x62, 0xf0 | map, 0x7c | implied, 0x48],
    ]),
  ]);
  const prefixes = [[], [0x66], [0x67], [0xf3], [0xf2], [0x48], [0x66, 0x48], [0x64, 0x41], [0x2e], [0x3e]];
  const plain = prefixes.flatMap((prefix) =>
    [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a]].map((map) => [...prefix, ...map]),
  );
  for (const start of [...starts, ...plain]) {
    for (let opcode = 0; opcode < 256; opcode++) {
      // In the one-byte map, the middle of ModRM may choose the operation.
      const isOneByte = plain.includes(start) && !start.includes(0x0f);
      for (const middle of isOneByte ? [0, 1, 2, 3, 4, 5, 6, 7] : [random.below(8)]) {
        for (const [modrm, ...rest] of long ? OPERANDS : [random.pick(OPERANDS)]) {
          const bytes = Uint8Array.of(
            ...start,
            opcode,
            (modrm & 0xc7) | (middle << 3),
            ...rest,
            ...new Array(8).fill(1),
          );
          if (!(isOneByte && isPrefix(opcode)) && !DISPUTED.test(Buffer.from(bytes).toString('hex'))) yield bytes;
        }
      }
    }
  }
}

/** Nothing is known of the other vector maps, and no instruction has more than 15 bytes. */
function* noInstructions(): Iterable<Uint8Array> {
  for (let map = 4; map <= 32; map++) {
    yield Uint8Array.of(0xc4, 0xe0 | (map & 31), 0x78, 0x10, 0xc1, 1, 1, 1, 1);
    if (map <= 16) yield Uint8Array.of(0x62, 0xf0 | (map & 15), 0x7c, 0x48, 0x10, 0xc1, 1, 1, 1, 1);
  }
  // Long mode has done away with these opcodes.
  for (const gone of Buffer.from('06070e16171e1f272f373f6061829aced4d5ea', 'hex'))
    yield Uint8Array.of(gone, 0x90, 1, 1, 1, 1, 1, 1);
  yield Uint8Array.of(...new Array(15).fill(0x66), 0x90);
}

export function lengthsCheck(setup: Setup): Check {
  return {
    id: 'oracle/lengths',
    claim:
      'each form that Capstone knows ends where it says, is the same kind of transfer, and names the same place beside the pc',
    run: (only) => compare(setup, only),
  };
}

async function compare({ seed, long }: Setup, only: Selection): Promise<Finding> {
  const library = await (await import('@alexaltea/capstone-js')).default();
  const capstone = new library.Capstone(library.ARCH_X86, library.MODE_64);
  const firstOf = (bytes: Uint8Array) => {
    try {
      return capstone.disasm(bytes, 0n, 1)[0];
    } catch {
      // Capstone throws when it decodes nothing.
      return undefined;
    }
  };
  const parts: string[] = [];
  const finding = (...messages: string[]): Finding => {
    const harms = messages.map((message) => ({
      gravity: Gravity.Breach,
      message,
      details: [],
      suspects: parts.slice(-1),
    }));
    const skipped = parts.length === 0 ? 'there is no such instruction' : undefined;
    return { harms, parts, figures: { instructions: parts.length }, notes: [], skipped };
  };

  for (const bytes of noInstructions()) {
    const name = `form:${Buffer.from(bytes).toString('hex')}`;
    if (only && !only.has(name)) continue;
    parts.push(name);
    if (decodeX86(bytes, 0)) return finding(`${name} is taken for an instruction that can be stepped over`);
  }
  for (const bytes of formsOf(new Random(seed, 'lengths'), long)) {
    const name = `form:${Buffer.from(bytes).toString('hex')}`;
    const known = !only || only.has(name) ? firstOf(bytes) : undefined;
    if (!known) continue;
    parts.push(name);
    const { length, flow, memory } = decodeX86(bytes, 0) ?? {};
    const what = `${name}, which starts with ${known.mnemonic} ${known.op_str},`;
    const isFar = known.op_str.startsWith('ptr');
    const [, right] =
      FLOWS.find(([names]) => names.test(isFar && /call|jmp/.test(known.mnemonic) ? 'ljmp' : known.mnemonic)) ?? [];
    if (flow && !right?.test(flow)) return finding(`${what} is taken for an instruction of the kind "${flow}"`);
    if (length !== known.size) return finding(`${what} is taken for ${length ?? 'no'} bytes in place of ${known.size}`);
    if (decodeX86(bytes, 0, known.size - 1) || !decodeX86(bytes, 0, known.size))
      return finding(`${what} is not decoded just if all of it is there`);
    const isRelative = memory?.base === RIP && Buffer.from(bytes).readInt32LE(memory.displacementAt) === DISPLACEMENT;
    if (isRelative !== known.op_str.includes('ip + ')) return finding(`${what} is taken to name another place`);
  }
  return finding();
}
