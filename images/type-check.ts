// The types in an image are a user's input like any other, and all who read them trust their shape.
import type { TypeEntry, TypeId, TypeTable } from './types.js';

const DEEPEST_NESTING = 200;
const INTEGER_SIZES: readonly unknown[] = [1, 2, 4, 8, 16];
const WIDEST_FIELD = 64;

type Fields = Record<string, unknown>;

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}

function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}

/** Only a bit-field starts within a byte, and no member starts outside its struct. */
function fits(bitOffset: number, bitSize: unknown, structBits: number): boolean {
  if (bitSize === undefined) return bitOffset % 8 === 0 && bitOffset <= structBits;
  return isCount(bitSize) && bitSize <= WIDEST_FIELD && bitOffset + bitSize <= structBits;
}

function isEntry(entry: unknown, isId: (value: unknown) => boolean): boolean {
  if (!isObject(entry)) return false;
  const namedAndSized = typeof entry.name === 'string' && isCount(entry.size);
  const isMember = (member: unknown) =>
    isObject(member) &&
    typeof member.name === 'string' &&
    isId(member.type) &&
    isCount(member.bitOffset) &&
    fits(member.bitOffset, member.bitSize, 8 * Number(entry.size));

  switch (entry.kind) {
    case 'void':
      return true;
    case 'integer':
      return namedAndSized && INTEGER_SIZES.includes(entry.size);
    case 'float':
      return namedAndSized;
    case 'pointer':
      return isId(entry.to);
    case 'qualified':
      return typeof entry.qualifier === 'string' && isId(entry.to);
    case 'typedef':
      return typeof entry.name === 'string' && isId(entry.to);
    case 'array':
      return isId(entry.of) && isCount(entry.length);
    case 'struct':
    case 'union': {
      const { members = [] } = entry;
      return namedAndSized && Array.isArray(members) && members.every(isMember);
    }
    case 'enum':
      if (!namedAndSized || !isObject(entry.values)) return false;
      return (
        (entry.size === 0 || INTEGER_SIZES.includes(entry.size)) && Object.values(entry.values).every(Number.isInteger)
      );
    case 'function':
      return isId(entry.returns) && Array.isArray(entry.parameters) && entry.parameters.every(isId);
    default:
      return false;
  }
}

/** The types that code follows to find an entry's size, name or members. A pointer in a struct ends such a walk. */
function partsOf(entry: TypeEntry, types: readonly TypeEntry[]): readonly TypeId[] {
  switch (entry.kind) {
    case 'pointer':
    case 'typedef':
    case 'qualified':
      return [entry.to];
    case 'array':
      return [entry.of];
    case 'struct':
    case 'union':
      return (entry.members ?? []).map(({ type }) => type).filter((type) => isHeldWhole(type, types));
    case 'function':
      return [entry.returns, ...entry.parameters];
    default:
      return [];
  }
}

/** Whether a member is itself a struct or union, or an array of them, rather than a pointer or a number. */
function isHeldWhole(id: TypeId, types: readonly TypeEntry[]): boolean {
  let entry = types[id];
  for (let depth = 0; depth < DEEPEST_NESTING; depth++) {
    if (entry.kind === 'typedef' || entry.kind === 'qualified') entry = types[entry.to];
    else if (entry.kind === 'array') entry = types[entry.of];
    else break;
  }
  return entry.kind === 'struct' || entry.kind === 'union';
}

/** In C a type refers to itself only by way of a pointer in a struct. Any other loop would hang its readers. */
function hasNoLoop(types: readonly TypeEntry[]): boolean {
  const proved = new Uint8Array(types.length);
  const ends = (id: TypeId, depth: number): boolean => {
    if (proved[id]) return true;
    if (depth > DEEPEST_NESTING || !partsOf(types[id], types).every((part) => ends(part, depth + 1))) return false;
    proved[id] = 1;
    return true;
  };
  return types.every((_, id) => ends(id, 0));
}

export function isTypeTable(table: unknown): table is TypeTable {
  if (!isObject(table) || !Array.isArray(table.types) || !isObject(table.symbols)) return false;
  const { types, symbols, parameters = {} } = table;
  const areNames = (names: unknown) => Array.isArray(names) && names.every((name) => typeof name === 'string');
  const isId = (value: unknown) => isCount(value) && value < types.length;
  return (
    types[0]?.kind === 'void' &&
    types.every((entry) => isEntry(entry, isId)) &&
    Object.values(symbols).every(isId) &&
    isObject(parameters) &&
    Object.values(parameters).every(areNames) &&
    hasNoLoop(types)
  );
}
