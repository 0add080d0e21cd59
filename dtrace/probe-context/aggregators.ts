/** The aggregating functions: how each folds one more value into a fixed number of 64-bit counters. */
import { addTo, isLess, multiplyHigh, setPair } from '../dif/int64.js';

/** The slots of a `sample`: the value, and the weight that a quantizing function gives it. */
export const VALUE = 0;
export const INCREMENT = 2;

export interface Aggregator {
  /** The number of words in an entry's data, which starts as zeros. */
  readonly words: number;
  readonly update: (cells: Int32Array, data: number, sample: Int32Array, first: boolean) => void;
}

export const SIMPLE_AGGREGATORS: Readonly<Record<string, Aggregator>> = {
  count: { words: 2, update: (cells, data) => addTo(cells, data, 1, 0) },
  sum: { words: 2, update: (cells, data, sample) => addTo(cells, data, sample[VALUE], sample[VALUE + 1]) },
  min: { words: 2, update: (cells, data, sample, first) => keepExtreme(cells, data, sample, first, true) },
  max: { words: 2, update: (cells, data, sample, first) => keepExtreme(cells, data, sample, first, false) },
  avg: { words: 4, update: countAndSum },
  stddev: {
    words: 8,
    update(cells, data, sample) {
      countAndSum(cells, data, sample);
      addSquare(cells, data + 4, sample[VALUE], sample[VALUE + 1]);
    },
  },
};

/** `bounds` are the least values, as pairs of words, of the buckets that come after number `first`. */
export function quantizer(buckets: number, first: number, bounds: Int32Array): Aggregator {
  return {
    words: 2 * buckets,
    update(cells, data, sample) {
      const bucket = first + boundsAtOrBelow(bounds, sample[VALUE], sample[VALUE + 1]);
      addTo(cells, data + 2 * bucket, sample[INCREMENT], sample[INCREMENT + 1]);
    },
  };
}

function boundsAtOrBelow(bounds: Int32Array, low: number, high: number): number {
  let count = 0;
  for (let limit = bounds.length >> 1; count < limit; ) {
    const middle = (count + limit) >> 1;
    if (isLess(low, high, bounds[2 * middle], bounds[2 * middle + 1])) limit = middle;
    else count = middle + 1;
  }
  return count;
}

function keepExtreme(cells: Int32Array, data: number, sample: Int32Array, first: boolean, least: boolean): void {
  const less = isLess(sample[VALUE], sample[VALUE + 1], cells[data], cells[data + 1]);
  if (first || less === least) setPair(cells, data, sample[VALUE], sample[VALUE + 1]);
}

function countAndSum(cells: Int32Array, data: number, sample: Int32Array): void {
  addTo(cells, data, 1, 0);
  addTo(cells, data + 2, sample[VALUE], sample[VALUE + 1]);
}

/** Adds the square of a signed 64-bit number to a 128-bit one: (2^32 h + l)² = 2^64 h² + 2 × 2^32 h l + l². */
function addSquare(cells: Int32Array, sum: number, signedLow: number, signedHigh: number): void {
  const negative = signedHigh < 0;
  const low = negative ? (0 - signedLow) | 0 : signedLow;
  const high = negative ? (~signedHigh + (signedLow === 0 ? 1 : 0)) | 0 : signedHigh;
  addProduct(cells, sum, sum + 4, low, low);
  if (high === 0) return;
  addProduct(cells, sum + 1, sum + 4, low, high);
  addProduct(cells, sum + 1, sum + 4, low, high);
  addProduct(cells, sum + 2, sum + 4, high, high);
}

/** Adds the product of two unsigned words at `start`, carrying as far as `end`. */
function addProduct(cells: Int32Array, start: number, end: number, a: number, b: number): void {
  let carry = Math.imul(a, b) >>> 0;
  for (let at = start; at < end; at++) {
    const total = (cells[at] >>> 0) + carry;
    cells[at] = total;
    carry = Math.floor(total / 0x1_0000_0000) + (at === start ? multiplyHigh(a, b) >>> 0 : 0);
  }
}
