/**
 * The programs that processes are running, and the libraries that they have loaded. All of it stays known after the
 * process has gone and the files have been deleted, so that old records resolve.
 */
import type { Address } from '../../emulator/cpu.js';
import { FileType } from '../../images/elf/elf.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { KernelLayout } from './layout.js';
import { Mappings } from './mappings.js';
import type { KernelMemory } from './memory.js';
import { Module, Text } from './module.js';
import { libraryName } from './module-names.js';
import type { ObjectFiles } from './object-files.js';

export class Executable extends Module {
  constructor(
    readonly path: string,
    file: ObjectFile,
    bias: number,
  ) {
    super(path.slice(path.lastIndexOf('/') + 1), file, bias);
  }
}

/** The modules of a process at one moment. Loading or unloading a library leads to another map. */
export class ModuleMap extends Text {
  constructor(
    /** From 1. */
    readonly id: number,
    readonly executable: Executable,
    /** The executable comes first. */
    readonly modules: readonly Module[],
  ) {
    super();
  }

  moduleAt(address: Address): Module | undefined {
    const { modules } = this;
    for (let i = 0; i < modules.length; i++) {
      if (address >= modules[i].start && address < modules[i].end) return modules[i];
    }
    return undefined;
  }
}

export class Executables {
  /** By inode number: the generation that was read, and what it held. */
  private readonly latest = new Map<number, { generation: number; executable: Executable }>();
  private readonly maps: ModuleMap[] = [];
  private readonly mapsOfExecutable = new Map<Executable, ModuleMap[]>();
  /** By `struct address_space`: the version of its mappings that was read, and what they were. */
  private readonly mapOfSpace = new Map<Address, { version: number; map: ModuleMap }>();
  private readonly followed = new Map<number, ModuleMap | undefined>();
  private readonly mappings: Mappings;
  private readonly proc;
  private readonly inode;
  private readonly pathSize: number;

  constructor(
    private readonly layout: KernelLayout,
    private readonly memory: KernelMemory,
    readonly files: ObjectFiles,
  ) {
    this.proc = layout.offsets('proc', 'executable', 'path', 'space', 'pid');
    this.inode = layout.offsets('inode', 'number', 'disk.generation');
    this.pathSize = layout.length('proc', 'path');
    this.mappings = new Mappings(layout, memory, files);
  }

  /** What a `struct proc` is running. The first question about a file copies it, which the guest does not notice. */
  of(proc: Address): Executable | undefined {
    const { memory } = this;
    const inode = memory.long(proc + this.proc.executable);
    if (inode === 0) return undefined;
    const number = memory.int(inode + this.inode.number);
    const generation = memory.int(inode + this.inode['disk.generation']);
    const known = this.latest.get(number);
    if (known?.generation === generation) return known.executable;

    const path = memory.string(proc + this.proc.path, this.pathSize);
    const file = this.files.ofInode(inode, path);
    const bias = file.elf?.type === FileType.SHARED ? this.layout.constant('PIE_BASE') : 0;
    const executable = new Executable(path, file, bias);
    this.latest.set(number, { generation, executable });
    return executable;
  }

  /** All that a `struct proc` has loaded. Processes that have the same files at the same addresses share the answer. */
  mapOf(proc: Address): ModuleMap | undefined {
    const executable = this.of(proc);
    if (!executable) return undefined;
    const space = this.memory.long(proc + this.proc.space);
    const version = this.mappings.version(space);
    const known = this.mapOfSpace.get(space);
    if (known?.version === version && known.map.executable === executable) return known.map;

    const map = this.intern(executable, this.mappings.libraries(space, executable, known?.map.modules ?? []));
    this.mapOfSpace.set(space, { version, map });
    const pid = this.memory.int(proc + this.proc.pid);
    if (space !== 0 && this.followed.has(pid)) this.followed.set(pid, map);
    return map;
  }

  /** Those that a process has loaded, and then those that its loader has yet to bring. */
  librariesOf(proc: Address): ObjectFile[] {
    const map = this.mapOf(proc);
    if (!map) return [];
    const loaded = [...new Set(map.modules.slice(1).map(({ file }) => file))];
    const names = loaded.map(libraryName);
    return [
      ...loaded,
      ...this.files.neededBy(map.executable.file).filter((file) => !names.includes(libraryName(file))),
    ];
  }

  /** Returns a way to ask for the id of a process's map, which after its end is the last that was seen. */
  follow(proc: Address, pid: number): () => number {
    const isThere = () => this.memory.int(proc + this.proc.pid) === pid;
    this.followed.set(pid, this.mapOf(proc));
    return () => ((isThere() && this.mapOf(proc)) || this.followed.get(pid))?.id ?? 0;
  }

  byId(id: number): ModuleMap | undefined {
    return this.maps[id - 1];
  }

  private intern(executable: Executable, libraries: readonly Module[]): ModuleMap {
    const modules = [executable, ...libraries];
    const others = this.mapsOfExecutable.get(executable) ?? [];
    const isSame = (other: ModuleMap) =>
      other.modules.length === modules.length && other.modules.every((module, i) => module === modules[i]);
    const known = others.find(isSame);
    if (known) return known;
    const map = new ModuleMap(this.maps.length + 1, executable, modules);
    this.maps.push(map);
    this.mapsOfExecutable.set(executable, [...others, map]);
    return map;
  }
}
