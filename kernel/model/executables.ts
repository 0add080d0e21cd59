/** The programs that processes are running. One stays known after it has been deleted, so that old records resolve. */
import type { Address } from '../../emulator/cpu.js';
import { Elf, FileType } from '../../images/elf/elf.js';
import { unlessDamaged } from '../../images/error.js';
import type { Files } from './files.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';
import { Module } from './module.js';

export class Executable extends Module {
  constructor(
    /** From 1. */
    readonly id: number,
    readonly path: string,
    elf: Elf | undefined,
    bias: number,
  ) {
    super(path.slice(path.lastIndexOf('/') + 1), elf, bias);
  }
}

export class Executables {
  private readonly all: Executable[] = [];
  /** By inode number: the generation that was read, and what it held. */
  private readonly latest = new Map<number, { generation: number; executable: Executable }>();
  private readonly proc;
  private readonly inode;
  private readonly pathSize: number;

  constructor(
    private readonly layout: KernelLayout,
    private readonly memory: KernelMemory,
    private readonly files: Files,
  ) {
    this.proc = layout.offsets('proc', 'executable', 'path');
    this.inode = layout.offsets('inode', 'number', 'disk.generation');
    this.pathSize = layout.length('proc', 'path');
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
    const elf = unlessDamaged(() => new Elf(this.files.read(inode), path), undefined);
    const bias = elf?.type === FileType.SHARED ? this.layout.constant('PIE_BASE') : 0;
    const executable = new Executable(this.all.length + 1, path, elf, bias);
    this.all.push(executable);
    this.latest.set(number, { generation, executable });
    return executable;
  }

  byId(id: number): Executable | undefined {
    return this.all[id - 1];
  }
}
