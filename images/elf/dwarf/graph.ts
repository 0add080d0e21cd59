// Turns DIEs into type entries, one for one. Each source file repeats the types of its headers: merge.ts sees to that.
import type { Member, TypeEntry, TypeId } from '../../types.js';
import { Attribute, Encoding, Tag } from './constants.js';
import type { DebugInfo, Die } from './info.js';

const VOID = 0;
const LONGEST_ORIGIN_CHAIN = 8;
const WORD_ORDER = ['signed', 'unsigned', 'short', 'long'];

/** GCC says "long unsigned int" where people say "unsigned long". */
function usualName(name: string): string {
  const words = name.split(' ');
  const modifiers = WORD_ORDER.flatMap((modifier) => words.filter((word) => word === modifier));
  const impliesInt = words.includes('short') || words.includes('long');
  const rest = words.filter((word) => !WORD_ORDER.includes(word) && !(impliesInt && word === 'int'));
  return [...modifiers, ...rest].join(' ');
}

function baseType(die: Die, size: number): TypeEntry {
  const name = usualName(die.name);
  const encoding = die.number(Attribute.ENCODING);
  if (encoding === Encoding.FLOAT || encoding === Encoding.COMPLEX) return { kind: 'float', name, size };
  return { kind: 'integer', name, size, signed: encoding === Encoding.SIGNED || encoding === Encoding.SIGNED_CHAR };
}

/** A flexible array member, or an array whose size is given elsewhere, has length 0. */
function dimensionLength(subrange: Die): number {
  return subrange.number(Attribute.COUNT) ?? (subrange.number(Attribute.UPPER_BOUND) ?? -1) + 1;
}

const SCOPES: readonly number[] = [Tag.NAMESPACE, Tag.STRUCT, Tag.CLASS, Tag.UNION];

/** With its namespaces and classes, as in "geo::Shape". */
function fullName({ name, parent }: Die): string {
  let full = name;
  for (let scope = parent; name && scope && SCOPES.includes(scope.tag); scope = scope.parent) {
    if (scope.name) full = `${scope.name}::${full}`;
  }
  return full;
}

/** A static member takes no room, and a virtual base has no fixed place. */
function isStored(die: Die): boolean {
  if (die.tag === Tag.INHERITANCE) return die.number(Attribute.MEMBER_LOCATION) !== undefined;
  return die.tag === Tag.MEMBER && !die.has(Attribute.DECLARATION);
}

export class TypeGraph {
  readonly types: TypeEntry[] = [{ kind: 'void' }];
  private readonly ids = new Map<Die, TypeId>();
  /** The first full definition of each struct, union and enum, by tag and name. */
  private readonly definitions = new Map<string, Die>();

  constructor(private readonly dwarf: DebugInfo) {
    const dies = dwarf.units.flatMap((unit) => unit.children);
    for (const die of dies) {
      if (SCOPES.includes(die.tag)) for (const child of die.children) if (child.tag !== Tag.MEMBER) dies.push(child);
      const key = `${die.tag} ${fullName(die)}`;
      if (die.has(Attribute.BYTE_SIZE) && !this.definitions.has(key)) this.definitions.set(key, die);
    }
  }

  /** The id of a type, or of a function's prototype. Its entry is there once `complete` has run. */
  idOf(die: Die): TypeId {
    const isOpaque = die.has(Attribute.DECLARATION) && die.tag !== Tag.FUNCTION;
    const definition = (isOpaque && this.definitions.get(`${die.tag} ${fullName(die)}`)) || die;
    let id = this.ids.get(definition);
    if (id === undefined) {
      id = this.add({ kind: 'void' });
      this.ids.set(definition, id);
    }
    return id;
  }

  addFunction(die: Die, parameters: readonly Die[]): TypeId {
    const types = parameters.map((parameter) => this.typeOf(parameter));
    return this.add({ kind: 'function', returns: this.typeOf(die), parameters: types, variadic: false });
  }

  /** The type that a variable, member or other type is declared with. */
  typeOf(die: Die): TypeId {
    let type = this.dwarf.follow(this.holderOf(die, Attribute.TYPE), Attribute.TYPE);
    // D has no _Atomic, and reads such a variable like any other.
    if (type?.tag === Tag.ATOMIC) type = this.dwarf.follow(type, Attribute.TYPE);
    return type ? this.idOf(type) : VOID;
  }

