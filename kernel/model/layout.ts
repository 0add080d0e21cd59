/** Where things are in a kernel, by the names that its source gives them. Everything comes from the image. */
import type { Address } from '../../emulator/cpu.js';
import { ImageError, unlessDamaged } from '../../images/error.js';
import type { Image } from '../../images/image.js';
import type { TypeEntry, TypeId } from '../../images/types.js';

type Struct = Extract<TypeEntry, { kind: 'struct' | 'union' }>;

/** Each look-up throws an ImageError that names what the kernel lacks. */
export class KernelLayout {
  private readonly structs = new Map<string, Struct>();
  private readonly constants = new Map<string, number>();

  constructor(private readonly image: Image) {
    for (const type of image.types.types) {
      if (type.kind === 'struct' && type.members) this.structs.set(type.name, type);
      if (type.kind !== 'enum') continue;
      for (const [name, value] of Object.entries(type.values)) this.constants.set(name, value);
    }
  }

  address(symbol: string): Address {
    return (this.image.kernel.symbols.byName(symbol) ?? this.lacks(`the symbol ${symbol}`)).address;
  }

  /** The size in bytes of a variable. */
  extent(symbol: string): number {
    return (this.image.kernel.symbols.byName(symbol) ?? this.lacks(`the symbol ${symbol}`)).size;
  }

  /** The address of each element of an array of structs. */
  elements(symbol: string, struct: string): Address[] {
    const start = this.address(symbol);
    const size = this.size(struct);
    return Array.from({ length: Math.floor(this.extent(symbol) / size) }, (_, index) => start + index * size);
  }

  constant(enumerator: string): number {
    return this.constants.get(enumerator) ?? this.lacks(`the enumerator ${enumerator}`);
  }

  /** The first enumerator that has this value, of those whose names pass the test. */
  enumerator(value: number, isCandidate: (name: string) => boolean): string | undefined {
    return [...this.constants].find(([name, its]) => its === value && isCandidate(name))?.[0];
  }

  size(struct: string): number {
    return this.struct(struct).size;
  }

  /** The offset of a member, which may lie in a member: `offset('cpu', 'dtrace.flags')`. */
  offset(struct: string, path: string): number {
    return this.member(struct, path).offset;
  }

  /** Whether there is such a member. Kernels of earlier releases lack some. */
  has(struct: string, path: string): boolean {
    return unlessDamaged(() => this.member(struct, path), undefined) !== undefined;
  }

  /** `offset` for several members at once. */
  offsets<Path extends string>(struct: string, ...paths: Path[]): Record<Path, number> {
    return Object.fromEntries(paths.map((path) => [path, this.offset(struct, path)])) as Record<Path, number>;
  }

  /** How many elements a member that is an array has. */
  length(struct: string, path: string): number {
    const { type } = this.member(struct, path);
    return type.kind === 'array' ? type.length : this.lacks(`an array ${path} in struct ${struct}`);
  }

  private struct(name: string): Struct {
    return this.structs.get(name) ?? this.lacks(`struct ${name}`);
  }

  private member(struct: string, path: string): { offset: number; type: TypeEntry } {
    let type: TypeEntry = this.struct(struct);
    let offset = 0;
    for (const name of path.split('.')) {
      const members: Struct['members'] = type.kind === 'struct' || type.kind === 'union' ? type.members : undefined;
      const member = members?.find((each) => each.name === name) ?? this.lacks(`${path} in struct ${struct}`);
      offset += member.bitOffset / 8;
      type = this.underlying(member.type);
    }
    return { offset, type };
  }

  private underlying(id: TypeId): TypeEntry {
    const type = this.image.types.types[id];
    return type.kind === 'typedef' || type.kind === 'qualified' ? this.underlying(type.to) : type;
  }

  private lacks(what: string): never {
    throw new ImageError(`${this.image.kernel.name} lacks ${what}; docs/kernel.md lists what a kernel must provide`);
  }
}
