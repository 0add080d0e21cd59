// Keeps each distinct type once. Types refer to each other in loops, so they cannot be compared from the leaves up.
// This is the minimisation of an automaton: start with all types that look alike in one class, then split any class
// whose members refer to different classes, until none splits.
import type { TypeEntry, TypeId, TypeTable } from '../../types.js';

function mapReferences(entry: TypeEntry, map: (id: TypeId) => TypeId): TypeEntry {
  switch (entry.kind) {
    case 'pointer':
    case 'typedef':
    case 'qualified':
      return { ...entry, to: map(entry.to) };
    case 'array':
      return { ...entry, of: map(entry.of) };
    case 'struct':
    case 'union':
      return entry.members ? { ...entry, members: entry.members.map((m) => ({ ...m, type: map(m.type) })) } : entry;
    case 'function':
      return { ...entry, returns: map(entry.returns), parameters: entry.parameters.map(map) };
    default:
      return entry;
  }
}

/** Numbers equal keys alike, in the order of their first appearance, so void stays 0. */
function classify(keys: string[]): { classOf: number[]; count: number } {
  const classes = new Map<string, number>();
  const classOf = keys.map((key) => {
    const known = classes.get(key) ?? classes.size;
    classes.set(key, known);
    return known;
  });
  return { classOf, count: classes.size };
}

export function mergeEqualTypes({ types, symbols }: TypeTable): TypeTable {
  const references: TypeId[][] = types.map(() => []);
  const looks = types.map((entry, id) =>
    mapReferences(entry, (target) => {
      references[id].push(target);
      return 0;
    }),
  );

  let { classOf, count } = classify(looks.map((look) => JSON.stringify(look)));
  for (let before = 0; count > before; ) {
    before = count;
    const keys = references.map((targets, id) => [id, ...targets].map((type) => classOf[type]).join());
    ({ classOf, count } = classify(keys));
  }

  const merged: TypeEntry[] = [];
  types.forEach((entry, id) => {
    merged[classOf[id]] ??= mapReferences(entry, (target) => classOf[target]);
  });
  const renumbered = Object.entries(symbols).map(([name, id]) => [name, classOf[id]]);
  return { types: merged, symbols: Object.fromEntries(renumbered) };
}
