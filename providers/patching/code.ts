/** A program's text as site analysis sees it: bytes, and the symbols that divide them into functions. */
import type { Address, Architecture } from '../../emulator/cpu.js';
import { readLandingPads } from '../../images/elf/cfi/landing-pads.js';
import { type Elf, SegmentFlag } from '../../images/elf/elf.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import { lastAtOrBelow } from '../../images/elf/search.js';
import { comparePublicFirst, type ElfSymbol, SymbolTable } from '../../images/elf/symbols.js';
import { readUnnamedFunctions, type UnnamedFunction } from '../../images/elf/unnamed.js';
import { unlessDamaged } from '../../images/error.js';

export interface Range {
  readonly start: Address;
  readonly end: Address;
}

export interface FunctionText extends Range {
  /** Its aliases, the most public first. */
  readonly symbols: readonly ElfSymbol[];
  /** Empty if it has no symbol, and only .eh_frame tells of it. */
  readonly name: string;
  /** One without a name that is plainly a cold part. */
  readonly isFragment?: boolean;
}

/** Memory as the file loads it. Only executable regions can hold functions; jump tables may lie in any. */
export interface Region {
  readonly start: Address;
  readonly bytes: Uint8Array;
  readonly executable: boolean;
}

export function within(range: Range, address: Address): boolean {
  return address >= range.start && address < range.end;
}

/** gcc moves a function's unlikely paths to a symbol of their own, which is entered by a jump and is no function. */
const COLD_SUFFIX = /\.cold(\.\d+)?$/;

export function isColdPart(text: FunctionText): boolean {
  return COLD_SUFFIX.test(text.name);
}

export function ownerOfColdPart(text: FunctionText): string {
  return text.name.replace(COLD_SUFFIX, '');
}

export class Code {
  readonly symbols: SymbolTable;
  /** By address, one for each address at which any starts. */
  readonly functions: readonly FunctionText[];
  /** What the symbol table calls data, in executable regions. */
  readonly objects: readonly Range[];
  private readonly starts: readonly Address[];
  /** For each function, the furthest end of any up to it, which bounds a search backwards. */
  private readonly reach: readonly Address[];
  private names: Map<string, FunctionText[]> | undefined;

  constructor(
    readonly architecture: Architecture,
    readonly regions: readonly Region[],
    symbols: readonly ElfSymbol[],
    /** How far from its link addresses the program is loaded. The regions and symbols have been moved already. */
    readonly bias = 0,
    /** Where exceptions enter functions, in order. */
    private readonly landingPads: readonly Address[] = [],
    unnamed: readonly UnnamedFunction[] = [],
  ) {
    this.symbols = new SymbolTable(symbols);
    const inText = symbols.filter(({ address }) => this.regionAt(address)?.executable);
    this.objects = inText
      .filter(({ type }) => type === 'object')
      .map(({ address, size }) => ({ start: address, end: address + size }));
    const delimited = unnamed.filter(
      ({ start, end }) => this.regionAt(start)?.executable && this.bytesAt(start, end - start),
    );
    const named = inText.filter(({ type }) => type === 'function' || type === 'ifunc');
    this.functions = withUnnamed(this.groupAliases(named, delimited), delimited);
    this.starts = this.functions.map(({ start }) => start);
    let furthest = Number.NEGATIVE_INFINITY;
    this.reach = this.functions.map(({ end }) => {
      furthest = Math.max(furthest, end);
      return furthest;
    });
  }

  /** With the symbols of its debug file, or else with the functions that have none. */
  static ofFile(file: ObjectFile, architecture: Architecture, bias: number): Code | undefined {
    const { elf, symbols, isStripped } = file;
    return (
      elf &&
      Code.of(elf, architecture, bias, symbols, isStripped ? unlessDamaged(() => readUnnamedFunctions(elf), []) : [])
    );
  }

