/** What the numbers that the runtime keeps for one key of an aggregation mean. See AggregationEntry for their layout. */
import type { AggregatingFunction } from '../program.js';
import { bucketBounds } from '../runtime/buckets.js';

/** One key's numbers. They are empty after `clear()`, and for a key that a joined aggregation lacks. */
export type Tally = readonly bigint[];

export interface BucketRange {
  readonly label: string;
  readonly min?: bigint;
  readonly max?: bigint;
  /** What a value in this bucket counts as, when histograms are compared. */
  readonly weight: bigint;
}

const SUM_OF_SQUARES = 2;

export function mergeTallies({ name }: AggregatingFunction, old: Tally, added: Tally): Tally {
  if (old.length === 0) return added;
  if (name === 'min') return added[0] < old[0] ? added : old;
  if (name === 'max') return added[0] > old[0] ? added : old;
  return old.map((value, index) =>
    name === 'stddev' && index === SUM_OF_SQUARES ? value + added[index] : BigInt.asIntN(64, value + added[index]),
  );
}

/** The one number that stands for a tally. For a histogram, that is the sum of its counts. */
export function tallyValue({ name }: AggregatingFunction, tally: Tally): bigint {
  if (name !== 'avg' && name !== 'stddev') return tally.reduce((sum, count) => sum + count, 0n);
  const [count, sum, squares] = tally;
  if (!count) return 0n;
  const mean = sum / count;
  return name === 'avg' ? mean : squareRoot(squares / count - mean * mean);
}

function squareRoot(square: bigint): bigint {
  if (square <= 0n) return 0n;
  let root = square;
  for (let next = (root + 1n) / 2n; next < root; next = (root + square / root) / 2n) root = next;
  return root;
}

/** What tallies are sorted by. Histograms go by the sum of their values, and then by how many of those were zero. */
export function tallyRank(aggregating: AggregatingFunction, tally: Tally): bigint[] {
  const ranges = bucketRanges(aggregating);
  if (ranges.length === 0) return [tallyValue(aggregating, tally)];
  const total = tally.reduce((sum, count, index) => (count ? sum + count * ranges[index].weight : sum), 0n);
  return [total, tally[ranges.findIndex(({ weight }) => weight === 0n)] ?? 0n];
}

const knownRanges = new WeakMap<AggregatingFunction, readonly BucketRange[]>();

/** Empty unless the function makes a histogram. */
export function bucketRanges(aggregating: AggregatingFunction): readonly BucketRange[] {
  let ranges = knownRanges.get(aggregating);
  if (!ranges) {
    const bounds = bucketBounds(aggregating);
    ranges =
      bounds.length === 0 ? [] : [...bounds, undefined].map((next, at) => range(aggregating, bounds[at - 1], next));
    knownRanges.set(aggregating, ranges);
  }
  return ranges;
}

/** A linear bucket is named for its least value, and a logarithmic one for its value that is nearest to zero. */
function range({ name }: AggregatingFunction, min: bigint | undefined, next: bigint | undefined): BucketRange {
  if (min === undefined) {
    const max = (next ?? 0n) - 1n;
    const label = { lquantize: `< ${next}`, llquantize: `<= ${max}` }[name as string] ?? String(max);
    return { label, max, weight: max };
  }
  if (next === undefined) {
    return {
      label: name === 'quantize' ? String(min) : `>= ${min}`,
      min,
      weight: name === 'lquantize' ? min + 1n : min,
    };
  }
  const max = next - 1n;
  if (name !== 'lquantize' && min < 0n && max > 0n) return { label: `abs() < ${next}`, min, max, weight: 0n };
  const weight = name !== 'lquantize' && max < 0n ? max : min;
  return { label: String(weight), min, max, weight };
}

/** The first and last buckets that dtrace(1) shows: those in use, and one more at each end. */
export function shownBuckets(aggregating: AggregatingFunction, tally: Tally): [number, number] {
  const ranges = bucketRanges(aggregating);
  let first = tally.findIndex(Boolean);
  let last = tally.findLastIndex(Boolean);
  if (last < 0) {
    // With nothing to show, each function has three buckets that it shows anyway.
    const zero = ranges.length >> 1;
    first = { quantize: zero, llquantize: zero + 1 }[aggregating.name as string] ?? 1;
    last = first;
  }
  return [Math.max(first - 1, 0), Math.min(last + 1, ranges.length - 1)];
}
