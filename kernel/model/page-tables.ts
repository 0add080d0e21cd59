/** A process's memory, read through its page table whether or not it is running. See kernel/vm/page_table.c. */
import type { Address } from '../../emulator/cpu.js';
import type { Guest } from './guest.js';

const LEVELS = { x86_64: 4, sparc64: 3 };
const ENTRY_SIZE = 8;

/** A view of the page that holds a user's address, unless that page is not in memory. `proc` is a `struct proc`. */
export function residentPage({ layout, memory, cpu }: Guest, proc: Address, address: Address): Uint8Array | undefined {
  const { pageSize } = cpu;
  const entries = pageSize / ENTRY_SIZE;
  const entry = new Int32Array(2);
  const space = memory.long(proc + layout.offset('proc', 'space'));
  let page = memory.long(space + layout.offset('address_space', 'root'));
  for (let level = LEVELS[cpu.architecture] - 1; level >= 0; level--) {
    const slot = Math.floor(address / (pageSize * entries ** level)) % entries;
    memory.readWords(page + slot * ENTRY_SIZE, entry, 0);
    // RAM is at most 1 GiB, so an entry's low half has the whole physical address.
    const physical = entry[0] & -pageSize;
    if (physical === 0) return undefined;
    page = physical - memory.physical(0);
  }
  return memory.bytes(page, pageSize);
}
