/**
 * One CPU's aggregation buffer. It holds only what has happened since the consumer last drained it, and the consumer
 * keeps the totals. That works because every aggregating function gives the same answer piecemeal.
 *
 *   | header | action, keys... | counters | spare | header | action, keys... | counters | spare |    free    |
 *
 * An entry has room for the longest keys of its action, so the number that fit does not depend on the data. A new key
 * that finds no room is dropped and counted; those already there go on being updated.
 */
import type { Aggregator } from './aggregators.js';
import { FIRST_ENTRY, HEADER_CELLS, KeyTable, NONE } from './key-table.js';

/** An aggregating action. Its `serial` is the first word of its keys. */
export interface AggregatingAction {
  readonly serial: number;
  readonly aggregator: Aggregator;
  /** In bytes, with the serial number. */
  readonly keyCapacity: number;
}

export class AggregationBuffer {
  drops = 0;
  readonly table: KeyTable;
  /** Where the next entry goes. */
  next = FIRST_ENTRY;

  /** Keys are put together in `words`. */
  constructor(size: number, words: Int32Array) {
    this.table = new KeyTable(size, words);
  }

  update(action: AggregatingAction, key: number, length: number, sample: Int32Array): void {
    const { table } = this;
    const { aggregator } = action;
    const found = table.find(key, length);
    if (found !== NONE) {
      aggregator.update(table.cells, table.dataOf(found), sample, false);
      return;
    }
    const entry = this.next;
    if (entry + cellsFor(action) > table.cells.length) {
      this.drops++;
      return;
    }
    this.next += cellsFor(action);
    table.insert(entry, key, length);
    const data = table.dataOf(entry);
    table.cells.fill(0, data, data + aggregator.words);
    aggregator.update(table.cells, data, sample, true);
  }
}

export function cellsFor({ keyCapacity, aggregator }: AggregatingAction): number {
  return HEADER_CELLS + (keyCapacity >> 2) + aggregator.words;
}
