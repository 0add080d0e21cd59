/**
 * The two TLBs of the UltraSPARC MMU. There are no page tables: a miss is a trap, and the guest loads an entry.
 *
 *     tag:   | virtual page 63:13                                                        | context 12:0   |
 *     data:  | valid 63 | size 62:61 | no-fault only 60 | physical page 40:13 | locked 6 | ... | global 0 |
 */

import { joinAddress, writeAddress } from '../address.js';
import { type Address, UNMAPPED } from '../cpu.js';
import { MMU_CONTROL, PRIMARY_CONTEXT, TL } from './layout.js';

export const PAGE_SIZE = 8192;
const ENTRIES = 64;
const SLOTS_AN_ENTRY = 4;
const TAG = 0;
const DATA = 2;
const CONTEXT_MASK = 0x1fff;
const NUCLEUS_CONTEXT = 0;

/** Bits of the data's high half. */
const VALID = 1 << 31;
const SIZE_SHIFT = 29;
const SIZE_4_MIB = 3;
const NO_FAULT_ONLY = 1 << 28;
const PHYSICAL_HIGH_MASK = 0x1ff;

/** Bits of its low half. */
const LOCKED = 0x40;
const PRIVILEGED = 0x4;
const WRITABLE = 0x2;
const GLOBAL = 0x1;

export class Tlb {
  /** Where the last search ended, and so where the next one starts. */
  private recent = 0;

  /** `entries` is the TLB's place in the processor's state, and `enable` its bit in MMU_CONTROL. */
  constructor(
    private readonly entries: number,
    private readonly enable: number,
  ) {}

  /** What a privileged access to the address with these halves would reach, or UNMAPPED. */
  translate(state: Int32Array, low: number, high: number): number {
    if ((state[MMU_CONTROL] & this.enable) === 0) return physical(low, high);
    const context = currentContext(state);

    for (let tried = 0; tried < ENTRIES; tried++) {
      const index = (this.recent + tried) & (ENTRIES - 1);
      const entry = this.entries + index * SLOTS_AN_ENTRY;
      const dataHigh = state[entry + DATA + 1];
      if (state[entry + TAG + 1] !== high || (dataHigh & VALID) === 0) continue;

      const tag = state[entry + TAG];
      const data = state[entry + DATA];
      const pageMask = -(PAGE_SIZE << (3 * ((dataHigh >> SIZE_SHIFT) & 3)));
      if (((tag ^ low) & pageMask) !== 0) continue;
      if ((data & GLOBAL) === 0 && (tag & CONTEXT_MASK) !== context) continue;

      this.recent = index;
      return dataHigh & NO_FAULT_ONLY ? UNMAPPED : physical((data & pageMask) | (low & ~pageMask), dataHigh);
    }
    return UNMAPPED;
  }

  /** Whether the entry that the last `translate` found permits stores. */
  foundWritable(state: Int32Array): boolean {
    return (state[this.entries + this.recent * SLOTS_AN_ENTRY + DATA] & WRITABLE) !== 0;
  }

  /** Makes entry 0 map the first 4 MiB of RAM at `address`, for the kernel, in every context. */
  mapKernel(state: Int32Array, address: Address): void {
    writeAddress(state, this.entries + TAG, address);
    state[this.entries + DATA] = LOCKED | PRIVILEGED | WRITABLE | GLOBAL;
    state[this.entries + DATA + 1] = VALID | (SIZE_4_MIB << SIZE_SHIFT);
  }
}

export function currentContext(state: Int32Array): number {
  return state[TL] > 0 ? NUCLEUS_CONTEXT : state[PRIMARY_CONTEXT] & CONTEXT_MASK;
}

function physical(low: number, high: number): number {
  return joinAddress(low, high & PHYSICAL_HIGH_MASK);
}
