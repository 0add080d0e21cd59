/** Aggregations as the page draws them. A script can make them any size, so each is cut down to what a person can read. */
import { type AggregationData, foldStack, type TracedValue } from '../../api/results.js';
import type { InstructionCounter } from '../../inspect/instruction-counts.js';
import type { AggregationView, Frame, RowView } from '../protocol.js';

type Row = AggregationData['rows'][number];

const MOST = { aggregations: 16, rows: 100, histograms: 12, buckets: 80, frames: 2000, depth: 64, characters: 120 };

/** The largest values come first, unless the script has asked for its keys in order. */
export function viewAggregations(
  all: readonly AggregationData[],
  sortedByKey: boolean,
  instructions?: InstructionCounter,
): AggregationView[] {
  const filled = all.filter(({ rows }) => rows.length > 0);
  return filled.slice(0, MOST.aggregations).map((aggregation) => {
    const { name, function: kind } = aggregation;
    if (isFlame(aggregation)) {
      const flame = flameOf(largestFirst(aggregation.rows), MOST.frames);
      return { name, function: kind, rows: [], omitted: 0, flame };
    }
    const { code, rows } = instructions?.place(aggregation.rows) ?? { code: undefined, rows: aggregation.rows };
    const ordered = sortedByKey ? rows : largestFirst(rows);
    const shown = ordered.slice(0, rows[0]?.buckets ? MOST.histograms : MOST.rows).map(viewRow);
    return { name, function: kind, rows: shown, omitted: rows.length - shown.length, code };
  });
}

/** Only counts and sums can be added up along a stack. */
export function isFlame({ function: kind, rows }: AggregationData): boolean {
  return (kind === 'count' || kind === 'sum') && rows.length > 0 && rows[0].keys.some(isStack);
}

function largestFirst(rows: readonly Row[]): Row[] {
  return rows.toSorted((a, b) => Number(b.value - a.value));
}

function viewRow({ keys, value, buckets = [] }: Row): RowView {
  const row = { keys: keys.map(keyText), value: String(value) };
  if (buckets.length === 0) return row;
  const used = buckets.length > MOST.buckets ? buckets.filter(({ count }) => count !== 0n) : buckets;
  const shown = used.slice(0, MOST.buckets).map(({ label, count }) => ({ label, count: String(count) }));
  const rest = used.slice(MOST.buckets).reduce((sum, { count }) => sum + count, 0n);
  return { ...row, buckets: rest === 0n ? shown : [...shown, { label: 'higher', count: String(rest) }] };
}

function keyText(key: TracedValue): string {
  if (key.kind === 'stack' || key.kind === 'ustack') return key.value.slice(0, MOST.depth).map(clip).join('\n');
  return clip(foldStack([key])[0]);
}

function isStack({ kind }: TracedValue): boolean {
  return kind === 'stack' || kind === 'ustack';
}

/** Where there is no room for a frame, its weight stays with its caller. */
export function flameOf(rows: readonly Row[], mostFrames: number): Frame {
  const root: Frame = { name: 'all', weight: 0, children: [] };
  let room = mostFrames;
  for (const { keys, value } of rows.filter((row) => row.value > 0n)) {
    let frame = root;
    root.weight += Number(value);
    for (const name of foldStack(keys).slice(0, MOST.depth).map(clip)) {
      let child = frame.children.find((each) => each.name === name);
      if (!child && room-- <= 0) break;
      if (!child) {
        child = { name, weight: 0, children: [] };
        frame.children.push(child);
      }
      child.weight += Number(value);
      frame = child;
    }
  }
  return root;
}

function clip(text: string): string {
  return text.length > MOST.characters ? `${text.slice(0, MOST.characters)}...` : text;
}