  /**
   * The DIE that states an attribute on behalf of `die`. The out-of-line copy of an inlined function leaves its name
   * and prototype to its abstract origin, and a definition leaves them to the declaration before it.
   */
  holderOf(die: Die, attribute: number): Die {
    let holder = die;
    for (let steps = 0; steps < LONGEST_ORIGIN_CHAIN && !holder.has(attribute); steps++) {
      const { dwarf } = this;
      holder =
        dwarf.follow(holder, Attribute.ABSTRACT_ORIGIN) ?? dwarf.follow(holder, Attribute.SPECIFICATION) ?? holder;
    }
    return holder;
  }

  /** Fills in the entries. A Map's iterator also visits what is added meanwhile, so loops need no recursion. */
  complete(): void {
    for (const [die, id] of this.ids) this.types[id] = this.convert(die);
  }

  private add(entry: TypeEntry): TypeId {
    return this.types.push(entry) - 1;
  }

  private convert(die: Die): TypeEntry {
    const name = fullName(die);
    const size = die.number(Attribute.BYTE_SIZE) ?? 0;
    switch (die.tag) {
      case Tag.BASE:
        return baseType(die, size);
      case Tag.POINTER:
      case Tag.REFERENCE:
      case Tag.RVALUE_REFERENCE:
        return { kind: 'pointer', to: this.typeOf(die) };
      case Tag.TYPEDEF:
        return { kind: 'typedef', name, to: this.typeOf(die) };
      case Tag.CONST:
        return { kind: 'qualified', qualifier: 'const', to: this.typeOf(die) };
      case Tag.VOLATILE:
        return { kind: 'qualified', qualifier: 'volatile', to: this.typeOf(die) };
      case Tag.RESTRICT:
        return { kind: 'qualified', qualifier: 'restrict', to: this.typeOf(die) };
      case Tag.ARRAY:
        return this.array(die);
      case Tag.STRUCT:
      case Tag.CLASS:
      case Tag.UNION: {
        const kind = die.tag === Tag.UNION ? 'union' : 'struct';
        if (die.has(Attribute.DECLARATION)) return { kind, name, size };
        return { kind, name, size, members: die.children.filter(isStored).map((member) => this.member(member)) };
      }
      case Tag.ENUMERATION: {
        const pairs = die.childrenTagged(Tag.ENUMERATOR).map((e) => [e.name, e.number(Attribute.CONST_VALUE) ?? 0]);
        return { kind: 'enum', name, size, values: Object.fromEntries(pairs) };
      }
      case Tag.FUNCTION:
      case Tag.FUNCTION_TYPE:
        return {
          kind: 'function',
          returns: this.typeOf(die),
          parameters: die.childrenTagged(Tag.PARAMETER).map((parameter) => this.typeOf(parameter)),
          variadic: die.has(Attribute.PROTOTYPED) && die.childrenTagged(Tag.MORE_PARAMETERS).length > 0,
        };
      default:
        // Not a type of C's. Assemblers give one such, "unspecified", to their functions' results.
        return { kind: 'void' };
    }
  }

  /** DWARF has one entry for `int a[2][3]`, and C has an array of arrays. */
  private array(die: Die): TypeEntry {
    const [length = 0, ...inner] = die.childrenTagged(Tag.SUBRANGE).map(dimensionLength);
    const element = inner.reduceRight((of, count) => this.add({ kind: 'array', of, length: count }), this.typeOf(die));
    return { kind: 'array', of: element, length };
  }

  private member(die: Die): Member {
    const member = { name: die.name, type: this.typeOf(die), bitOffset: this.bitOffset(die) };
    const bitSize = die.number(Attribute.BIT_SIZE);
    return bitSize === undefined ? member : { ...member, bitSize };
  }

  private bitOffset(die: Die): number {
    const unitStart = (die.number(Attribute.MEMBER_LOCATION) ?? 0) * 8;
    const fromTop = die.number(Attribute.BIT_OFFSET);
    if (fromTop === undefined) return die.number(Attribute.DATA_BIT_OFFSET) ?? unitStart;
    // The older form counts from the most significant bit of a storage unit, which a little-endian guest has last.
    if (!this.dwarf.elf.littleEndian) return unitStart + fromTop;
    const unitBits = (die.number(Attribute.BYTE_SIZE) ?? 0) * 8;
    return unitStart + unitBits - fromTop - (die.number(Attribute.BIT_SIZE) ?? 0);
  }
}
