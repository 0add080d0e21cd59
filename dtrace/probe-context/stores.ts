/** Rule 5: DIF stores only to variables and scratch memory. The address is a value, so the check waits until now. */
import type { FaultState } from '../dif/fault-state.js';
import { toBigInt } from '../dif/int64.js';
import { Fault } from '../dif/numbers.js';
import type { Sabotage } from '../safeguards.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import type { StorePlace } from './observer.js';
import type { PerCpu } from './per-cpu.js';
import type { Scratch } from './scratch.js';
import type { TracingSpace } from './space.js';
import type { Variables } from './variables.js';

export class GuardedStores {
  private readonly checksPlace: boolean;

  constructor(
    private readonly cpu: PerCpu,
    private readonly space: TracingSpace,
    private readonly scratch: Scratch,
    private readonly variables: Variables,
    private readonly fault: FaultState,
    sabotage: Sabotage,
  ) {
    this.checksPlace = !sabotage.has('dif-validator');
  }

  /**
   * Whether `size` bytes may be written at the address, whose low half is then their offset. If not, it faults.
   * With `allocatedOnly`, nothing will do but scratch memory that has been allocated.
   */
  permit(low: number, high: number, size: number, allocatedOnly: boolean): boolean {
    const place = this.placeOf(low, high, size, allocatedOnly);
    const proper = place === 'scratch' || (place === 'variable' && !allocatedOnly);
    // Unchecked, a store lands anywhere in the tracing space, buffers included. That bound protects only the host.
    const done = this.checksPlace ? proper : high === TRACING_SPACE_HIGH && low >= 0 && low + size <= this.space.end;
    this.cpu.observer?.({ kind: 'store', address: toBigInt(low, high), size, place, done });
    return done || this.fault.raise(Fault.BadAddress, low, high);
  }

  /** Stores 1, 2, 4 or 8 bytes. */
  store(low: number, high: number, size: number, valueLow: number, valueHigh: number): void {
    if (!this.permit(low, high, size, false)) return;
    if ((low & (size - 1)) !== 0) this.fault.raise(Fault.BadAlignment, low, high);
    else putInteger(this.space, low, size, valueLow, valueHigh);
  }

  private placeOf(low: number, high: number, size: number, allocatedOnly: boolean): StorePlace {
    if (high !== TRACING_SPACE_HIGH) return 'elsewhere';
    if (this.scratch.holds(low, size, allocatedOnly)) return 'scratch';
    return this.variables.holds(low, size) ? 'variable' : 'elsewhere';
  }
}

/** Writes an integer in the guest's byte order, at an offset that the caller has checked. */
export function putInteger(space: TracingSpace, offset: number, size: number, low: number, high: number): void {
  const { view, littleEndian } = space;
  if (size === 1) view.setInt8(offset, low);
  else if (size === 2) view.setInt16(offset, low, littleEndian);
  else if (size === 4) view.setInt32(offset, low, littleEndian);
  else {
    view.setInt32(littleEndian ? offset : offset + 4, low, littleEndian);
    view.setInt32(littleEndian ? offset + 4 : offset, high, littleEndian);
  }
}
