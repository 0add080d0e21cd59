/**
 * Loads from addresses that nobody has vouched for: safety rule 8.
 *
 *   load ── would the hardware answer without a trap? ── yes ──> read RAM
 *                            │ no
 *                            v
 *            the guest runs dtrace_loadN ── fault ──> its handler sees DTRACE_NOFAULT, records the address
 *                            │                        and steps over the load
 *                            v                                     │
 *                    dtrace_load_done <────────────────────────────┘
 *
 * The host never decides that an address is bad. Only the guest's own fault handler does.
 */
import { highHalf, joinAddress } from '../../emulator/address.js';
import { type Address, type Cpu, type GuestRoutine, UNMAPPED } from '../../emulator/cpu.js';
import type { Machine } from '../../emulator/machine.js';
import type { GuestStopped } from './failure.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';

/** "host": the host answers where the hardware would not trap. "guest": the guest executes every load. */
export type LoadPolicy = 'host' | 'guest';

/** In nanoseconds. A fault takes well under 1 µs; this leaves a kernel that panics instead the time to say so. */
const STUB_TIME_LIMIT = 20_000_000;

/** An Address is exact only if its high half lies within this. */
const EXACT_HIGH = 2 ** 20;

export interface LoaderParts {
  readonly machine: Machine;
  readonly layout: KernelLayout;
  readonly memory: KernelMemory;
  readonly policy: LoadPolicy;
  failure(otherwise: string): GuestStopped;
}

/** What each CPU has of its own. The lists of stubs are indexed by the size of the load. */
interface CpuPlaces {
  readonly flags: Address;
  readonly badAddress: Address;
  readonly loads: readonly GuestRoutine[];
  /** The same stubs, for the tracer's own loads, during which no other CPU runs. */
  readonly peeks: readonly GuestRoutine[];
  readonly store: GuestRoutine;
}

/** It loads on whichever CPU is running. */
export class Loader {
  private readonly cpu: Cpu;
  private readonly perCpu: readonly CpuPlaces[];
  private readonly noFaultFlag: number;
  private readonly faultedFlag: number;
  private readonly devicesStart: Address;
  private readonly devicesEnd: Address;
  private readonly value = new Int32Array(2);

  constructor(private readonly parts: LoaderParts) {
    const { machine, layout } = parts;
    const cpus = layout.elements('cpus', 'cpu');
    this.cpu = machine.cpu;
    this.noFaultFlag = layout.constant('DTRACE_NOFAULT');
    this.faultedFlag = layout.constant('DTRACE_BADADDR');
    this.devicesStart = layout.address('devices_start');
    this.devicesEnd = layout.address('devices_end');

    const end = layout.address('dtrace_load_done');
    this.perCpu = cpus.slice(0, machine.cpuCount).map((cpu, index) => {
      const stack = layout.address('dtrace_stacks') + ((index + 1) * layout.extent('dtrace_stacks')) / cpus.length;
      const stub = (name: string, givesWay: boolean) => ({
        entry: layout.address(name),
        end,
        stack,
        limit: STUB_TIME_LIMIT,
        givesWay,
      });
      const bySize = (givesWay: boolean) => {
        const stubs: GuestRoutine[] = [];
        for (const size of [1, 2, 4, 8]) stubs[size] = stub(`dtrace_load${8 * size}`, givesWay);
        return stubs;
      };
      return {
        flags: cpu + layout.offset('cpu', 'dtrace.flags'),
        badAddress: cpu + layout.offset('cpu', 'dtrace.bad_address'),
        loads: bySize(true),
        peeks: bySize(false),
        store: stub('dtrace_store8', true),
      };
    });
  }

  private get own(): CpuPlaces {
    return this.perCpu[this.parts.machine.currentCpu];
  }

  isDevice(low: number, high: number, size: number): boolean {
    const address = joinAddress(low, high);
    return address < this.devicesEnd && address + size > this.devicesStart;
  }

  setNoFault(cpu: number, on: boolean): void {
    this.parts.memory.setInt(this.perCpu[cpu].flags, on ? this.noFaultFlag : 0);
  }

