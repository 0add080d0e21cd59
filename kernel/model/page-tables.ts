/** A process's memory, read through its page table whether or not it is running. See kernel/vm/page_table.c. */
import type { Address } from '../../emulator/cpu.js';
import type { Guest } from './guest.js';

const LEVELS = { x86_64: 4, sparc64: 3 };
const ENTRY_SIZE = 8;
/** The same bit of an entry on both processors. */
const WRITABLE = 2;

/** For as long as the process runs the same program. Whatever is not in memory reads as undefined. */
export class UserMemory {
  private readonly root: Address;
  private readonly entry = new Int32Array(2);

  /** `proc` is a `struct proc`. */
  constructor(
    private readonly guest: Guest,
    proc: Address,
  ) {
    const { layout, memory } = guest;
    const space = memory.long(proc + layout.offset('proc', 'space'));
    this.root = memory.long(space + layout.offset('address_space', 'root'));
  }

  /** Where the kernel has the same byte. */
  inKernel(address: Address): Address | undefined {
    const { memory, cpu } = this.guest;
    const { pageSize } = cpu;
    const entries = pageSize / ENTRY_SIZE;
    if (!(address >= 0 && address < pageSize * entries ** LEVELS[cpu.architecture])) return undefined;
    let page = this.root;
    for (let level = LEVELS[cpu.architecture] - 1; level >= 0; level--) {
      const slot = Math.floor(address / (pageSize * entries ** level)) % entries;
      memory.readWords(page + slot * ENTRY_SIZE, this.entry, 0);
      // RAM is at most 1 GiB, so an entry's low half has the whole physical address.
      const physical = this.entry[0] & -pageSize;
      if (physical === 0) return undefined;
      page = physical - memory.physical(0);
    }
    return page + (address % pageSize);
  }

  /** Whether the process could store there without a fault. Any other page may be shared with a file or a relative. */
  isWritable(address: Address): boolean {
    return this.inKernel(address) !== undefined && (this.entry[0] & WRITABLE) !== 0;
  }

  int(address: Address): number | undefined {
    const at = this.inKernel(address);
    return at === undefined ? undefined : this.guest.memory.int(at);
  }

  long(address: Address): number | undefined {
    const at = this.inKernel(address);
    return at === undefined ? undefined : this.guest.memory.long(at);
  }
}

/** A view of the page that holds a user's address, unless that page is not in memory. */
export function residentPage(guest: Guest, proc: Address, address: Address): Uint8Array | undefined {
  const { pageSize } = guest.cpu;
  const page = new UserMemory(guest, proc).inKernel(address - (address % pageSize));
  return page === undefined ? undefined : guest.memory.bytes(page, pageSize);
}
