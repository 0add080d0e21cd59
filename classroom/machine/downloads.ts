/** A run's results as files. Unlike what the page draws, they have every row. */
import { RequestError } from '../../api/errors.js';
import { type AggregationData, foldStack, type TracedValue } from '../../api/results.js';
import { perfettoText } from '../../inspect/timeline/perfetto.js';
import { csvText } from '../csv.js';
import type { Frame, Question } from '../protocol.js';
import { flameOf, isFlame } from './aggregations.js';
import type { Results } from './results.js';

type Format = (Question & { about: 'download' })['format'];

export function fileOf({ text, aggregations, timeline }: Results, format: Format): string {
  if (format === 'text') return text;
  if (format === 'csv') return tableOf(aggregations);
  if (format === 'perfetto' && timeline) return perfettoText(timeline);
  if (format === 'svg' && aggregations.some(isFlame)) return drawFlames(aggregations.filter(isFlame));
  throw new RequestError(`the last run has no ${format === 'svg' ? 'flame graph' : 'timeline'}`);
}

/** A row for each value, and for each bucket of a histogram. */
function tableOf(aggregations: readonly AggregationData[]): string {
  const width = Math.max(0, ...aggregations.map(({ rows }) => rows[0]?.keys.length ?? 0));
  const columns = Array.from({ length: width }, (_, index) => index);
  const lines = aggregations.flatMap(({ name, function: kind, rows }) =>
    rows.flatMap(({ keys, value, buckets = [{ label: '', count: value }] }) =>
      buckets.map(({ label, count }) => {
        const bucket = /^-?\d+$/.test(label) ? BigInt(label) : label;
        return [name, kind, ...columns.map((index) => cellOf(keys[index])), bucket, count];
      }),
    ),
  );
  return csvText([
    ['aggregation', 'function', ...columns.map((index) => `key ${index + 1}`), 'bucket', 'value'],
    ...lines,
  ]);
}

function cellOf(key: TracedValue | undefined): string | bigint {
  if (key?.kind === 'stack' || key?.kind === 'ustack') return key.value.join('\n');
  return key?.kind === 'integer' ? key.value : foldStack(key ? [key] : []).join();
}

/** In pixels. */
const [WIDTH, ROW, LETTER] = [1200, 18, 7.3];
const MOST_FRAMES = 20_000;

function drawFlames(aggregations: readonly AggregationData[]): string {
  const depthOf = ({ children }: Frame): number => 1 + Math.max(0, ...children.map(depthOf));
  const shapes: string[] = [];
  let bottom = 0;
  for (const { name, rows } of aggregations) {
    const root = flameOf(rows, MOST_FRAMES);
    const draw = (frame: Frame, x: number, y: number) => {
      const width = (WIDTH * frame.weight) / (root.weight || 1);
      const label = frame.name.replace(/^.*?`/, '').slice(0, Math.max(0, Math.floor((width - 6) / LETTER)));
      const colour = frame.name.startsWith('kernel`') ? '#ffc48a' : frame.name.includes('`') ? '#b4cefb' : '#d9dde5';
      shapes.push(
        `<g><title>${escaped(frame.name)}: ${frame.weight}</title>` +
          `<rect x="${x.toFixed(2)}" y="${y}" width="${width.toFixed(2)}" height="${ROW}" fill="${colour}" stroke="#fff" stroke-width="0.5"/>` +
          `<text x="${(x + 3).toFixed(2)}" y="${y + 13}">${escaped(label)}</text></g>`,
      );
      let left = x;
      for (const child of frame.children.toSorted((a, b) => a.name.localeCompare(b.name))) {
        left += draw(child, left, y - ROW);
      }
      return width;
    };
    shapes.push(`<text x="3" y="${bottom + ROW}" font-weight="bold">@${escaped(name)}</text>`);
    bottom += (depthOf(root) + 2) * ROW;
    draw(root, 0, bottom - ROW);
  }
  const size = `width="${WIDTH}" height="${bottom}" viewBox="0 0 ${WIDTH} ${bottom}"`;
  const start = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="monospace" font-size="12">`;
  return [start, '<rect width="100%" height="100%" fill="#fff"/>', ...shapes, '</svg>\n'].join('\n');
}

/** XML has no way to write a control character. */
function escaped(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\ufffe\uffff]/gu, '?').replace(/[<>&]/g, (mark) => `&#${mark.charCodeAt(0)};`);
}
