/** `--format json`: an event a line. docs/options.md describes the fields. */
import { hexBytes } from '../dif/hex.js';
import { type ByteString, encodeText } from './bytes.js';
import type { RecordItem, TraceEvent } from './events.js';
import type { Formatter } from './formatter.js';

export class JsonFormatter implements Formatter {
  /** The parts of a record that was cut are put together again. */
  #items: RecordItem[] = [];

  format(event: TraceEvent): ByteString {
    if (['system', 'freopen', 'ftruncate', 'option'].includes(event.type)) return '';
    if (event.type !== 'record' || event.part === undefined) return line(event);
    const { part, items, ...record } = event;
    this.#items.push(...items);
    return part === 'last' ? line({ ...record, items: this.#items.splice(0) }) : '';
  }

  finish(): ByteString {
    return '';
  }
}

function line(event: TraceEvent): ByteString {
  return `${encodeText(JSON.stringify(event, (_, value) => jsonValue(value)))}\n`;
}

/** Many readers hold every JSON number in a double, so an integer that a double would round is written as a string. */
export function jsonValue(value: unknown): unknown {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return value instanceof Uint8Array ? hexBytes(value, '') : value;
}
