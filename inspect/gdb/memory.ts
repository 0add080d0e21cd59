/** The guest's memory as gdb sees it: RAM as it really is, probes' traps included, and never a device. */
import { placesOf } from '../../api/programs.js';
import type { Address } from '../../emulator/cpu.js';
import { allOf } from '../../images/contents.js';
import { Elf, FileType, isElf } from '../../images/elf/elf.js';
import { contentsOf } from '../../images/entries.js';
import { unlessDamaged } from '../../images/error.js';
import type { Guest } from '../../kernel/model/guest.js';
import { UserMemory } from '../../kernel/model/page-tables.js';
import type { Watchpoint } from './plan.js';
import { PROCESSORS } from './processors.js';

export interface Program {
  readonly elf: Elf;
  /** What the kernel adds to its addresses. */
  readonly bias: number;
}

/** Everything here is of the current CPU. `followed` names the program that gdb has the symbols of. */
export class DebuggedMemory {
  private readonly programs = new Map<string, Program>();
  private readonly name: { readonly offset: number; readonly size: number };

  constructor(private readonly guest: Guest) {
    this.name = { offset: guest.layout.offset('proc', 'name'), size: guest.layout.length('proc', 'name') };
  }

  program(name: string): Program | undefined {
    const read = () => {
      const tree = this.guest.files.tree();
      const file = placesOf(name)
        .map((path) => tree.follow(path))
        .find((entry) => entry?.type === 'file');
      const bytes = file && allOf(contentsOf(file));
      if (!bytes || !isElf(bytes)) return;
      const elf = new Elf(bytes, name);
      this.programs.set(name, { elf, bias: elf.type === FileType.SHARED ? this.guest.layout.constant('PIE_BASE') : 0 });
    };
    if (!this.programs.has(name)) unlessDamaged(read, undefined);
    return this.programs.get(name);
  }

  nameOf(proc: Address): string {
    return this.guest.memory.string(proc + this.name.offset, this.name.size);
  }

  isRunning(followed: string | undefined, proc = this.guest.context.proc()): boolean {
    if (followed === undefined) return true;
    return this.nameOf(proc) === followed.slice(followed.lastIndexOf('/') + 1).slice(0, this.name.size - 1);
  }

  /** As far as there is anything to read. */
  read(address: Address, length: number, followed: string | undefined): Uint8Array {
    const { guest } = this;
    const held = PROCESSORS[guest.cpu.architecture].heldInRegisters(guest.cpu);
    const proc = this.owner(followed);
    // gdb reads a program's code to place a breakpoint, long before the program has touched that page.
    const isFollowed = followed !== undefined && (proc === undefined || this.isRunning(followed, proc));
    const program = isFollowed ? this.program(followed) : undefined;
    const bytes: number[] = [];
    for (let at = address; at < address + length; at++) {
      const byte = held.get(at) ?? this.byteAt(at, proc) ?? (program && initialByte(program, at));
      if (byte === undefined) break;
      bytes.push(byte);
    }
    return Uint8Array.from(bytes);
  }

  /** All of it or none. A user's page must be one that the process itself could write to at once. */
  write(address: Address, bytes: Uint8Array, followed: string | undefined): boolean {
    const { guest } = this;
    const held = PROCESSORS[guest.cpu.architecture].heldInRegisters(guest.cpu);
    const proc = this.owner(followed);
    const mayWrite = (at: Address) => at < 0 || (proc !== undefined && new UserMemory(guest, proc).isWritable(at));
    const places = Array.from(bytes, (_, i) => address + i).map((at) =>
      mayWrite(at) && !held.has(at) ? this.physical(at, proc) : undefined,
    );
    if (!places.every((place) => place !== undefined)) return false;
    places.forEach((place, i) => {
      guest.machine.memory.bytes[place] = bytes[i];
      guest.machine.codeChanged(place, 1);
    });
    return true;
  }

  /** Returns a test of whether the bytes have changed since it was last made. */
  watch({ address, length }: Watchpoint, followed: string | undefined): () => boolean {
    const { guest } = this;
    const meant = followed === undefined ? guest.context.proc() : undefined;
    const program = followed === undefined ? undefined : this.program(followed);
    // Processes that run the same program each have their own.
    const known = new Map<number, (number | undefined)[]>();
    const hasChanged = () => {
      const proc = guest.context.proc();
      if (address >= 0 && (meant === undefined ? !this.isRunning(followed, proc) : proc !== meant)) return false;
      const key = address < 0 ? 0 : guest.context.pid();
      const bytes = known.get(key) ?? known.set(key, []).get(key) ?? [];
      let changed = false;
      for (let i = 0; i < length; i++) {
        const byte = this.byteAt(address + i, proc) ?? bytes[i] ?? (program && initialByte(program, address + i));
        changed ||= bytes[i] !== undefined && bytes[i] !== byte;
        bytes[i] = byte;
      }
      return changed;
    };
    hasChanged();
    return hasChanged;
  }

  /** Whose a user's address is: the running process's, or on a kernel thread, the followed program's. */
  private owner(followed: string | undefined): Address | undefined {
    const { context, processes } = this.guest;
    if (context.userFrame() !== undefined) return context.proc();
    if (followed === undefined) return undefined;
    return processes.list().find(({ address, zombie }) => !zombie && this.isRunning(followed, address))?.address;
  }

  private physical(address: Address, proc: Address | undefined): number | undefined {
    const { guest } = this;
    const inKernel = address < 0 ? address : proc && new UserMemory(guest, proc).inKernel(address);
    const physical = inKernel === undefined ? -1 : guest.memory.physical(inKernel);
    return guest.machine.memory.contains(physical, 1) ? physical : undefined;
  }

  private byteAt(address: Address, proc: Address | undefined): number | undefined {
    const physical = this.physical(address, proc);
    return physical === undefined ? undefined : this.guest.machine.memory.bytes[physical];
  }
}

function initialByte({ elf, bias }: Program, address: Address): number | undefined {
  for (const segment of elf.loadable) {
    const offset = address - bias - segment.address;
    if (offset >= 0 && offset < segment.memorySize) return segment.bytes[offset] ?? 0;
  }
  return undefined;
}
