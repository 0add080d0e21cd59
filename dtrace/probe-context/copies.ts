/**
 * Bringing strings and blocks of bytes into the tracing space. Subroutines work only on what has been brought in, so
 * that none of them can find a way round the guarded loads.
 */
import type { FaultState } from '../dif/fault-state.js';
import { Fault } from '../dif/numbers.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import type { GuardedLoads } from './loads.js';
import { FAILED, type Scratch } from './scratch.js';
import { GAP, type TracingSpace } from './space.js';
import { putInteger } from './stores.js';

export class Copies {
  private readonly bytes: Uint8Array;

  constructor(
    private readonly space: TracingSpace,
    private readonly loads: GuardedLoads,
    private readonly scratch: Scratch,
    private readonly fault: FaultState,
    private readonly strsize: number,
  ) {
    this.bytes = space.bytes;
  }

  /** Copies `size` bytes to the offset `to`, where the caller has found room. Returns false on a fault. */
  copyBytes(low: number, high: number, user: boolean, to: number, size: number): boolean {
    if (high !== TRACING_SPACE_HIGH || user) return this.fromGuest(low, high, user, to, size, false) !== FAILED;
    if (!this.isReadable(low, size)) return false;
    this.bytes.copyWithin(to, low, low + size);
    return true;
  }

  /** Copies at most `most` bytes of a string, and no terminator. Returns its length, or FAILED. */
  private copyText(low: number, high: number, user: boolean, to: number, most: number): number {
    const { bytes } = this;
    if (high !== TRACING_SPACE_HIGH || user) return this.fromGuest(low, high, user, to, most, true);
    if (!this.isReadable(low, 1)) return FAILED;
    let length = 0;
    for (; length < most && bytes[low + length] !== 0; length++) bytes[to + length] = bytes[low + length];
    return length;
  }

  /** Copies at most `most` bytes of a string, and then a terminator. Returns its length, or FAILED. */
  copyString(low: number, high: number, user: boolean, to: number, most: number): number {
    const length = this.copyText(low, high, user, to, most);
    if (length !== FAILED) this.bytes[to + length] = 0;
    return length;
  }

  /**
   * Puts a string in a field of a record or a key. One that fills all `size` bytes has no terminator. Returns the offset
   * of the next whole word, or FAILED.
   */
  putString(low: number, high: number, to: number, size: number): number {
    const length = this.copyText(low, high, false, to, size);
    if (length === FAILED) return FAILED;
    if (length === size) return this.padToWord(to + length);
    this.bytes[to + length] = 0;
    return this.padToWord(to + length + 1);
  }

  /** The offset at which a string can be read: its own if it is in the tracing space, or else a temporary copy's. */
  localString(low: number, high: number): number {
    if (high === TRACING_SPACE_HIGH) return this.isReadable(low, 1) ? low : FAILED;
    const copy = this.scratch.allocate(this.strsize + 1);
    return copy === FAILED || this.copyString(low, high, false, copy, this.strsize) === FAILED ? FAILED : copy;
  }

  /** The same, for a block of bytes. */
  localBytes(low: number, high: number, size: number): number {
    if (high === TRACING_SPACE_HIGH) return this.isReadable(low, size) ? low : FAILED;
    const copy = this.scratch.allocate(size);
    return copy !== FAILED && this.copyBytes(low, high, false, copy, size) ? copy : FAILED;
  }

  /** No string is longer than `strsize`, so one of that length needs no terminator. */
  lengthOf(string: number): number {
    let length = 0;
    while (length < this.strsize && this.bytes[string + length] !== 0) length++;
    return length;
  }

  /** Negative, zero or positive, as strcmp. A null string counts as empty. */
  compareStrings(aLow: number, aHigh: number, bLow: number, bHigh: number): number {
    const { bytes, scratch } = this;
    const empty = this.space.end;
    const mark = scratch.next;
    const a = (aLow | aHigh) === 0 ? empty : this.localString(aLow, aHigh);
    if (a === FAILED) return 0;
    const b = (bLow | bHigh) === 0 ? empty : this.localString(bLow, bHigh);
    if (b === FAILED) return 0;
    scratch.next = mark;
    for (let index = 0; index < this.strsize; index++) {
      const order = bytes[a + index] - bytes[b + index];
      if (order !== 0 || bytes[a + index] === 0) return order;
    }
    return 0;
  }

  /** Clears the bytes from `end` to the next whole word, so that a key can be compared by words. Returns that offset. */
  padToWord(end: number): number {
    let next = end;
    while ((next & 3) !== 0) this.bytes[next++] = 0;
    return next;
  }

  private isReadable(offset: number, size: number): boolean {
    if (offset >= GAP && offset + size <= this.space.end) return true;
    return this.fault.raise(Fault.BadAddress, offset, TRACING_SPACE_HIGH);
  }

  /**
   * Each load is the widest that is aligned. So none straddles a page, and a string that ends just before a hole or a
   * device is read without touching it. Returns the number of bytes before any terminator, or FAILED.
   */
  private fromGuest(start: number, startHigh: number, user: boolean, to: number, size: number, text: boolean): number {
    const { loads, bytes } = this;
    let low = start;
    let high = startHigh;
    for (let done = 0; done < size; ) {
      let width = 8;
      while ((low & (width - 1)) !== 0 || width > size - done) width >>= 1;
      if (!loads.load(low, high, width, user)) return FAILED;
      putInteger(this.space, to + done, width, loads.value[0], loads.value[1]);
      for (let index = done; text && index < done + width; index++) {
        if (bytes[to + index] === 0) return index;
      }
      done += width;
      low = (low + width) | 0;
      if (low === 0) high = (high + 1) | 0;
    }
    return size;
  }
}
