/** Aggregations as text: through a `printa()` format, or in dtrace(1)'s default layouts. */
import type { Format } from '../format.js';
import type { Options } from '../options.js';
import type { Column, Table, Tuple } from './aggregations.js';
import { type BarOptions, barHeading, barLine, chartScaleOf, packedBar, scaleOf } from './bars.js';
import type { ByteString } from './bytes.js';
import { applyFormat } from './printf.js';
import { bucketRanges, shownBuckets, type Tally, tallyValue } from './statistics.js';
import type { Symbols } from './symbols.js';
import { integerWidth, type ValueOptions, valueText } from './value-text.js';

export type TableOptions = BarOptions & ValueOptions & Pick<Options, 'agghist' | 'aggpack'>;

const VALUE_WIDTH = 16;
const KEY_WIDTH = 50;
const PACKED_KEY_WIDTH = 16;

export function formattedTable(table: Table, format: Format, symbols: Symbols, options: TableOptions): ByteString {
  let text = '';
  for (const { tuple, tallies } of table.rows) {
    const cells = table.columns.map((column, at) => cell(column, tallies[at], options));
    text += applyFormat(format, tuple.recorded, symbols, cells);
  }
  return text;
}

export function defaultTable(table: Table, options: TableOptions): ByteString {
  const { columns, rows } = table;
  if (columns.length === 1 && rows.length > 0) {
    const aggregating = columns[0].aggregation.function;
    if (options.agghist && ['count', 'sum'].includes(aggregating.name)) return barChart(table, options);
    if (options.aggpack && ['quantize', 'lquantize'].includes(aggregating.name))
      return packedHistograms(table, options);
  }

  let text = '';
  for (const { tuple, tallies } of rows) {
    for (const key of tuple.resolved) text += valueText(key, options, (string) => `  ${string.padEnd(KEY_WIDTH)}`);
    for (const [at, column] of columns.entries()) {
      const value = cell(column, tallies[at], options);
      text += typeof value === 'string' ? value : ` ${String(value).padStart(VALUE_WIDTH)}`;
    }
    text += '\n';
  }
  return text;
}

/** A number, or the text of a histogram. */
function cell({ aggregation, normal }: Column, tally: Tally, options: TableOptions): bigint | ByteString {
  const ranges = bucketRanges(aggregation.function);
  if (ranges.length === 0) return tallyValue(aggregation.function, tally) / normal;
  const [first, last] = shownBuckets(aggregation.function, tally);
  const scale = scaleOf(tally, options);
  let text = barHeading('value', VALUE_WIDTH);
  for (let at = first; at <= last; at++) {
    text += ranges[at].label.padStart(VALUE_WIDTH) + barLine(tally[at] ?? 0n, normal, scale);
  }
  return text;
}

/** `agghist`: one histogram, with a bar for each key. */
function barChart({ columns: [{ normal }], rows }: Table, options: TableOptions): ByteString {
  const counts = rows.map(({ tallies }) => tallies[0][0] ?? 0n);
  const scale = chartScaleOf(counts, options);
  const width = packedKeysWidth(rows[0].tuple);
  const lines = rows.map(({ tuple }, at) => packedKeys(tuple, options) + barLine(counts[at], normal, scale));
  return (width ? barHeading('key', width) : barHeading('value', VALUE_WIDTH)) + lines.join('');
}

/** `aggpack`: a line for each key's histogram, with a character for each bucket, all over the same range. */
function packedHistograms({ columns: [{ aggregation }], rows }: Table, options: TableOptions): ByteString {
  const ranges = bucketRanges(aggregation.function);
  const tallies = rows.map((row) => row.tallies[0]);
  const linear = aggregation.function.name === 'lquantize';
  // The script chose a linear range, so all of it is shown.
  const [first, last] = linear ? [0, ranges.length - 1] : packedBuckets(tallies, ranges.length);
  const [least, most] = [ranges[first].label, ranges[last].label];
  const [minWidth, maxWidth] = linear ? [7, 8] : [Math.max(least.length, 4), Math.max(most.length, 4)];
  const min = least.padStart(minWidth + 1);
  const max = most.padEnd(maxWidth);
  const width = packedKeysWidth(rows[0].tuple);

  const ruler = `${'min'.padStart(minWidth)} .${'-'.repeat(last - first + 1)}. ${'max'.padEnd(maxWidth)}`;
  let text = `\n${(width ? 'key' : '').padStart(width)} ${ruler} | count\n`;
  for (const [index, tally] of tallies.entries()) {
    const scale = scaleOf(tally, options);
    let bars = '';
    for (let at = first; at <= last; at++) bars += packedBar(tally[at] ?? 0n, scale);
    const count = tallyValue(aggregation.function, tally);
    text += `${packedKeys(rows[index].tuple, options)}${min} :${bars}: ${max} | ${count}\n`;
  }
  return text;
}

/** Those of `quantize` that are in use, and one more at each end, except below 0. An empty histogram uses that of 0. */
function packedBuckets(tallies: readonly Tally[], count: number): [number, number] {
  const zero = count >> 1;
  let [first, last] = [count, 0];
  for (const tally of tallies) {
    const used = tally.some(Boolean);
    first = Math.min(first, used ? tally.findIndex(Boolean) : zero);
    last = Math.max(last, used ? tally.findLastIndex(Boolean) : zero);
  }
  return [first === zero ? zero : Math.max(first - 1, 0), Math.min(last + 1, count - 1)];
}

function packedKeys({ resolved }: Tuple, options: TableOptions): ByteString {
  return resolved.map((key) => valueText(key, options, (text) => ` ${text.padStart(PACKED_KEY_WIDTH)}`)).join('');
}

function packedKeysWidth({ resolved }: Tuple): number {
  return resolved.reduce(
    (sum, key) => sum + 1 + (key.kind === 'integer' ? integerWidth(key.size) : PACKED_KEY_WIDTH),
    0,
  );
}
