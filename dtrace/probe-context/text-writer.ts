import { setPair } from '../dif/int64.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import { FAILED, type Scratch } from './scratch.js';
import type { TracingSpace } from './space.js';

const DIGITS = '0123456789abcdefghijklmnopqrstuvwxyz';

/** Builds a string in scratch memory. Whatever does not fit in `strsize` is left off, so no caller can overrun it. */
export class TextWriter {
  start = 0;
  /** A caller may set it back, to take back what it has written. */
  end = 0;
  private limit = 0;

  constructor(
    private readonly space: TracingSpace,
    private readonly scratch: Scratch,
    private readonly strsize: number,
  ) {}

  /** Returns false, having raised a fault, if scratch memory has run out. */
  begin(): boolean {
    this.start = this.scratch.allocate(this.strsize + 1);
    this.end = this.start;
    this.limit = this.start + this.strsize;
    return this.start !== FAILED;
  }

  put(byte: number): void {
    if (this.end < this.limit) this.space.bytes[this.end++] = byte;
  }

  putRange(from: number, to: number): void {
    for (let at = from; at < to; at++) this.put(this.space.bytes[at]);
  }

  putAscii(text: string): void {
    for (let index = 0; index < text.length; index++) this.put(text.charCodeAt(index));
  }

  putDigit(digit: number): void {
    this.put(DIGITS.charCodeAt(digit));
  }

  /** `value` is small and not negative. */
  putNumber(value: number, base: number): void {
    let power = 1;
    while (power * base <= value) power *= base;
    for (; power >= 1; power /= base) this.putDigit(Math.floor(value / power) % base);
  }

  /** Ends the string and puts its address in a register. */
  finish(to: number): void {
    this.space.bytes[this.end] = 0;
    setPair(this.space.words, to, this.start, TRACING_SPACE_HIGH);
  }

  /** All three steps, for a result that is part of another string. */
  give(from: number, end: number, to: number): void {
    if (!this.begin()) return;
    this.putRange(from, end);
    this.finish(to);
  }
}
