/**
 * Speculative buffers, which hold records until a script knows whether it wants them.
 *
 *              speculation()              speculate(id) sends a clause's record here
 *     free  ------------------>  active  <---'
 *       ^                          |
 *       '--- commit(id) copies the records to the principal buffer; discard(id) does not
 *
 * Each speculation has a buffer on every CPU. The host runs one firing at a time, so a commit can empty them all at
 * once, and a speculation is never busy. The id 0 means that none was free, and everything done with it is ignored.
 */
import { type PrincipalBuffer, RecordBuffer } from './buffer.js';
import { FAILED } from './scratch.js';
import type { TracingSpace } from './space.js';

export class Speculations {
  /** Calls of `allocate` that found none free. */
  unavailable = 0;

  /** By CPU, then by id - 1. */
  private readonly buffers: readonly (readonly RecordBuffer[])[];
  private readonly active: Uint8Array;

  constructor(
    private readonly space: TracingSpace,
    private readonly principals: readonly PrincipalBuffer[],
    readonly count: number,
  ) {
    this.buffers = space.cpus.map(({ speculations }) => speculations.map((region) => new RecordBuffer(region)));
    this.active = new Uint8Array(count);
  }

  allocate(): number {
    const index = this.active.indexOf(0);
    if (index < 0) this.unavailable++;
    else this.active[index] = 1;
    return index + 1;
  }

  /** Undefined unless the speculation is active. Here and below, `id` is from 0 to `count`. */
  bufferOf(id: number, cpu: number): RecordBuffer | undefined {
    return this.isActive(id) ? this.buffers[cpu][id - 1] : undefined;
  }

  /** If a principal buffer has no room for all the records then it takes none, and counts one drop. */
  commit(id: number, timestamp: number): void {
    if (!this.isActive(id)) return;
    for (let cpu = 0; cpu < this.buffers.length; cpu++) {
      const { region, head } = this.buffers[cpu][id - 1];
      if (head === region.start) continue;
      const offset = this.principals[cpu].reserve(head - region.start);
      if (offset === FAILED) continue;
      this.space.bytes.copyWithin(offset, region.start, head);
      this.principals[cpu].advanceAll(offset, head - region.start, timestamp);
    }
    this.discard(id);
  }

  discard(id: number): void {
    if (!this.isActive(id)) return;
    for (let cpu = 0; cpu < this.buffers.length; cpu++) this.buffers[cpu][id - 1].clear();
    this.active[id - 1] = 0;
  }

  /** Not for probe context. */
  drops(): number {
    return this.buffers.flat().reduce((total, buffer) => total + buffer.drops, 0);
  }

  private isActive(id: number): boolean {
    return id !== 0 && this.active[id - 1] !== 0;
  }
}
