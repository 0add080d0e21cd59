/**
 * Scratch memory, which stands in for a heap: one CPU's allocations are cut from a fixed region, and freed all at once.
 *
 *   start        kept              next         limit     end
 *     | alloca ... | temporaries ... |    free    |  key  |
 *
 * Temporaries go when their clause ends. What a script asked for by name lasts until the firing ends, so that a
 * clause-local pointer to it is still good in the next clause.
 */
import type { FaultState } from '../dif/fault-state.js';
import { Fault } from '../dif/numbers.js';
import { alignUp, type Region } from './space.js';

/** In place of an offset in the tracing space, when a fault has been raised. */
export const FAILED = -1;

export class Scratch {
  /** A caller may set it back to what it was, to free its own temporaries. */
  next: number;
  private kept: number;
  private limit: number;

  constructor(
    private readonly region: Region,
    private readonly fault: FaultState,
  ) {
    this.next = region.start;
    this.kept = region.start;
    this.limit = region.end;
  }

  /** The memory is aligned but not cleared. `size` may be any number at all. */
  allocate(size: number): number {
    const start = alignUp(this.next, 8);
    if (!(size >= 0 && size <= this.limit - start)) {
      this.fault.raise(Fault.NoScratch);
      return FAILED;
    }
    this.next = start + (size | 0);
    return start;
  }

  /** Room for an aggregation's key, in place of the last. DIF runs while the key is made, and cannot store here. */
  allocateKey(size: number): number {
    if (size + 8 > this.region.end - this.next) {
      this.fault.raise(Fault.NoScratch);
      return FAILED;
    }
    this.limit = (this.region.end - size) & -8;
    return this.limit;
  }

  /** As on illumos, a store instruction may reach scratch memory that is still free, and `bcopy` may not. */
  holds(offset: number, size: number, allocatedOnly: boolean): boolean {
    return offset >= this.region.start && offset + size <= (allocatedOnly ? this.next : this.limit);
  }

  /** Keeps all that has been allocated so far until the firing ends. */
  keep(): void {
    this.kept = this.next;
  }

  startClause(): void {
    this.next = this.kept;
    this.limit = this.region.end;
  }

  startFiring(): void {
    this.kept = this.region.start;
  }
}
