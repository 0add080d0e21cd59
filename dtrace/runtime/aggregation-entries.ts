/** Choosing the aggregator for a function when it is enabled, and reading its entries back. */
import { toBigInt, toPairs } from '../dif/int64.js';
import { type AggregatingAction, type AggregationBuffer, cellsFor } from '../probe-context/aggregations.js';
import { type Aggregator, quantizer, SIMPLE_AGGREGATORS } from '../probe-context/aggregators.js';
import { FIRST_ENTRY, HEADER_CELLS } from '../probe-context/key-table.js';
import type { AggregatingFunction, Aggregation } from '../program.js';
import { bucketBounds } from './buckets.js';
import { type Field, FieldReader } from './field-layout.js';
import { type AggregationEntry, EnablingError } from './interface.js';
import { MAX_BUCKETS } from './limits.js';

export interface PlannedAggregation extends AggregatingAction {
  readonly aggregation: Aggregation;
  readonly keys: readonly Field[];
}

const INT64_MAX = (1n << 63n) - 1n;

export function aggregatorFor(aggregating: AggregatingFunction): Aggregator {
  if (Object.hasOwn(SIMPLE_AGGREGATORS, aggregating.name)) return SIMPLE_AGGREGATORS[aggregating.name];
  if (!hasSoundBuckets(aggregating)) {
    throw new EnablingError('invalid', `${aggregating.name}() has invalid parameters or too many buckets`);
  }
  const all = bucketBounds(aggregating);
  // A bucket beyond the range of 64 bits keeps its place, but no value is looked for in it.
  const unreachable = all.filter((bound) => bound < -INT64_MAX).length;
  const bounds = toPairs(all.filter((bound) => bound >= -INT64_MAX && bound <= INT64_MAX));
  return quantizer(all.length + 1, unreachable, bounds);
}

function hasSoundBuckets(aggregating: AggregatingFunction): boolean {
  const { name: _name, ...parameters } = aggregating;
  if (!Object.values(parameters).every(Number.isSafeInteger)) return false;
  if (aggregating.name === 'lquantize') {
    return aggregating.step >= 1 && aggregating.levels >= 1 && aggregating.levels < MAX_BUCKETS;
  }
  if (aggregating.name !== 'llquantize') return aggregating.name === 'quantize';
  const { factor, low, high, steps } = aggregating;
  return (
    factor >= 2 && steps >= 1 && low >= 0 && low <= high && high <= 64 && 2 * (high - low + 1) * steps < MAX_BUCKETS
  );
}

/** Empties one CPU's buffer. `actions` is indexed by serial number. */
export function drain(
  buffer: AggregationBuffer,
  actions: readonly PlannedAggregation[],
  cpu: number,
): AggregationEntry[] {
  const { table } = buffer;
  const reader = new FieldReader(table.cells);
  const entries: AggregationEntry[] = [];
  for (let entry = FIRST_ENTRY; entry < buffer.next; ) {
    reader.at = entry + HEADER_CELLS;
    const action = actions[reader.word()];
    const { aggregation, aggregator } = action;
    const keys = action.keys.map((field) => field.read(reader));
    const start = table.dataOf(entry);
    const data = readCounters(aggregation.function, table.cells.subarray(start, start + aggregator.words));
    entries.push({ aggregation, cpu, keys, data });
    table.removeChain(entry);
    entry += cellsFor(action);
  }
  buffer.next = FIRST_ENTRY;
  return entries;
}

function readCounters({ name }: AggregatingFunction, data: Int32Array): bigint[] {
  const values: bigint[] = [];
  for (let at = 0; at < data.length; at += 2) values.push(BigInt.asIntN(64, toBigInt(data[at], data[at + 1])));
  if (name !== 'stddev') return values;
  return [values[0], values[1], (toBigInt(data[6], data[7]) << 64n) | toBigInt(data[4], data[5])];
}
