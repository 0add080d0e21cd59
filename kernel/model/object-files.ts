/** The programs and libraries among a guest's files. Each is read once, however it is reached. */
import type { Address, Architecture } from '../../emulator/cpu.js';
import type { FileFinder } from '../../images/elf/debug-file.js';
import { Elf } from '../../images/elf/elf.js';
import { expandOrigin, findLibraries, type RunPath, standardFolders } from '../../images/elf/libraries.js';
import { ObjectFile } from '../../images/elf/object-file.js';
import { type Entry, type FileEntry, findEntry } from '../../images/entries.js';
import { unlessDamaged } from '../../images/error.js';
import type { Files } from './files.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';

export interface FileSources {
  readonly architecture: Architecture;
  /** The root file system as it was at boot. */
  readonly root: readonly Entry[];
  /** Looks outside the guest for a separate debug file. */
  readonly findOnHost?: FileFinder;
}

export class ObjectFiles {
  /** By inode number: the generation that was read, and what it held. */
  private readonly latest = new Map<number, { generation: number; file: ObjectFile }>();
  private readonly all: ObjectFile[] = [];
  private readonly needs = new Map<ObjectFile, readonly ObjectFile[]>();
  private readonly inode;

  constructor(
    private readonly layout: KernelLayout,
    private readonly memory: KernelMemory,
    private readonly files: Files,
    private readonly sources: FileSources,
  ) {
    this.inode = layout.offsets('inode', 'number', 'disk.generation');
  }

  /** What a `struct inode` holds. */
  ofInode(inode: Address, knownPath?: string): ObjectFile {
    const { layout, memory } = this;
    const number = memory.int(inode + this.inode.number);
    const generation = memory.int(inode + this.inode['disk.generation']);
    const known = this.latest.get(number);
    if (known?.generation === generation) return known.file;
    const path = knownPath ?? memory.string(inode + layout.offset('inode', 'path'), layout.length('inode', 'path'));
    const file = this.open(path, this.files.read(inode));
    this.latest.set(number, { generation, file });
    return file;
  }

  /**
   * The libraries that the loader is going to give a program, so that their probes can be named before it has. If it
   * loads others after all, those get probes of their own.
   */
  neededBy(program: ObjectFile): readonly ObjectFile[] {
    const needs = this.needs.get(program) ?? findLibraries(program, (name, paths) => this.find(name, paths)).found;
    this.needs.set(program, needs);
    return needs;
  }

  private find(name: string, runPaths: readonly RunPath<ObjectFile>[]): ObjectFile | undefined {
    const { architecture } = this.sources;
    const own = runPaths.map(({ folder, owner }) => expandOrigin(folder, owner.path));
    const folders = [...own, ...standardFolders(architecture), '/usr/local/lib'];
    for (const path of name.includes('/') ? [name] : folders.map((folder) => `${folder}/${name}`)) {
      const entry = this.atBoot(path);
      const file = entry && this.open(entry.path, entry.data);
      if (file?.elf?.architecture === architecture) return file;
    }
    return undefined;
  }

  private atBoot(path: string): FileEntry | undefined {
    const entry = unlessDamaged(() => findEntry(this.sources.root, path), undefined);
    return entry?.type === 'file' ? entry : undefined;
  }

  private open(path: string, bytes: Uint8Array): ObjectFile {
    // Without a soname a library is known by its file's name, so a copy under another name is another library.
    const isNamesake = (file: ObjectFile) => file.linking?.soname !== undefined || path.endsWith(`/${file.fileName}`);
    const known = this.all.find((file) => file.elf && isNamesake(file) && areEqual(file.elf.bytes, bytes));
    if (known) return known;
    const elf = unlessDamaged(() => new Elf(bytes, path), undefined);
    const file = new ObjectFile(path, elf, (other) => this.candidates(other));
    this.all.push(file);
    return file;
  }

  private *candidates(path: string): Generator<Uint8Array> {
    const inGuest = this.atBoot(path);
    if (inGuest) yield inGuest.data;
    yield* this.sources.findOnHost?.(path) ?? [];
  }
}

function areEqual(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (a[i] !== b[i]) return false;
  return true;
}
