/**
 * Where a process runs its displaced instructions: a few pages of its own, which it can execute but not write.
 *
 * A site has one copy, which holds nothing of any thread's, so any number of them may run it at once. Copies are kept
 * until the space is full, and then it is used again from the start. The kernel moves a thread out of its copy whenever
 * it traps, so a thread that is in one is running, and that is the copy that its CPU entered last. Rule 10: those are
 * left as they are until the next time round.
 */
import { type Address, UNMAPPED } from '../../../emulator/cpu.js';
import type { Machine } from '../../../emulator/machine.js';
import type { Range } from '../code.js';
import type { Site } from '../site.js';
import type { ProcessPages } from './pages.js';

/** Left unmapped on either side, so that a program that runs off its own memory still faults. It is whole pages. */
const GAP = 0x20000;
const ROOM_FOR_HEAP = 2 ** 29;

/** On x86-64 a copy reaches the original's data, and the way back, by 32-bit displacements. */
export function isInReach(scratch: Range, module: Range): boolean {
  return Math.max(scratch.end - module.start, module.end - scratch.start) < 2 ** 31 - GAP;
}

/** Below the program, if there is room. */
export function placeForProgram(program: Range, size: number): Range {
  const lowest = program.start - (program.start % GAP);
  const start = lowest - GAP - size >= GAP ? lowest - GAP - size : lowest + ROOM_FOR_HEAP;
  return { start, end: start + size };
}

/**
 * In the highest gap that is in reach. That is nearly always the one below the stack, where `mmap` puts nothing, so
 * the process gets the addresses that it would have got untraced.
 */
export function placeForLibrary(library: Range, size: number, taken: readonly Range[]): Range {
  const sorted = taken.toSorted((a, b) => b.start - a.start);
  const places = sorted.slice(1).flatMap(({ end }, i) => {
    const lowest = (Math.ceil(end / GAP) + 1) * GAP;
    const highest = (Math.floor(sorted[i].start / GAP) - 1) * GAP - size;
    return lowest <= highest ? [lowest, highest].map((start) => ({ start, end: start + size })) : [];
  });
  return places.find((place) => isInReach(place, library)) ?? { start: 0, end: size };
}

export class Scratch {
  /** The kernel could not provide the pages. */
  isMissing = false;
  private readonly copies = new Map<Site, Range>();
  /** By CPU. */
  private readonly entered: (Range | undefined)[];
  /** Those that were entered when the space was last full. The engine may have translated them since. */
  private spared: readonly Range[] = [];
  private free: Address;

  constructor(
    readonly range: Range,
    private readonly pages: ProcessPages,
    private readonly machine: Machine,
    private readonly sparesEntered: boolean,
  ) {
    this.entered = Array.from({ length: machine.cpuCount }, () => undefined);
    this.free = range.start;
  }

  /** The running CPU is about to enter it. */
  copyOf(site: Site): Address {
    const { currentCpu } = this.machine;
    this.entered[currentCpu] = undefined;
    const copy = this.copies.get(site) ?? this.write(site);
    this.entered[currentCpu] = copy;
    return copy.start;
  }

  private findRoom(length: number): void {
    const { pageSize } = this.machine.cpu;
    for (;;) {
      const roomInPage = pageSize - (this.free % pageSize);
      if (length > roomInPage) this.free += roomInPage;
      if (this.free >= this.range.end) this.startAgain();
      const inTheWay = this.spared.find((copy) => copy.start < this.free + length && this.free < copy.end);
      if (!inTheWay) return;
      this.free = inTheWay.end;
    }
  }

  private write(site: Site): Range {
    const { length } = site.copy(this.free);
    this.findRoom(length);
    const address = this.free;
    const physical = this.pages.physical(address);
    // A program that has unmapped the page will fault at the copy. The page's next owner must not suffer for it.
    if (physical !== UNMAPPED) this.machine.memory.bytes.set(site.copy(address), physical);
    this.free += length;
    const copy = { start: address, end: this.free };
    this.copies.set(site, copy);
    return copy;
  }

  private startAgain(): void {
    const { pageSize } = this.machine.cpu;
    for (let page = this.range.start; page < this.range.end; page += pageSize) {
      const physical = this.pages.physical(page);
      if (physical !== UNMAPPED) this.machine.codeChanged(physical, pageSize);
    }
    this.copies.clear();
    this.spared = this.sparesEntered ? this.entered.filter((copy) => copy !== undefined) : [];
    this.free = this.range.start;
  }
}
