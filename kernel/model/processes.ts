/** The kernel's processes and threads, as seen from outside. */
import type { Address } from '../../emulator/cpu.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';

export interface ProcessInfo {
  /** Of its `struct proc`. */
  readonly address: Address;
  readonly pid: number;
  readonly ppid: number;
  readonly name: string;
  readonly zombie: boolean;
}

/** The methods that take the address of a `struct proc` are safe in probe context. */
export class Processes {
  private readonly slots: readonly Address[];
  private readonly field;
  private readonly nameSize: number;
  private readonly alive: number;
  private readonly zombie: number;

  constructor(
    layout: KernelLayout,
    private readonly memory: KernelMemory,
  ) {
    this.slots = layout.elements('procs', 'proc');
    this.field = layout.offsets('proc', 'state', 'pid', 'parent', 'uid', 'gid', 'pgid', 'sid', 'name');
    this.nameSize = layout.length('proc', 'name');
    this.alive = layout.constant('PROC_ALIVE');
    this.zombie = layout.constant('PROC_ZOMBIE');
  }

  list(): ProcessInfo[] {
    return this.slots.flatMap((address) => {
      const state = this.memory.int(address + this.field.state);
      if (state !== this.alive && state !== this.zombie) return [];
      const name = this.memory.string(address + this.field.name, this.nameSize);
      return { address, pid: this.pid(address), ppid: this.ppid(address), name, zombie: state === this.zombie };
    });
  }

  /** The process of that number, unless it has exited. */
  find(pid: number): ProcessInfo | undefined {
    return this.list().find((process) => process.pid === pid && !process.zombie);
  }

  /** Under the names of D's macro variables. */
  identity(proc: Address): Record<string, number> {
    const [uid, gid] = [this.uid(proc), this.gid(proc)];
    const [pgid, sid] = [this.memory.int(proc + this.field.pgid), this.memory.int(proc + this.field.sid)];
    return { pid: this.pid(proc), ppid: this.ppid(proc), pgid, sid, uid, gid, euid: uid, egid: gid };
  }

  pid(proc: Address): number {
    return this.memory.int(proc + this.field.pid);
  }

  ppid(proc: Address): number {
    return this.pid(this.memory.long(proc + this.field.parent));
  }

  addressOfPpid(proc: Address): Address {
    return this.memory.long(proc + this.field.parent) + this.field.pid;
  }

  uid(proc: Address): number {
    return this.memory.int(proc + this.field.uid);
  }

  gid(proc: Address): number {
    return this.memory.int(proc + this.field.gid);
  }

  copyName(proc: Address, out: Uint8Array, at: number, limit: number): number {
    return this.memory.copyString(proc + this.field.name, out, at, Math.min(limit, this.nameSize));
  }

  descendsFrom(proc: Address, pid: number): boolean {
    // Counting the steps keeps this finite even if a probe fires while the kernel is changing a parent.
    for (let steps = this.slots.length; steps > 0 && proc !== 0; steps--) {
      if (this.pid(proc) === pid) return true;
      proc = this.memory.long(proc + this.field.parent);
    }
    return false;
  }
}
