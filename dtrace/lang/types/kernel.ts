/** The types and constants of the kernel, or of a program. Each is converted when a script first names it. */
import type { KernelType, KernelTypes } from '../../target.js';
import { alignmentOf, type Composite, type CompositeLayout, integerType, pointerTo, type Type, VOID } from './type.js';

export class KernelTypeTable {
  readonly #table: () => KernelTypes;
  readonly #converted = new Map<number, Type>();
  #names: Map<string, number> | undefined;
  #constants: Map<string, number> | undefined;

  /** An image may read its types only when they are asked for, so `table` is called late too. */
  constructor(
    table: () => KernelTypes,
    private readonly ofProgram = false,
  ) {
    this.#table = table;
  }

  /** `name` is a typedef's, or such as "struct proc". */
  has(name: string): boolean {
    return this.names.has(name);
  }

  find(name: string): Type | undefined {
    const index = this.names.get(name);
    return index === undefined ? undefined : this.#convert(index);
  }

  at(index: number): Type {
    return this.#convert(index);
  }

  typeOfSymbol(name: string): Type | undefined {
    const { symbols } = this.#table();
    return Object.hasOwn(symbols, name) ? this.#convert(symbols[name]) : undefined;
  }

  get symbolNames(): string[] {
    return Object.keys(this.#table().symbols);
  }

  /** Every enumerator: errno values, signals and the like, which differ between the guests. */
  get constants(): ReadonlyMap<string, number> {
    this.#constants ??= new Map(
      this.#table().types.flatMap((type) => (type.kind === 'enum' ? Object.entries(type.values) : [])),
    );
    return this.#constants;
  }

  get names(): ReadonlyMap<string, number> {
    if (this.#names) return this.#names;
    const names = new Map<string, number>();
    this.#table().types.forEach((type, index) => {
      if (type.kind === 'typedef' || type.kind === 'integer') {
        names.set(type.name, index);
      } else if ((type.kind === 'struct' || type.kind === 'union' || type.kind === 'enum') && type.name) {
        const name = `${type.kind} ${type.name}`;
        if (type.kind === 'enum' || type.members || !names.has(name)) names.set(name, index);
      }
    });
    this.#names = names;
    return names;
  }

  #convert(index: number): Type {
    let type = this.#converted.get(index);
    if (!type) {
      type = this.#build(this.#table().types[index], index);
      this.#converted.set(index, type);
    }
    return type;
  }

  #build(type: KernelType, index: number): Type {
    switch (type.kind) {
      case 'void':
        return VOID;
      case 'integer':
        return integerType(plainName(type.name), type.size, type.signed);
      case 'float':
        return type;
      case 'pointer':
        return pointerTo(this.#convert(type.to), this.ofProgram);
      case 'array':
        return { kind: 'array', of: this.#convert(type.of), length: type.length };
      case 'enum':
        return { ...integerType(`enum ${type.name || '(anon)'}`, type.size, true), enumerators: type.values };
      case 'typedef':
        return { ...this.#convert(type.to), alias: type.name };
      case 'qualified':
        return this.#convert(type.to);
      case 'function':
        return { kind: 'function', returns: this.#convert(type.returns) };
      default: {
        const definition = type.members ? index : (this.names.get(`${type.kind} ${type.name}`) ?? index);
        return definition === index ? { kind: 'composite', body: this.#body(type) } : this.#convert(definition);
      }
    }
  }

  /** The members wait until they are used. That also ends the cycles, which all pass through a struct or union. */
  #body(type: KernelType & { kind: 'struct' | 'union' }): Composite {
    let layout: CompositeLayout | undefined;
    const convertMembers = () => {
      const members = type.members?.map((member) => ({ ...member, type: this.#convert(member.type) }));
      const alignment = Math.max(1, ...(members ?? []).map((member) => alignmentOf(member.type)));
      return members && { size: type.size, alignment, members };
    };
    return {
      keyword: type.kind,
      tag: type.name,
      ofKernel: !this.ofProgram,
      get layout() {
        layout ??= convertMembers();
        return layout;
      },
    };
  }
}

/** gcc calls `unsigned long` "long unsigned int". */
function plainName(name: string): string {
  const match = /^(short|long long|long) (unsigned )?int$/.exec(name);
  return match ? `${match[2] ?? ''}${match[1]}` : name;
}
