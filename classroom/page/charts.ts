/** Aggregations as tables and histograms. Both are real tables, with a bar in the last column. */
import type { AggregationView, CountedCode, RowView } from '../protocol.js';
import { element, plural } from './dom.js';
import { drawFlameGraph } from './flame.js';
import { placeLink, withPlaces } from './places.js';

export function drawAggregation({
  name,
  function: kind,
  rows,
  omitted,
  flame,
  code = [],
}: AggregationView): HTMLElement {
  const heading = element('h3', '', `@${name}`, element('span', 'muted', ` ${kind}()`));
  if (flame) return element('section', 'chart', heading, drawFlameGraph(name, flame));
  const body = rows[0]?.buckets ? rows.map(drawHistogram) : [rows.length > 0 && drawTable(rows)];
  return element(
    'section',
    'chart',
    heading,
    ...code.map(drawCode),
    ...body,
    omitted > 0 && element('p', 'muted', `and ${plural(omitted, 'more row')}`),
  );
}

function drawTable(rows: readonly RowView[]): HTMLElement {
  const largest = largestOf(rows.map(({ value }) => value));
  const drawRow = ({ keys, value }: RowView) =>
    element('tr', '', ...keys.map((key) => element('td', 'key', ...withPlaces(key))), ...valueCells(value, largest));
  return element('table', 'values', element('tbody', '', ...rows.map(drawRow)));
}

function drawCode({ title, lines }: CountedCode): HTMLElement {
  const largest = largestOf(lines.map(({ value }) => value));
  const rows = lines.map(({ label, text, value, source }, index) => {
    const isNewLine = source && source.line !== lines[index - 1]?.source?.line;
    const place = isNewLine && placeLink(`${source.file}:${source.line}`, `line ${source.line}`);
    const cells = [element('td', 'muted', label), element('td', '', text), element('td', '', place)];
    return element('tr', value === '0' ? 'muted' : '', ...cells, ...valueCells(value, largest));
  });
  return element('table', 'instructions', element('caption', '', title), element('tbody', '', ...rows));
}

function drawHistogram({ keys, buckets = [] }: RowView): HTMLElement {
  const largest = largestOf(buckets.map(({ count }) => count));
  const rows = buckets.map(({ label, count }) =>
    element('tr', count === '0' ? 'muted' : '', element('td', 'bucket', label), ...valueCells(count, largest)),
  );
  return element(
    'table',
    'histogram',
    keys.length > 0 && element('caption', '', keys.join('  ')),
    element('thead', '', element('tr', '', element('th', '', 'value'), element('th', '', 'count'), element('td', ''))),
    element('tbody', '', ...rows),
  );
}

function valueCells(value: string, largest: number): HTMLElement[] {
  const bar = element('div', value.startsWith('-') ? 'fill negative' : 'fill');
  bar.style.width = `${(100 * Math.abs(Number(value))) / largest}%`;
  return [element('td', 'number', BigInt(value).toLocaleString('en')), element('td', 'track', value !== '0' && bar)];
}

function largestOf(values: readonly string[]): number {
  return Math.max(1, ...values.map((value) => Math.abs(Number(value))));
}
