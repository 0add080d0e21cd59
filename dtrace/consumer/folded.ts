/** `--format folded`: a line for each distinct stack, outermost frame first, then its weight. Flame graphs read this. */
import { hexBytes } from '../dif/hex.js';
import { type ByteString, decodeText, encodeText } from './bytes.js';
import type { AggregationData, RecordItem, TracedValue, TraceEvent } from './events.js';
import type { Formatter } from './formatter.js';
import { asText } from './value-text.js';

export class FoldedFormatter implements Formatter {
  format(event: TraceEvent): ByteString {
    if (event.type === 'aggregation') return foldAggregation(event.aggregation);
    if (event.type !== 'record') return '';
    const printed = event.items.flatMap((item) => (item.kind === 'printa' ? item.aggregations : []));
    // A stack that was traced, not aggregated, is one sample.
    const stacks = event.items.filter(isStack);
    return (stacks.length > 0 ? line(foldKeys(stacks), 1n) : '') + printed.map(foldAggregation).join('');
  }

  finish(): ByteString {
    return '';
  }
}

/** Stacks that differ only in their offsets are added together. */
function foldAggregation({ name, rows }: AggregationData): ByteString {
  const weights = new Map<string, bigint>();
  for (const { keys, value } of rows) {
    const path = keys.length > 0 ? foldKeys(keys) : `@${name}`;
    weights.set(path, (weights.get(path) ?? 0n) + value);
  }
  return Array.from(weights, ([path, weight]) => (weight === 0n ? '' : line(path, weight))).join('');
}

function line(path: string, weight: bigint): ByteString {
  return `${encodeText(path || '[no stack]')} ${weight}\n`;
}

function isStack(item: RecordItem): item is TracedValue & { kind: 'stack' | 'ustack' } {
  return item.kind === 'stack' || item.kind === 'ustack';
}

function foldKeys(keys: readonly TracedValue[]): string {
  return foldStack(keys)
    .map((name) => name.replace(/[;\r\n]/g, '_'))
    .join(';');
}

/** Plain keys such as execname are the roots. The user stack stands on them, and the kernel's on that. */
export function foldStack(keys: readonly TracedValue[]): string[] {
  const framesOf = (kind: string) =>
    keys
      .filter(isStack)
      .flatMap((key) => (key.kind === kind ? key.value.toReversed() : []))
      .map((frame) => frame.replace(/\+0x[\da-f]+(?=$| \S+:\d+$)/, ''));
  const roots = keys.filter((key) => !isStack(key)).map(keyText);
  return [...roots, ...framesOf('ustack'), ...framesOf('stack')];
}

function keyText(key: TracedValue): string {
  if (key.kind !== 'bytes') return String(key.value);
  return decodeText(asText(key.value) ?? hexBytes(key.value, ''));
}
