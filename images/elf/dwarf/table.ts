import { isTypeTable } from '../../type-check.js';
import type { TypeId, TypeTable } from '../../types.js';
import type { Elf } from '../elf.js';
import { Attribute, NAMED_TYPES, OP_ADDR, Tag } from './constants.js';
import { TypeGraph } from './graph.js';
import { DebugInfo, type Die } from './info.js';
import { mergeEqualTypes } from './merge.js';

function addressOf(die: Die, elf: Elf): number | undefined {
  const location = die.attributes.get(Attribute.LOCATION);
  if (location instanceof Uint8Array && location[0] === OP_ADDR) return elf.cursor(location, 'DWARF').seek(1).s64();
  return die.number(Attribute.LOW_PC);
}

/**
 * How well a DIE describes the symbol of its name. One at the symbol's address is certain, and one at another address
 * is a static namesake. A declaration is all there is for what is defined in assembly or by the linker.
 */
function confidence(die: Die, symbolAddress: number, elf: Elf): number {
  const address = addressOf(die, elf);
  if (address !== undefined) return address === symbolAddress ? 3 : 0;
  return die.has(Attribute.DECLARATION) ? 1 : 2;
}

/** The C types of an executable, from its DWARF. */
export function readTypes(elf: Elf): TypeTable {
  const dwarf = new DebugInfo(elf);
  const graph = new TypeGraph(dwarf);
  const best = new Map<string, { type: TypeId; score: number; names: string[] }>();

  for (const die of dwarf.units.flatMap((unit) => unit.children)) {
    if (NAMED_TYPES.includes(die.tag)) graph.idOf(die);
    if (die.tag !== Tag.FUNCTION && die.tag !== Tag.VARIABLE) continue;
    const origin = graph.holderOf(die, Attribute.NAME);
    const symbol = elf.symbols.byName(origin.name);
    // An assembler describes its functions too, but knows nothing of their parameters.
    if (!symbol || (die.tag === Tag.FUNCTION && !origin.has(Attribute.PROTOTYPED))) continue;
    const score = confidence(die, symbol.address, elf);
    if (score <= (best.get(symbol.name)?.score ?? 0)) continue;
    const names = origin.childrenTagged(Tag.PARAMETER).map(({ name }) => name);
    best.set(symbol.name, { type: die.tag === Tag.FUNCTION ? graph.idOf(origin) : graph.typeOf(die), score, names });
  }
  graph.complete();

  const symbols = Object.fromEntries([...best].map(([name, { type }]) => [name, type]));
  const named = [...best].filter(([, { names }]) => names.some((name) => name !== ''));
  const parameters = Object.fromEntries(named.map(([name, { names }]) => [name, names]));
  const table = { ...mergeEqualTypes({ types: graph.types, symbols }), parameters };
  if (!isTypeTable(table)) throw dwarf.damaged('it describes types that C cannot have');
  return table;
}
