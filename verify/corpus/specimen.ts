/**
 * A corpus of awkward functions, each with the verdict that site analysis must reach. A specimen is a listing:
 *
 *     f:                                 a symbol: a function, unless its name ends in `_table` or `_ifunc`
 *     +  48 89 f8    mov %rdi, %rax      the expected verdict, the bytes, and the assembly as a comment
 *     R  c3          ret
 *     end f                              where a symbol ends, if not at the end of the listing
 *
 * In the kernel, `unnamed` and `fragment` stand for functions that only .eh_frame tells of, and `padN` for a landing pad.
 *
 *     +  may be patched                  R  may be patched, and control can leave `f` by it
 *     -  must not be patched             L  may be patched, and branches back to the start of `f`
 *
 * Every listing is position-independent, runs in user or kernel mode, and has a function `long f(long)`.
 */
import type { Address, Architecture } from '../../emulator/cpu.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import { Code, type FunctionText, within } from '../../providers/patching/code.js';
import type { Verdict } from '../../providers/patching/verdict.js';

export interface Specimen {
  readonly name: string;
  readonly listing: string;
  /** If `f` must have no entry probe, or no return probe, words from the reason. */
  readonly noEntry?: string;
  readonly noReturn?: string;
  /** Arguments of `f`, and what it returns for each. All fit in 12 bits. */
  readonly calls: readonly (readonly [argument: number, result: number])[];
  /** Whether `f` goes wrong if every instruction that a linear sweep finds is patched. */
  readonly foolsSweep?: boolean;
  readonly relocations?: readonly Relocation[];
}

/** By the names of symbols. It gives its function as a symbol, or if `byAddend`, as an address. */
export interface Relocation {
  readonly slot: string;
  readonly type: number;
  readonly function: string;
  readonly byAddend: boolean;
}

/** A specimen that is generated, in the language of assembler.ts. */
export interface Shape extends Pick<Specimen, 'name' | 'noEntry' | 'noReturn'> {
  readonly source: string;
  /** Those that it is called with; by default, 0 and 1. */
  readonly arguments?: readonly number[];
}

export interface Assembled {
  readonly bytes: Uint8Array;
  readonly symbols: readonly ElfSymbol[];
  readonly lines: readonly { readonly address: Address; readonly mark: string }[];
}

export function assemble({ listing }: Pick<Specimen, 'listing'>, base: Address): Assembled {
  const bytes: number[] = [];
  const lines = [];
  const starts = new Map<string, Address>();
  const ends = new Map<string, Address>();
  for (const line of listing.trim().split(/\s*\n\s*/)) {
    const address = base + bytes.length;
    if (line.startsWith('end ')) ends.set(line.slice('end '.length), address);
    else if (/^[\w.]+:$/.test(line)) starts.set(line.slice(0, -1), address);
    else {
      const [mark, digits] = line.split(/ {2,}/);
      lines.push({ address, mark });
      bytes.push(...(digits.match(/\w\w/g) ?? []).map((pair) => Number.parseInt(pair, 16)));
    }
  }
  const symbols = [...starts].map(([name, address]): ElfSymbol => {
    const size = (ends.get(name) ?? base + bytes.length) - address;
    return {
      name,
      address,
      size,
      type: name.endsWith('_table') ? 'object' : name.endsWith('_ifunc') ? 'ifunc' : 'function',
      binding: 'global',
      section: 1,
    };
  });
  return { bytes: Uint8Array.from(bytes), symbols, lines };
}

/** A specimen as site analysis sees it. */
export function codeOf(architecture: Architecture, { bytes, symbols }: Assembled, base: Address): Code {
  const called = (pattern: RegExp) => symbols.filter(({ name }) => pattern.test(name));
  const pads = called(/^pad\d/).map(({ address }) => address);
  const unnamed = called(/^(unnamed|fragment)$/).map(({ name, address, size }) => {
    return { start: address, end: address + size, isFragment: name === 'fragment' };
  });
  // A symbol table is in no order.
  const named = called(/^(?!pad\d|unnamed$|fragment$)/).reverse();
  return new Code(architecture, [{ start: base, bytes, executable: true }], named, 0, pads, unnamed);
}

/** Has `judge` analyse a specimen, and describes each way in which the verdict is not the expected one. */
export function checkVerdict(
  architecture: Architecture,
  specimen: Omit<Specimen, 'calls'>,
  base: Address,
  judge: (code: Code, text: FunctionText) => Verdict,
): string[] {
  const assembled = assemble(specimen, base);
  const { lines } = assembled;
  const code = codeOf(architecture, assembled, base);
  const text = code.functions.find((candidate) => candidate.symbols.some(({ name }) => name === 'f')) as FunctionText;
  const verdict = judge(code, text);
  const own = code.functions.filter((other) => other === text || /^(f\.cold|$)/.test(other.name));
  const marked = (marks: string) =>
    lines
      .filter(({ address, mark }) => marks.includes(mark) && own.some((range) => within(range, address)))
      .map(({ address }) => address);

  const differences: string[] = [];
  if (new Set(code.functions.map(({ start }) => start)).size < code.functions.length)
    differences.push('a function with several names is taken for several functions');
  const compare = (what: string, found: readonly Address[], expected: readonly Address[]) => {
    const [is, should] = [found, expected].map((list) => list.map((at) => (at - text.start).toString(16)).join(' '));
    if (is !== should) differences.push(`${what} at offsets [${is}], not [${should}]`);
  };
  const addresses = (transfers: Verdict['exits']) => transfers.map(({ address }) => address);
  compare('instructions', verdict.instructions, marked('+RL'));
  compare('exits', addresses(verdict.exits), specimen.noReturn ? [] : marked('R'));
  compare('loops', addresses(verdict.loops), marked('L'));
  for (const part of own.filter(({ name }) => name.startsWith('f.cold'))) {
    const { instructions, noEntry, noReturn } = judge(code, part);
    compare(
      `${part.name}'s instructions`,
      instructions,
      marked('+RL').filter((address) => within(part, address)),
    );
    if (!noEntry || !noReturn) differences.push(`${part.name} is taken for a function`);
  }
  for (const probe of ['noEntry', 'noReturn'] as const) {
    const [is, should] = [verdict[probe], specimen[probe]];
    if (should === undefined ? is === undefined : is?.includes(should)) continue;
    differences.push(`${probe === 'noEntry' ? 'entry' : 'return'} is ${is ? `withheld (${is})` : 'published'}`);
  }
  return differences;
}
