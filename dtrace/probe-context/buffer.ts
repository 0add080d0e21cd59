/**
 * Trace buffers. A record is reserved before its clause's actions run and filled in place, but the head moves past it
 * only when the last action is done. So an aborted clause leaves nothing, and a clause with no room does not run.
 *
 *   start                                       head                  end
 *     | EPID size values... | EPID size values... | (reserved) |  free  |
 *
 * Records are multiples of 8 bytes. The consumer runs between firings, so where a kernel would swap a pair of buffers,
 * it takes a copy of this one and empties it.
 */
import type { RuntimeOptions } from '../runtime-options.js';
import { FAILED } from './scratch.js';
import type { Region, TracingSpace } from './space.js';

/** The EPID and the size of the whole record, a word each. */
export const RECORD_HEADER = 8;

/** An error record is | ERROR_EPID | size | the aborted EPID | action | DIF offset | fault | low | high |. */
export const ERROR_EPID = -1;
export const ERROR_RECORD_SIZE = RECORD_HEADER + 24;

/** When it is full, new records are dropped and counted. */
export class RecordBuffer {
  drops = 0;
  head: number;

  constructor(readonly region: Region) {
    this.head = region.start;
  }

  /** Returns the offset of `size` free bytes, or FAILED. */
  reserve(size: number): number {
    if (this.head + size <= this.region.end) return this.head;
    this.drops++;
    return FAILED;
  }

  /** Makes what was reserved and written at `offset` part of the buffer. */
  advance(offset: number, size: number, _timestamp: number): void {
    this.head = offset + size;
  }

  clear(): void {
    this.head = this.region.start;
  }
}

/** The switch policy: the consumer empties the buffer as tracing goes on. */
export class PrincipalBuffer extends RecordBuffer {
  filled = false;
  /** Room that the fill policy keeps for END. */
  keptForEnd = 0;
  /** Whether END is firing. */
  ending = false;
  /** Timestamps are kept beside the records, so that a speculative record need have none until it is committed. */
  readonly times: Float64Array;

  constructor(
    region: Region,
    readonly words: Int32Array,
  ) {
    super(region);
    this.times = new Float64Array((region.end - region.start) >> 3);
  }

  override advance(offset: number, size: number, timestamp: number): void {
    this.times[(offset - this.region.start) >> 3] = timestamp;
    this.head = offset + size;
  }

  /** Like `advance`, for several records at once. */
  advanceAll(offset: number, size: number, timestamp: number): void {
    const first = (offset - this.region.start) >> 3;
    this.times.fill(timestamp, first, first + (size >> 3));
    this.head = offset + size;
  }

  /** The parts of the region that hold records, oldest first. */
  occupied(): Region[] {
    return [{ start: this.region.start, end: this.head }];
  }
}

/** The fill policy: the first record that does not fit ends the trace, and is not counted as a drop. */
class FillBuffer extends PrincipalBuffer {
  override reserve(size: number): number {
    if (this.ending) return super.reserve(size);
    this.filled ||= this.head + size > this.region.end - this.keptForEnd;
    return this.filled ? FAILED : this.head;
  }
}

/**
 * The ring policy: new records overwrite the oldest. A record is never split, so each lap ends a little short.
 *
 *   start          head   oldest            lapEnd   end
 *     | this lap ... |      | the lap before ... |     |
 */
class RingBuffer extends PrincipalBuffer {
  private oldest = 0;
  private lapEnd = 0;

  override reserve(size: number): number {
    const { start, end } = this.region;
    if (start + size > end) return super.reserve(size);
    if (this.head + size > end) {
      this.lapEnd = this.head;
      this.oldest = start;
      this.head = start;
    }
    while (this.oldest < this.lapEnd && this.oldest < this.head + size) {
      this.oldest += Math.max(RECORD_HEADER, this.words[(this.oldest >> 2) + 1]);
    }
    return this.head;
  }

  override occupied(): Region[] {
    const older = this.oldest < this.lapEnd ? [{ start: this.oldest, end: this.lapEnd }] : [];
    return [...older, ...super.occupied()];
  }

  override clear(): void {
    this.lapEnd = 0;
    super.clear();
  }
}

const POLICIES = { switch: PrincipalBuffer, fill: FillBuffer, ring: RingBuffer };

export function principalBuffer(policy: RuntimeOptions['bufpolicy'], region: Region, space: TracingSpace) {
  return new POLICIES[policy](region, space.words);
}
