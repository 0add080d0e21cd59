/** Numbers that look random, and depend on a seed alone. */
export class Sequence {
  /** Before the first `next`, it is as good as a number of the sequence. */
  state: number;

  constructor(seed: number) {
    this.state = scramble(seed ^ scramble(Math.floor(seed / 2 ** 32)));
  }

  /** 32 bits, unsigned. */
  next(): number {
    // An odd step visits every 32-bit state before it repeats.
    this.state = (this.state + 0x9e3779b9) >>> 0;
    return scramble(this.state);
  }

  below(limit: number): number {
    return this.next() % limit;
  }
}

/** A one-to-one mix of 32 bits, with the multipliers of MurmurHash3's last step. */
function scramble(value: number): number {
  const first = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const second = Math.imul(first ^ (first >>> 13), 0xc2b2ae35);
  return (second ^ (second >>> 16)) >>> 0;
}
