/**
 * Finds a process's libraries in the kernel's list of its mappings. Nothing is asked of the dynamic loader, so any
 * loader will do, and a process cannot mislead the tracer by scribbling on its own memory.
 */
import type { Address } from '../../emulator/cpu.js';
import { type Segment, SegmentFlag, SegmentType } from '../../images/elf/elf.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';
import { Module } from './module.js';
import { libraryName } from './module-names.js';
import type { ObjectFiles } from './object-files.js';

export interface Area {
  readonly start: Address;
  readonly end: Address;
  readonly protection: number;
  /** 0 for anonymous memory. */
  readonly inode: Address;
  readonly offset: number;
}

const PROT_WRITE = 2;
const PROT_EXEC = 4;
/** A probe may fire while the kernel is changing the list, so a walk must end by itself. */
const MOST_AREAS = 2 ** 16;

/** In order of address. `space` is a `struct address_space`. */
export function readAreas(layout: KernelLayout, memory: KernelMemory, space: Address): Area[] {
  const field = layout.offsets('vm_area', 'start', 'end', 'protection', 'inode', 'offset', 'next');
  const areas: Area[] = [];
  let at = memory.long(space + layout.offset('address_space', 'areas'));
  for (; at !== 0 && areas.length < MOST_AREAS; at = memory.long(at + field.next)) {
    areas.push({
      start: memory.long(at + field.start),
      end: memory.long(at + field.end),
      protection: memory.int(at + field.protection),
      inode: memory.long(at + field.inode),
      offset: memory.long(at + field.offset),
    });
  }
  return areas;
}

export class Mappings {
  /** Undefined in a kernel that does not count changes. Its processes have no libraries. */
  private readonly versionField: number | undefined;
  private readonly modules = new Map<ObjectFile, Map<number, Module>>();

  constructor(
    private readonly layout: KernelLayout,
    private readonly memory: KernelMemory,
    private readonly files: ObjectFiles,
  ) {
    const hasVersions = layout.has('address_space', 'pid.version');
    this.versionField = hasVersions ? layout.offset('address_space', 'pid.version') : undefined;
  }

  /** Changes whenever a file is mapped or unmapped, to a number that no address space has had. */
  version(space: Address): number {
    return this.versionField === undefined ? 0 : this.memory.int(space + this.versionField);
  }

  /**
   * A file becomes a library when its code is executable and its data is in place, since a loader maps it in several
   * steps. One that was a library `before` stays one while its code is there, whatever `mprotect` has done to it.
   */
  libraries(space: Address, executable: Module, before: readonly Module[]): Module[] {
    if (this.versionField === undefined || space === 0) return [];
    const areas = readAreas(this.layout, this.memory, space).filter(({ inode }) => inode !== 0);
    const found = new Set<Module>();
    for (const area of areas) {
      const runs = (area.protection & PROT_EXEC) !== 0;
      if (!runs && !before.some(({ start, end }) => area.start < end && area.end > start)) continue;
      const file = this.files.ofInode(area.inode);
      const text = file.loadable.find(({ flags }) => flags & SegmentFlag.EXECUTE);
      if (!text || !(text.offset >= area.offset && text.offset < area.offset + area.end - area.start)) continue;
      const bias = area.start - area.offset + text.offset - text.address;
      if (file === executable.file && bias === executable.bias) continue;
      const module = this.moduleOf(file, bias);
      const own = areas.filter(({ inode }) => inode === area.inode);
      if (before.includes(module) || (runs && isWhole(module, own))) found.add(module);
    }
    return [...found].reverse();
  }

  private moduleOf(file: ObjectFile, bias: number): Module {
    const byBias = this.modules.get(file) ?? new Map<number, Module>();
    const module = byBias.get(bias) ?? new Module(libraryName(file), file, bias);
    this.modules.set(file, byBias.set(bias, module));
    return module;
  }
}

function isWhole({ file, bias }: Module, areas: readonly Area[]): boolean {
  const becomesReadOnly = (address: number) =>
    file.elf?.segments.some(
      (each) => each.type === SegmentType.RELRO && address >= each.address && address < each.address + each.memorySize,
    );
  const isInPlace = ({ address, offset, fileSize, flags }: Segment) => {
    const last = address + fileSize - 1;
    const area = areas.find(({ start, end }) => last + bias >= start && last + bias < end);
    if (!area || area.start - area.offset !== address + bias - offset) return false;
    return !(flags & SegmentFlag.WRITE) || (area.protection & PROT_WRITE) !== 0 || becomesReadOnly(last);
  };
  return file.loadable.every((segment) => segment.fileSize === 0 || isInPlace(segment));
}
