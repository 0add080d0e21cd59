// An image is one tar file. docs/images.md describes the format.
import { ARCHITECTURE_NAMES, type Architecture, isArchitecture, machineName } from './architecture.js';
import { allOf, type Contents } from './contents.js';
import { Catalogue } from './disk/catalogue.js';
import { GEOMETRIES } from './disk/layout.js';
import { Elf, isElf } from './elf/elf.js';
import { type Entry, fileEntry, mergeEntries } from './entries.js';
import { ImageError } from './error.js';
import { LIMITS, mebibytes } from './limits.js';
import { isTar, MemberType, readTar, type TarMember } from './tar.js';
import { isTypeTable } from './type-check.js';
import type { TypeTable } from './types.js';

export const FORMAT_VERSION = 1;

export const MEMBERS = {
  manifest: 'manifest.json',
  kernel: 'kernel.elf',
  types: 'types.json',
  debugKernel: 'kernel.debug',
  root: 'root',
} as const;

export interface Manifest {
  readonly format: number;
  readonly architecture: Architecture;
  /** Identifies the sources that the image was built from. */
  readonly stamp?: string;
}

const REBUILD = 'make one with "dtlab image build"';

function parseJson(bytes: Uint8Array, member: string, image: string): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw new ImageError(`${image} is damaged: its ${member} is not valid JSON; copy or build it again`);
  }
}

function parseManifest(bytes: Uint8Array, image: string): Manifest {
  const { format, architecture, stamp } = Object(parseJson(bytes, MEMBERS.manifest, image)) as Record<string, unknown>;
  if (typeof format !== 'number' || !Number.isInteger(format) || format < 1) {
    throw new ImageError(`${image} is not a dtlab image: its ${MEMBERS.manifest} has no format version; ${REBUILD}`);
  }
  if (format > FORMAT_VERSION) {
    throw new ImageError(
      `${image} has format version ${format}, and this dtlab reads up to version ${FORMAT_VERSION}; ` +
        'upgrade dtlab, or build the image again with this one',
    );
  }
  if (!isArchitecture(architecture)) {
    const known = ARCHITECTURE_NAMES.join(' and ');
    throw new ImageError(`${image} is for the architecture ${JSON.stringify(architecture)}; dtlab has only ${known}`);
  }
  return typeof stamp === 'string' ? { format, architecture, stamp } : { format, architecture };
}

/** `tar -c .` puts "./" before each name, and folders end in a slash. */
export function plainName(name: string): string {
  return name.replace(/^(\.\/)+|\/$/g, '');
}

function isInRoot({ name }: TarMember): boolean {
  return plainName(name).startsWith(`${MEMBERS.root}/`);
}

function toEntry(member: TarMember, members: ReadonlyMap<string, TarMember>, image: string): Entry {
  const path = plainName(member.name).slice(MEMBERS.root.length);
  const { mode, time, target } = member;
  const { type, data } = (member.type === MemberType.HARD_LINK && members.get(plainName(target))) || member;
  if (type === MemberType.FILE) return fileEntry(path, mode, data, time);
  if (type === MemberType.DIRECTORY) return { type: 'directory', path, mode };
  if (member.type === MemberType.SYMLINK) return { type: 'symlink', path, mode, target };
  throw new ImageError(`${image} holds ${member.name}, which is not a file, a folder or a symbolic link; remove it`);
}

/** An open image. Its parts are views of the bytes that it was made from, and its files are fetched when wanted. */
export class Image {
  readonly manifest: Manifest;
  readonly kernel: Elf;
  /** The root file system, to look in, add to and boot. For a large image it is a StoredTree. */
  readonly root: readonly Entry[];
  /** The members that are not in the root file system. */
  readonly others: readonly TarMember[];

  private readonly storedTypes: Uint8Array;
  private listed: readonly Entry[] | undefined;
  private parsedTypes: TypeTable | undefined;

  /** `bytes` is a plain tar file: `openImage` deals with compression. */
  constructor(
    private readonly bytes: Contents,
    /** What messages call the image. */
    readonly name = 'the image',
  ) {
    if (isElf(bytes.subarray(0, 64)))
      throw new ImageError(`${name} is an ELF file, not an image; if it is a kernel, ${REBUILD}`);
    if (!isTar(bytes)) throw new ImageError(`${name} is not a dtlab image, which is a tar file; ${REBUILD}`);
    const catalogue = Catalogue.open(bytes, Object.values(GEOMETRIES), name);
    const members = this.readMembers(catalogue && `${MEMBERS.root}/`);
    const required = (member: string) => {
      const data = members.get(member)?.data;
      if (!data) throw new ImageError(`${name} is not a dtlab image: it has no ${member}; ${REBUILD}`);
      if (data.length > LIMITS.fileBytes) {
        throw new ImageError(`the ${member} of ${name} is over the limit of ${mebibytes(LIMITS.fileBytes)}`);
      }
      return allOf(data);
    };

    // The manifest comes first, since a later format may arrange all the rest in another way.
    this.manifest = parseManifest(required(MEMBERS.manifest), name);
    this.storedTypes = required(MEMBERS.types);
    this.kernel = new Elf(required(MEMBERS.kernel), `the kernel in ${name}`);
    if (this.kernel.architecture !== this.architecture) {
      const actual = machineName(this.kernel.machine);
      throw new ImageError(`${name} says that it is for ${this.architecture}, but its kernel is for ${actual}`);
    }
    this.others = [...members.values()].filter((member) => !isInRoot(member));
    this.listed = catalogue ? undefined : this.listRoot(members);
    this.root = catalogue?.geometry === GEOMETRIES[this.architecture] ? mergeEntries([catalogue]) : this.entries;
  }

  /** All of the root file system, sorted so that a folder precedes what it holds. */
  get entries(): readonly Entry[] {
    this.listed ??= this.listRoot(this.readMembers());
    return this.listed;
  }

  private readMembers(last?: string): Map<string, TarMember> {
    return new Map(readTar(this.bytes, this.name, last).map((member) => [plainName(member.name), member]));
  }

  private listRoot(members: ReadonlyMap<string, TarMember>): readonly Entry[] {
    return mergeEntries([...members.values()].filter(isInRoot).map((member) => toEntry(member, members, this.name)));
  }

  get architecture(): Architecture {
    return this.manifest.architecture;
  }

  /** The kernel with all of its DWARF, which only gdb reads. An image need not have it. */
  get debugKernel(): Uint8Array | undefined {
    const data = this.others.find(({ name }) => plainName(name) === MEMBERS.debugKernel)?.data;
    return data && data.length <= LIMITS.fileBytes ? allOf(data) : undefined;
  }

  /** The kernel's types, parsed when first asked for. */
  get types(): TypeTable {
    if (this.parsedTypes) return this.parsedTypes;
    const table = parseJson(this.storedTypes, MEMBERS.types, this.name);
    if (!isTypeTable(table)) {
      throw new ImageError(`${this.name} is damaged: its ${MEMBERS.types} is not a table of types; build it again`);
    }
    // Otherwise every kernel would seem to have a symbol named "constructor".
    Object.setPrototypeOf(table.symbols, null);
    this.parsedTypes = table;
    return table;
  }
}
