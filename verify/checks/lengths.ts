/**
 * Libraries hold x86-64 instructions that the engine cannot run, on paths that it never takes. Analysis must still step
 * over each exactly, or it would patch the middle of the next. The processor cannot say where those end, so Capstone does.
 */
import { decodeX86, RIP } from '../../emulator/x86/decode.js';
import { type Check, type Finding, Gravity, type Selection } from '../check.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';

const DISPLACEMENT = 0x11223344;
/** ModRM and what follows it: a register, each size of displacement, an index, and the instruction pointer. */
const OPERANDS = [[0xc1], [0x08], [0x50, 1], [0x54, 0x8b, 1], [0x9c, 0x8b, 1, 2, 3, 4], [0x15, 0x44, 0x33, 0x22, 0x11]];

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
  for (const start of [
    ...starts,
    ...[0x38, 0x3a].flatMap((map) => [
      [0x0f, map],
      [0x66, 0x0f, map],
    ]),
  ]) {
    for (let opcode = 0; opcode < 256; opcode++) {
      for (const operand of long ? OPERANDS : [random.pick(OPERANDS)])
        yield Uint8Array.of(...start, opcode, ...operand, 1, 1, 1, 1);
    }
  }
}

export function lengthsCheck(setup: Setup): Check {
  return {
    id: 'oracle/lengths',
    claim: 'each vector instruction that Capstone knows ends where it says, and names the same place beside the pc',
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

  for (const bytes of formsOf(new Random(seed, 'lengths'), long)) {
    const name = `form:${Buffer.from(bytes).toString('hex')}`;
    const known = !only || only.has(name) ? firstOf(bytes) : undefined;
    if (!known) continue;
    parts.push(name);
    const { length, flow, memory } = decodeX86(bytes, 0) ?? {};
    const what = `${name}, which starts with ${known.mnemonic} ${known.op_str},`;
    if (length !== known.size || flow !== 'next')
      return finding(`${what} is taken for ${length ?? 'no'} bytes in place of ${known.size}`);
    const isRelative = memory?.base === RIP && Buffer.from(bytes).readInt32LE(memory.displacementAt) === DISPLACEMENT;
    if (isRelative !== known.op_str.includes('rip')) return finding(`${what} is taken to name another place`);
  }
  return finding();
}
