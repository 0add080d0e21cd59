import { lastAtOrBelow } from './search.js';

export type SymbolType = 'notype' | 'object' | 'function' | 'section' | 'file' | 'common' | 'tls' | 'ifunc' | 'other';
export type SymbolBinding = 'local' | 'global' | 'weak';

export interface ElfSymbol {
  readonly name: string;
  /** Signed, like every address: 0xffffffff80000000 is -0x80000000. */
  readonly address: number;
  readonly size: number;
  readonly type: SymbolType;
  readonly binding: SymbolBinding;
  /** An index into `Elf.sections`, or UNDEFINED_SECTION or ABSOLUTE_SECTION. */
  readonly section: number;
}

export const UNDEFINED_SECTION = 0;
const ABSOLUTE_SECTION = 0xfff1;

const BINDING_ORDER = { global: 0, weak: 1, local: 2 };

function leadingUnderscores(name: string): number {
  return name.search(/[^_]|$/);
}

/** Orders aliases with the name that a programmer would write first: `malloc` before `__libc_malloc`. */
export function comparePublicFirst(a: ElfSymbol, b: ElfSymbol): number {
  return (
    leadingUnderscores(a.name) - leadingUnderscores(b.name) ||
    BINDING_ORDER[a.binding] - BINDING_ORDER[b.binding] ||
    a.name.length - b.name.length ||
    Number(a.name > b.name) - Number(a.name < b.name)
  );
}

/** The values of other symbols are file names, constants and offsets into thread-local storage. */
function namesAnAddress({ name, type, section }: ElfSymbol): boolean {
  if (name === '' || section === UNDEFINED_SECTION || section === ABSOLUTE_SECTION) return false;
  return type === 'function' || type === 'object' || type === 'notype' || type === 'ifunc';
}

interface AddressIndex {
  /** By address. At one address the outermost comes first, and among equals the most public comes last. */
  sorted: ElfSymbol[];
  starts: number[];
  /** For each entry of `sorted`, the furthest end of any symbol up to it, which bounds a search backwards. */
  reach: number[];
}

/** A file's symbols. Each index is built when it is first needed. */
export class SymbolTable {
  private names: Map<string, ElfSymbol> | undefined;
  private addresses: AddressIndex | undefined;

  constructor(
    /** In the file's order. Empty for a stripped file that is statically linked. */
    readonly all: readonly ElfSymbol[],
  ) {}

  /** The defined symbol of that name. Where files have static ones of the same name, a global one wins. */
  byName(name: string): ElfSymbol | undefined {
    this.names ??= this.indexNames();
    return this.names.get(name);
  }

  /**
   * The innermost symbol that covers an address, under its most public name. A label with no size covers only its own
   * address, and only where nothing else does.
   */
  byAddress(address: number): ElfSymbol | undefined {
    const { sorted, starts, reach } = this.byPlace;
    const last = lastAtOrBelow(starts, address);
    for (let i = last; i >= 0 && reach[i] > address; i--) {
      if (address < sorted[i].address + sorted[i].size) return sorted[i];
    }
    return last >= 0 && sorted[last].address === address ? sorted[last] : undefined;
  }

  /** Every symbol that starts at an address, the most public first. */
  startingAt(address: number): ElfSymbol[] {
    const { sorted, starts } = this.byPlace;
    const found = [];
    for (let i = lastAtOrBelow(starts, address); i >= 0 && sorted[i].address === address; i--) found.push(sorted[i]);
    return found.sort(comparePublicFirst);
  }

  /** The defined functions, aliases and the resolvers of indirect functions included, by address. */
  functions(): ElfSymbol[] {
    return this.byPlace.sorted.filter(({ type }) => type === 'function' || type === 'ifunc');
  }

  private indexNames(): Map<string, ElfSymbol> {
    const names = new Map<string, ElfSymbol>();
    for (const symbol of this.all) {
      if (symbol.name === '' || symbol.section === UNDEFINED_SECTION || symbol.type === 'file') continue;
      const rival = names.get(symbol.name);
      if (!rival || BINDING_ORDER[symbol.binding] < BINDING_ORDER[rival.binding]) names.set(symbol.name, symbol);
    }
    return names;
  }

  private get byPlace(): AddressIndex {
    if (this.addresses) return this.addresses;
    const sorted = this.all
      .filter(namesAnAddress)
      .sort((a, b) => a.address - b.address || b.size - a.size || comparePublicFirst(b, a));
    let furthest = Number.NEGATIVE_INFINITY;
    const reach = sorted.map(({ address, size }) => {
      furthest = Math.max(furthest, address + size);
      return furthest;
    });
    this.addresses = { sorted, starts: sorted.map(({ address }) => address), reach };
    return this.addresses;
  }
}
