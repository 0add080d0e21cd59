/**
 * The consumer's copy of the aggregations. The runtime's fixed-size buffers hold only what has been aggregated since
 * they were last drained. Totals build up here, and so this is where clear(), trunc() and normalize() act.
 */
import type { Aggregation } from '../program.js';
import type { AggregationEntry, Datum } from '../runtime/interface.js';
import { type ByteString, byteString, encodeText } from './bytes.js';
import type { AggregationData, AggregationRow, TracedValue } from './events.js';
import { type SortKey, type SortOptions, sortRows } from './sorting.js';
import { bucketRanges, mergeTallies, shownBuckets, type Tally, tallyRank, tallyValue } from './statistics.js';
import type { Symbols } from './symbols.js';

/** A tuple of keys: as recorded, for formats; as resolved, for users; and in the form that is compared. */
export interface Tuple {
  readonly id: string;
  readonly recorded: readonly Datum[];
  readonly resolved: readonly TracedValue[];
  readonly order: readonly SortKey[];
}

export interface Column {
  readonly aggregation: Aggregation;
  /** The divisor that `normalize()` set. */
  normal: bigint;
}

/** One or more aggregations side by side, sorted. Each row has a tally for each column. */
export interface Table {
  readonly columns: readonly Column[];
  readonly rows: readonly { readonly tuple: Tuple; readonly tallies: readonly Tally[] }[];
}

interface Totals extends Column {
  readonly entries: Map<string, { readonly tuple: Tuple; tally: Tally }>;
  printed: boolean;
}

const BY_VALUE: SortOptions = { aggsortkey: false, aggsortkeypos: 0, aggsortpos: 0, aggsortrev: false };

export class Aggregations {
  readonly #totals = new Map<number, Totals>();

  constructor(private readonly symbols: Symbols) {}

  /** Makes an aggregation known before it has any data. */
  declare(aggregation: Aggregation): void {
    this.#of(aggregation);
  }

  /** Keys are compared once they are resolved, so that all addresses in one function are one key of `func()`. */
  merge(drained: readonly AggregationEntry[]): void {
    for (const { aggregation, keys, data } of drained) {
      const { entries } = this.#of(aggregation);
      const tuple = this.#tuple(keys);
      const entry = entries.get(tuple.id);
      if (entry) entry.tally = mergeTallies(aggregation.function, entry.tally, data);
      else entries.set(tuple.id, { tuple, tally: data });
    }
  }

  clear(aggregation: Aggregation): void {
    for (const entry of this.#of(aggregation).entries.values()) entry.tally = [];
  }

  normalize(aggregation: Aggregation, normal: bigint): void {
    this.#of(aggregation).normal = normal;
  }

  /** Keeps the keys with the greatest values, or if `keep` is negative the least. The sort options play no part. */
  truncate(aggregation: Aggregation, keep: bigint): void {
    const { entries } = this.#of(aggregation);
    if (keep === 0n) entries.clear();
    const { rows } = this.table([aggregation], { ...BY_VALUE, aggsortrev: keep > 0n });
    for (const { tuple } of rows.slice(Math.abs(Number(keep)))) entries.delete(tuple.id);
  }

  /** Joins aggregations on their keys. */
  table(aggregations: readonly Aggregation[], options: SortOptions): Table {
    const columns = aggregations.map((aggregation) => this.#of(aggregation));
    const tuples = new Map<string, Tuple>();
    for (const { entries } of columns) for (const [id, { tuple }] of entries) tuples.set(id, tuple);

    const rows = Array.from(tuples.values(), (tuple) => {
      const tallies = columns.map(({ entries }) => entries.get(tuple.id)?.tally ?? []);
      const values = tallies.map((tally, at) => tallyRank(aggregations[at].function, tally));
      return { tuple, tallies, keys: tuple.order, values };
    });
    return { columns, rows: sortRows(rows, options) };
  }

  /** A `printa()` that found no data does not count. */
  markPrinted(aggregation: Aggregation): void {
    const totals = this.#of(aggregation);
    totals.printed ||= totals.entries.size > 0;
  }

  /** In the order in which the script first names them. */
  all(): Aggregation[] {
    return Array.from(this.#totals.values(), ({ aggregation }) => aggregation).sort((a, b) => a.id - b.id);
  }

  unprinted(): Aggregation[] {
    return this.all().filter((aggregation) => {
      const { printed, entries } = this.#of(aggregation);
      return !printed && entries.size > 0;
    });
  }

  #of(aggregation: Aggregation): Totals {
    let totals = this.#totals.get(aggregation.id);
    if (!totals) {
      totals = { aggregation, normal: 1n, entries: new Map(), printed: false };
      this.#totals.set(aggregation.id, totals);
    }
    return totals;
  }

  #tuple(keys: readonly Datum[]): Tuple {
    const resolved = keys.map((key) => this.symbols.resolve(key));
    const order = resolved.map(sortKey);
    // The runtime's bytes are views of its whole buffer, which a key must not keep alive.
    const recorded = keys.map((key) => ('bytes' in key ? { ...key, bytes: key.bytes.slice() } : key));
    return { id: JSON.stringify(order.map(String)), recorded, resolved, order };
  }
}

/** As in libdtrace, integer keys sort as unsigned numbers, so -1 comes last. */
function sortKey(key: TracedValue): bigint | ByteString {
  if (key.kind === 'integer') return BigInt.asUintN(64, key.value);
  if (key.kind === 'bytes') return byteString(key.value);
  return encodeText(typeof key.value === 'string' ? key.value : key.value.join('\n'));
}

/** A table as plain data, with an element for each column. */
export function tableData({ columns, rows }: Table): AggregationData[] {
  return columns.map((column, at) => ({
    name: column.aggregation.name,
    function: column.aggregation.function.name,
    rows: rows.map(({ tuple, tallies }) => rowData(column, tuple, tallies[at])),
  }));
}

function rowData({ aggregation, normal }: Column, tuple: Tuple, tally: Tally): AggregationRow {
  const row = { keys: tuple.resolved, value: tallyValue(aggregation.function, tally) / normal };
  const ranges = bucketRanges(aggregation.function);
  if (ranges.length === 0) return row;
  const [first, last] = shownBuckets(aggregation.function, tally);
  const buckets = ranges
    .slice(first, last + 1)
    .map(({ weight: _, ...range }, at) => ({ ...range, count: (tally[first + at] ?? 0n) / normal }));
  return { ...row, buckets };
}
