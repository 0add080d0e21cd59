// The types of a program or a library, and the prototype of each of its functions: C, and as much of C++ and Rust as
// C can say. A class is a struct whose bases are unnamed members, and a reference is a pointer.
import { isTypeTable } from '../../type-check.js';
import type { TypeEntry, TypeId, TypeTable } from '../../types.js';
import type { Elf } from '../elf.js';
import type { ElfSymbol } from '../symbols.js';
import { Attribute, NAMED_TYPES, Tag } from './constants.js';
import { TypeGraph } from './graph.js';
import { DebugInfo, type Die } from './info.js';
import { mergeEqualTypes } from './merge.js';

const C = [0x01, 0x02, 0x0c, 0x1d, 0x2c];
/** Their functions take arguments as C's do. Go's do not, and an assembler does not know. */
const LIKE_C = [...C, 0x04, 0x19, 0x1a, 0x21, 0x2a, 0x2b, 0x1c];
const OP_FRAME_BASE = 0x91;
/** g++ describes all the variants of a constructor or destructor as one, with parameters that only some have. */
const OPTIONAL_PARAMETERS = ['__in_chrg', '__vtt_parm'];

export interface Prototype {
  readonly returns: TypeId;
  readonly parameters: readonly { readonly name: string; readonly type: TypeId }[];
  /** In other languages, even a small struct may be returned through a hidden argument. */
  readonly isC: boolean;
}

interface Described {
  readonly names: readonly string[];
  readonly isC: boolean;
  /** gcc renames a function whose arguments it changes. LLVM changes those of an optimised static one in silence. */
  readonly mayBeAltered: boolean;
}

export class ProgramTypes {
  readonly table: TypeTable;
  /** By address or, for a function that lies in several pieces, by symbol. `table.symbols` has the same keys. */
  private readonly functions = new Map<string, Described>();

  /** Throws an ImageError if the DWARF is damaged, or of a kind that cannot be read. */
  constructor(elf: Elf) {
    const dwarf = new DebugInfo(elf);
    const graph = new TypeGraph(dwarf);
    const symbols: Record<string, TypeId> = Object.create(null);
    for (const unit of dwarf.units) {
      const language = unit.number(Attribute.LANGUAGE) ?? 0;
      if (!LIKE_C.includes(language)) continue;
      const isGcc = unit.text(Attribute.PRODUCER).startsWith('GNU');
      const pending = [unit];
      for (const die of pending) {
        for (const child of die.children) pending.push(child);
        if (NAMED_TYPES.includes(die.tag) && die.name !== '') graph.idOf(die);
        const key = die.tag === Tag.FUNCTION ? keyOf(die, graph) : undefined;
        if (key === undefined) continue;
        const parameters = parametersOf(die, dwarf);
        symbols[key] = graph.addFunction(die, parameters);
        this.functions.set(key, {
          names: parameters.map((parameter) => graph.holderOf(parameter, Attribute.NAME).name),
          isC: C.includes(language),
          mayBeAltered: !isGcc && !die.childrenTagged(Tag.PARAMETER).every(isOnStack),
        });
      }
    }
    graph.complete();
    this.table = mergeEqualTypes({ types: graph.types.map(usableInD), symbols });
    if (!isTypeTable(this.table)) throw dwarf.damaged('it describes types that C cannot have');
  }

  /** Undefined unless the function is sure to take its arguments as the source says. */
  prototypeOf({ address, name, binding }: ElfSymbol): Prototype | undefined {
    const key = this.functions.has(String(address)) ? String(address) : name;
    const described = this.functions.get(key);
    const isClone = /\.(isra|constprop|part|cold|specialized|argprom|argelim)\b/.test(name);
    if (!described || isClone || (described.mayBeAltered && binding === 'local')) return undefined;
    const { returns, parameters } = this.table.types[this.table.symbols[key]] as TypeEntry & { kind: 'function' };
    return {
      returns,
      isC: described.isC,
      parameters: parameters.map((type, i) => ({ name: described.names[i], type })),
    };
  }
}

function keyOf(die: Die, graph: TypeGraph): string | undefined {
  const address = die.number(Attribute.LOW_PC);
  if (address !== undefined) return String(address);
  if (!die.has(Attribute.RANGES)) return undefined;
  const symbol = graph.holderOf(die, Attribute.LINKAGE_NAME).text(Attribute.LINKAGE_NAME);
  return symbol || graph.holderOf(die, Attribute.NAME).name;
}

function parametersOf(die: Die, dwarf: DebugInfo): Die[] {
  const listed = (owner: Die) =>
    owner.children
      .flatMap((child) => (child.tag === Tag.PARAMETER_PACK ? child.children : child))
      .filter(({ tag }) => tag === Tag.PARAMETER);
  const origin = dwarf.follow(die, Attribute.ABSTRACT_ORIGIN);
  if (!origin) return listed(die);
  const present = listed(die).map((parameter) => dwarf.follow(parameter, Attribute.ABSTRACT_ORIGIN));
  return listed(origin).filter((each) => !OPTIONAL_PARAMETERS.includes(each.name) || present.includes(each));
}

function isOnStack(parameter: Die): boolean {
  const location = parameter.attributes.get(Attribute.LOCATION);
  return location instanceof Uint8Array && location[0] === OP_FRAME_BASE;
}

/** D has no load for `__int128` or for Rust's `()`. As opaque structs they keep their place. */
function usableInD(entry: TypeEntry): TypeEntry {
  const isOdd = (entry.kind === 'integer' || entry.kind === 'enum') && ![1, 2, 4, 8].includes(entry.size);
  return isOdd ? { kind: 'struct', name: entry.name, size: entry.size, members: [] } : entry;
}
