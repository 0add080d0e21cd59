/** Probe context changes none of the guest's RAM but the tracing state. This compares all of it, byte for byte. */
import type { Guest } from '../kernel/model/guest.js';
import { Gravity } from './check.js';
import { describePlace } from './names.js';
import type { Rig } from './rig.js';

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
  private readonly exempt: readonly [number, number][];

  constructor(private readonly rig: Rig) {
    this.ram = rig.guest.machine.memory.bytes;
    this.copy = new Uint8Array(this.ram.length);
    this.exempt = tracingState(rig.guest);
  }

  take(): void {
    this.copy.set(this.ram);
  }

  /** `culprit` is what has run since `take`. */
  checkUnchanged(culprit: string): void {
    const { ram, copy, rig } = this;
    for (const [start, size] of this.exempt) copy.set(ram.subarray(start, start + size), start);
    const physical = firstDifference(ram, copy);
    if (physical === undefined) return;
    const address = physical - rig.guest.memory.physical(0);
    const place = describePlace(address, rig.guest.kernelSymbolAt(address));
    rig.report('memory', Gravity.Damage, `${culprit} changed the guest's memory at ${place}`);
  }
}