  static of(
    elf: Elf,
    architecture: Architecture,
    bias = 0,
    table = elf.symbols,
    unnamed: UnnamedFunction[] = [],
  ): Code {
    const regions = elf.loadable.map(({ address, bytes, flags }) => ({
      start: address + bias,
      bytes,
      executable: (flags & SegmentFlag.EXECUTE) !== 0,
    }));
    const symbols = table.all.map((symbol) => (bias ? { ...symbol, address: symbol.address + bias } : symbol));
    const landingPads = readLandingPads(elf).map((address) => address + bias);
    const moved = unnamed.map((each) => ({ ...each, start: each.start + bias, end: each.end + bias }));
    return new Code(architecture, regions, symbols, bias, landingPads, moved);
  }

  regionAt(address: Address): Region | undefined {
    return this.regions.find(({ start, bytes }) => address >= start && address < start + bytes.length);
  }

  bytesAt(address: Address, length: number): Uint8Array | undefined {
    const region = this.regionAt(address);
    if (!region || address + length > region.start + region.bytes.length) return undefined;
    return region.bytes.subarray(address - region.start, address - region.start + length);
  }

  landingPadsIn({ start, end }: Range): Address[] {
    const pads = this.landingPads;
    return pads.slice(lastAtOrBelow(pads, start - 1) + 1, lastAtOrBelow(pads, end - 1) + 1);
  }

  /** Static functions may share a name. */
  functionsNamed(name: string): readonly FunctionText[] {
    if (!this.names) {
      this.names = new Map();
      for (const text of this.functions) {
        for (const symbol of text.symbols) this.names.set(symbol.name, [...(this.names.get(symbol.name) ?? []), text]);
      }
    }
    return this.names.get(name) ?? [];
  }

  /** The innermost function that covers an address. */
  functionAt(address: Address): FunctionText | undefined {
    return this.overlapping({ start: address, end: address + 1 })[0];
  }

  /** Every function that shares a byte with the range, from the highest address down. */
  overlapping(range: Range): FunctionText[] {
    const found = [];
    for (let i = lastAtOrBelow(this.starts, range.end - 1); i >= 0 && this.reach[i] > range.start; i--) {
      if (this.functions[i].end > range.start) found.push(this.functions[i]);
    }
    return found;
  }

  private groupAliases(symbols: ElfSymbol[], unnamed: readonly Range[]): FunctionText[] {
    const ends = new Map(unnamed.map(({ start, end }) => [start, end]));
    const groups: ElfSymbol[][] = [];
    for (const symbol of symbols.sort((a, b) => a.address - b.address || comparePublicFirst(a, b))) {
      const last = groups.at(-1);
      if (last?.[0].address === symbol.address) last.push(symbol);
      else groups.push([symbol]);
    }
    return groups.map((aliases, i) => {
      const start = aliases[0].address;
      const region = this.regionAt(start) as Region;
      const size = Math.max(...aliases.map((alias) => alias.size));
      // Assembly may give no size. The function then has all the room up to the next one.
      const room = () =>
        ends.get(start) ??
        Math.min(
          groups[i + 1]?.[0].address ?? Number.POSITIVE_INFINITY,
          unnamed.reduce(
            (next, other) => (other.start > start ? Math.min(next, other.start) : next),
            Number.POSITIVE_INFINITY,
          ),
        );
      const end = size > 0 ? start + size : room();
      return { start, end: Math.min(end, region.start + region.bytes.length), symbols: aliases, name: aliases[0].name };
    });
  }
}

/** Adds those that share no byte with a function that has a name. */
function withUnnamed(named: FunctionText[], unnamed: readonly UnnamedFunction[]): FunctionText[] {
  const starts = named.map(({ start }) => start);
  const others = unnamed.filter(({ start, end }) => !(named[lastAtOrBelow(starts, end - 1)]?.end > start));
  return [...named, ...others.map((each) => ({ ...each, symbols: [], name: '' }))].sort((a, b) => a.start - b.start);
}
