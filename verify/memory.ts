/** Probe context changes none of the guest's RAM but the tracing state. This compares all of it, byte for byte. */
import type { Address } from '../emulator/cpu.js';
import type { Guest } from '../kernel/model/guest.js';
import { Gravity } from './check.js';
import { describePlace } from './names.js';
import type { Rig } from './rig.js';

const BLOCK = 4096;

export function firstDifference(a: Uint8Array, b: Uint8Array): number | undefined {
  return Buffer.compare(a, b) === 0 ? undefined : a.findIndex((byte, at) => byte !== b[at]);
}

/** Physical addresses, and sizes. */
function tracingState(guest: Guest): [start: number, size: number][] {
  const { layout, memory } = guest;
  const ranges: [number, number][] = [[layout.address('dtrace_stacks'), layout.extent('dtrace_stacks')]];
  for (const cpu of layout.elements('cpus', 'cpu')) {
    ranges.push([cpu + layout.offset('cpu', 'dtrace'), layout.size('dtrace_cpu')]);
  }
  // A kernel that fills its TLB in software notes which entry goes next. Elsewhere that is the hardware's own state.
  if (guest.kernelSymbol('trap_cpus')) {
    const next = layout.offset('trap_cpu', 'next_dtlb');
    for (const cpu of layout.elements('trap_cpus', 'trap_cpu')) ranges.push([cpu + next, 8]);
  }
  return ranges.map(([address, size]) => [memory.physical(address), size]);
}

export class MemoryImage {
  private readonly ram: Uint8Array;
  private readonly copy: Uint8Array;
  private readonly exempt: [start: number, size: number][];
  private othersTime = 0;

  /** It covers RAM up to the physical address `end`, or else all of it. */
  constructor(
    private readonly rig: Rig,
    end?: number,
  ) {
    this.ram = rig.guest.machine.memory.bytes.subarray(0, end);
    this.copy = new Uint8Array(this.ram.length);
    this.exempt = tracingState(rig.guest);
  }

  /** Leaves a range of the kernel's addresses out of all comparisons. */
  excuse(address: Address, size: number): void {
    this.exempt.push([this.rig.guest.memory.physical(address), size]);
  }

  take(): void {
    this.copy.set(this.ram);
    this.othersTime = this.rig.watch.othersTime;
  }

  /** The physical address of each byte that has changed since `take`, with what it was. */
  *changes(): Iterable<[physical: number, was: number]> {
    const { ram, copy } = this;
    for (const [start, size] of this.exempt) copy.set(ram.subarray(start, start + size), start);
    if (Buffer.compare(ram, copy) === 0) return;
    for (let start = 0; start < ram.length; start += BLOCK) {
      if (Buffer.compare(ram.subarray(start, start + BLOCK), copy.subarray(start, start + BLOCK)) === 0) continue;
      for (let at = start; at < start + BLOCK; at++) if (ram[at] !== copy[at]) yield [at, copy[at]];
    }
  }

  /** `culprit` is what has run since `take`. Returns false if another CPU has too, so that nothing can be told. */
  checkUnchanged(culprit: string, suspects?: readonly string[]): boolean {
    const { rig } = this;
    if (rig.watch.othersTime !== this.othersTime) return false;
    const [change] = this.changes();
    if (change) {
      const message = `${culprit} changed the guest's memory at ${describePhysical(rig.guest, change[0])}`;
      rig.report('memory', Gravity.Damage, message, suspects && { suspects });
    }
    return true;
  }
}

export function describePhysical(guest: Guest, physical: number): string {
  const address = physical - guest.memory.physical(0);
  return describePlace(address, guest.kernelSymbolAt(address));
}
