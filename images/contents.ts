// Bytes that need not be in memory. An image may hold gigabytes, of which a run touches a few megabytes.

/** A Uint8Array is one of these. Any other fetches what it is asked for. */
export interface Contents {
  readonly length: number;
  /** The bytes from `start` up to `end`, or up to the last if that is sooner. They must not be changed. */
  subarray(start: number, end: number): Uint8Array;
}

const PIECE = 2 ** 20;

class Part implements Contents {
  constructor(
    private readonly whole: Contents,
    private readonly start: number,
    readonly length: number,
  ) {}

  subarray(start: number, end: number): Uint8Array {
    return this.whole.subarray(this.start + Math.min(start, this.length), this.start + Math.min(end, this.length));
  }
}

/** Fetches nothing. */
export function partOf(whole: Contents, start: number, length: number): Contents {
  return whole instanceof Uint8Array ? whole.subarray(start, start + length) : new Part(whole, start, length);
}

export function allOf(contents: Contents): Uint8Array {
  return contents.subarray(0, contents.length);
}

export function* piecesOf(contents: Contents): Generator<Uint8Array> {
  for (let start = 0; start < contents.length; start += PIECE) yield contents.subarray(start, start + PIECE);
}

/** `fill` is given zeros, to be overwritten with the bytes from `start` on. */
export function onDemand(length: number, fill: (into: Uint8Array, start: number) => void): Contents {
  return {
    length,
    subarray(start, end) {
      const bytes = new Uint8Array(Math.max(Math.min(end, length) - start, 0));
      fill(bytes, start);
      return bytes;
    },
  };
}
