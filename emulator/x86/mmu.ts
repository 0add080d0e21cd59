/** The four-level page-table walk of long mode. It sets no accessed or dirty bit. */
import { highHalf, joinAddress } from '../address.js';
import { type Address, UNMAPPED } from '../cpu.js';
import type { Memory } from '../memory.js';
import { Cr0, Efer, State } from './state.js';

export const PAGE_SIZE = 4096;

/** Bits of a page-table entry. The first three are also the bits of a page fault's error code. */
export const enum Page {
  Present = 1 << 0,
  Writable = 1 << 1,
  User = 1 << 2,
  /** Only in an error code. */
  Fetch = 1 << 4,
  Large = 1 << 7,
}

/** In the high half of an entry. QEMU has 40 bits of physical address. */
const HIGH_ADDRESS_BITS = 0xff;
const HIGH_RESERVED_BITS = 0xfff00;
const NO_EXECUTE = 1 << 31;

export function isCanonical(address: Address): boolean {
  return address >= -(2 ** 47) && address < 2 ** 47;
}

/** The physical address of `address`, or UNMAPPED. `access` holds Page.Writable for a store and Page.User in ring 3. */
export function walk(state: Int32Array, memory: Memory, address: Address, access: number): number {
  if (!isCanonical(address)) return UNMAPPED;
  const { words, size } = memory;
  const low = address | 0;
  // Bits 12 to 47 make 36, so the top level's index is taken apart from the other three.
  const high = highHalf(address);
  const page = (high << 20) | (low >>> 12);

  const unprotected = (access & Page.User) === 0 && (state[State.Cr0] & Cr0.WriteProtect) === 0;
  const required = Page.Present | (unprotected ? 0 : access);
  const reserved = HIGH_RESERVED_BITS | (state[State.Efer] & Efer.NoExecute ? 0 : NO_EXECUTE);

  let table = state[State.Cr3] & -PAGE_SIZE;
  for (let level = 3; ; level--) {
    if (table < 0 || table >= size) return UNMAPPED;
    const index = (level === 3 ? high >> 7 : page >> (9 * level)) & 0x1ff;
    const entry = words[(table >> 2) + 2 * index];
    const entryHigh = words[(table >> 2) + 2 * index + 1];
    if ((entry & required) !== required || (entryHigh & reserved) !== 0) return UNMAPPED;

    if (level === 0 || entry & Page.Large) {
      if (level === 3) return UNMAPPED;
      const offsetMask = (PAGE_SIZE << (9 * level)) - 1;
      return joinAddress((entry & ~offsetMask) | (low & offsetMask), entryHigh & HIGH_ADDRESS_BITS);
    }
    // No RAM, and so no table, lies beyond 2 GiB.
    if ((entryHigh & HIGH_ADDRESS_BITS) !== 0) return UNMAPPED;
    table = entry & -PAGE_SIZE;
  }
}