  /** See `ProbeContext.load`. Throws a GuestStopped if the guest does not survive the load. */
  load(low: number, high: number, size: number, out: Int32Array, at: number): boolean {
    return this.loadOnHost(low, high, size, out, at) || this.runStub(this.own.loads[size], low, high, out, at);
  }

  /** Returns false, having done nothing, if the load is the guest's to do. */
  private loadOnHost(low: number, high: number, size: number, out: Int32Array, at: number): boolean {
    const physical = this.parts.policy === 'host' ? this.ramAt(low, high, size) : UNMAPPED;
    if (physical === UNMAPPED) return false;

    const { view, bytes } = this.parts.machine.memory;
    const { littleEndian } = this.parts.memory;
    if (size === 8) {
      out[at] = view.getInt32(littleEndian ? physical : physical + 4, littleEndian);
      out[at + 1] = view.getInt32(littleEndian ? physical + 4 : physical, littleEndian);
      return true;
    }
    if (size === 4) out[at] = view.getInt32(physical, littleEndian);
    else out[at] = size === 2 ? view.getUint16(physical, littleEndian) : bytes[physical];
    out[at + 1] = 0;
    return true;
  }

  /** The guest does the store, so a page that is read-only, copy-on-write or absent faults just as a load would. */
  storeUser(low: number, high: number, byte: number): boolean {
    // The stub has one argument, and a user's address leaves its top byte free.
    return high >>> 24 === 0 && this.runStub(this.own.store, low, high | (byte << 24), this.value, 0);
  }

  /**
   * A load on the tracer's own behalf, for a stack frame or an argument. The traced code chose the address, so it
   * gets all the checks that a DIF load does. On failure `out` holds the address.
   */
  peek(address: Address, size: number, out: Int32Array, at: number): boolean {
    const low = address | 0;
    const high = highHalf(address);
    // At a probe in a program, the program's registers made the address, and must not get the kernel read for it.
    const forbidden = high < 0 && this.cpu.userMode;
    if ((low & (size - 1)) !== 0 || forbidden || this.isDevice(low, high, size)) {
      out[at] = low;
      out[at + 1] = high;
      return false;
    }
    if (this.loadOnHost(low, high, size, out, at)) return true;
    const { memory } = this.parts;
    const flags = memory.int(this.own.flags);
    memory.setInt(this.own.flags, this.noFaultFlag);
    const loaded = this.runStub(this.own.peeks[size], low, high, out, at);
    memory.setInt(this.own.flags, flags);
    return loaded;
  }

  /** `peek` for a pointer. One that cannot be read is null. */
  peekAddress(address: Address): Address {
    const { value } = this;
    return this.peek(address, 8, value, 0) ? joinAddress(value[0], value[1]) : 0;
  }

  /** Where in RAM the hardware would find these bytes without a trap or a device, or else UNMAPPED. */
  private ramAt(low: number, high: number, size: number): number {
    // A misaligned load may trap or cross into another page, so it is the guest's to try.
    if (high >= EXACT_HIGH || high < -EXACT_HIGH || (low & (size - 1)) !== 0) return UNMAPPED;
    const physical = this.cpu.translate(joinAddress(low, high));
    return this.parts.machine.memory.contains(physical, size) ? physical : UNMAPPED;
  }

  private runStub(stub: GuestRoutine, low: number, high: number, out: Int32Array, at: number): boolean {
    const { value } = this;
    const { memory } = this.parts;
    value[0] = low;
    value[1] = high;
    if (!this.cpu.callGuest(stub, value)) throw this.parts.failure('the load stub never returned');

    const flags = memory.int(this.own.flags);
    if ((flags & this.faultedFlag) !== 0) {
      memory.setInt(this.own.flags, flags & ~this.faultedFlag);
      memory.readWords(this.own.badAddress, out, at);
      return false;
    }
    out[at] = value[0];
    out[at + 1] = value[1];
    return true;
  }
}
