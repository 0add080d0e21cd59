import type { Address } from '../../emulator/cpu.js';
import type { KernelLayout } from './layout.js';
import type { KernelMemory } from './memory.js';

/** What the tracer keeps for each thread. It has no hook in the kernel, so it notices a new one by its number. */
export class ThreadNotes {
  private readonly first: Address;
  private readonly size: number;
  private readonly field;
  /** Where a thread has a number that it keeps for life. In a kernel without threads, the tid is one. */
  private readonly serial: number;
  /** These have an element for each slot of the kernel's `threads`. */
  private readonly owners: Int32Array;
  private readonly keys: Int32Array;
  private readonly traced: Float64Array;
  private readonly latest: Float64Array;
  private lastKey = 0;

  constructor(
    layout: KernelLayout,
    private readonly memory: KernelMemory,
  ) {
    const threads = layout.elements('threads', 'thread');
    this.first = threads[0];
    this.size = layout.size('thread');
    this.field = layout.offsets('thread', 'cpu_time', 'on_cpu_since');
    this.serial = layout.offset('thread', layout.has('thread', 'serial') ? 'serial' : 'tid');
    this.owners = new Int32Array(threads.length).fill(-1);
    this.keys = new Int32Array(threads.length);
    this.traced = new Float64Array(threads.length);
    this.latest = new Float64Array(threads.length);
  }

  /** For `self->` variables. Unlike a tid, it is never used again. */
  key(thread: Address): number {
    return this.keys[this.slot(thread)];
  }

  discount(thread: Address, nanoseconds: number): void {
    this.traced[this.slot(thread)] += nanoseconds;
  }

  /** The thread's time on a CPU, less what `discount` was told of. */
  virtualTime(thread: Address, now: number): number {
    const { memory, field } = this;
    const slot = this.slot(thread);
    const onCpu = memory.long(thread + field.cpu_time) + now - memory.long(thread + field.on_cpu_since);
    // A probe in the scheduler can fire between the updates of those two, and the clock must not run backwards.
    this.latest[slot] = Math.max(this.latest[slot], onCpu - this.traced[slot]);
    return this.latest[slot];
  }

  private slot(thread: Address): number {
    const slot = ((thread - this.first) / this.size) | 0;
    const serial = this.memory.int(thread + this.serial);
    if (this.owners[slot] !== serial) {
      this.owners[slot] = serial;
      this.keys[slot] = ++this.lastKey;
      this.traced[slot] = 0;
      this.latest[slot] = 0;
    }
    return slot;
  }
}
