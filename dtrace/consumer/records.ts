/** Reads a record, and carries out the actions that wait for the consumer: all that format, print or change options. */
import { type Format, parseFormat } from '../format.js';
import { OptionError, type Options } from '../options.js';
import type { Action } from '../program.js';
import type { Datum, TraceRecord } from '../runtime/interface.js';
import { type Aggregations, tableData } from './aggregations.js';
import { cString, decodeText } from './bytes.js';
import type { Flow, RecordEvent, RecordItem, TraceEvent } from './events.js';
import { toBytes } from './memory.js';
import { printValue } from './print.js';
import { applyFormat } from './printf.js';
import { errorEvent, probeInfo } from './problems.js';
import type { Symbols } from './symbols.js';
import { defaultTable, formattedTable } from './table-text.js';

export class RecordReader {
  readonly #formats = new Map<string, Format>();

  constructor(
    private readonly options: Options,
    private readonly symbols: Symbols,
    private readonly aggregations: Aggregations,
  ) {}

  *read(record: TraceRecord, flow: Flow | undefined): Generator<TraceEvent> {
    const { actions } = record.enabled.clause;
    let items: RecordItem[] = [];
    let cut = false;
    for (let index = 0; index < actions.length; index++) {
      const action = actions[index];
      const values = record.values[index];
      if (!interrupts(action, values)) {
        const item = this.#perform(action, values);
        if (item) items.push(item);
        continue;
      }
      // What came before is handed over first, to be shown under the options that were in force for it.
      yield recordEvent(record, items, flow, cut ? 'middle' : 'first');
      yield this.#interruption(record, action, values);
      items = [];
      cut = true;
    }
    yield recordEvent(record, items, flow, cut ? 'last' : undefined);
  }

  #perform(action: Action, values: readonly Datum[]): RecordItem | undefined {
    const { aggregations, symbols } = this;
    switch (action.kind) {
      case 'trace':
        return symbols.resolve(values[0]);
      case 'printf': {
        const text = this.#formatted(action.format, values);
        return { kind: 'printf', text, values: values.map((value) => symbols.resolve(value)) };
      }
      case 'print': {
        const { text, value } = printValue(values[0], action.layout, symbols);
        return { kind: 'print', text: decodeText(text), type: action.layout.name, value };
      }
      case 'tracemem':
        return { kind: 'tracemem', value: this.#memory(values) };
      case 'printa':
        return this.#printa(action);
      case 'clear':
        aggregations.clear(action.aggregation);
        break;
      case 'trunc':
        aggregations.truncate(action.aggregation, integer(values[0]));
        break;
      case 'normalize':
        aggregations.normalize(action.aggregation, integer(values[0]));
        break;
      case 'denormalize':
        aggregations.normalize(action.aggregation, 1n);
        break;
    }
    return undefined;
  }

  #interruption(record: TraceRecord, action: Action, values: readonly Datum[]): TraceEvent {
    switch (action.kind) {
      case 'system':
        return { type: 'system', command: this.#formatted(action.format, values) };
      case 'freopen':
        return { type: 'freopen', path: this.#formatted(action.format, values) };
      case 'ftruncate':
        return { type: 'ftruncate' };
      case 'setopt':
        return this.#setopt(record, string(values[0]), values[1] && string(values[1]));
      default:
        return errorEvent(record, 'divide-by-zero', ' in normalize()');
    }
  }

  #setopt(record: TraceRecord, name: string, value: string | undefined): TraceEvent {
    try {
      this.options.set(name, value, 'setopt');
    } catch (error) {
      if (!(error instanceof OptionError)) throw error;
      return errorEvent(record, "couldn't set option", ` "${name}" to "${value ?? ''}": ${error.message}`);
    }
    return value === undefined ? { type: 'option', name } : { type: 'option', name, value };
  }

  #printa({ format, aggregations }: Action & { kind: 'printa' }): RecordItem {
    const table = this.aggregations.table(aggregations, this.options);
    for (const aggregation of aggregations) this.aggregations.markPrinted(aggregation);
    const text =
      format === undefined
        ? `\n${defaultTable(table, this.options)}`
        : formattedTable(table, this.#parsed(format), this.symbols, this.options);
    return { kind: 'printa', text: decodeText(text), aggregations: tableData(table) };
  }

  /** The optional length of `tracemem()` can only shorten the dump, and is ignored if it would not, or is 0. */
  #memory([data, length]: readonly Datum[]): Uint8Array {
    const bytes = 'bytes' in data ? data.bytes : toBytes(integer(data), 8, this.symbols.target.byteOrder);
    const wanted = length ? Number(integer(length)) : -1;
    return bytes.slice(0, wanted <= 0 ? bytes.length : wanted);
  }

  #formatted(format: string, values: readonly Datum[]): string {
    return decodeText(applyFormat(this.#parsed(format), values, this.symbols));
  }

  #parsed(text: string): Format {
    let format = this.#formats.get(text);
    if (!format) {
      format = parseFormat(text);
      this.#formats.set(text, format);
    }
    return format;
  }
}

/** Whether the action gives an event of its own. */
function interrupts({ kind }: Action, values: readonly Datum[]): boolean {
  if (kind === 'normalize') return integer(values[0]) === 0n;
  return kind === 'system' || kind === 'freopen' || kind === 'ftruncate' || kind === 'setopt';
}

function recordEvent(record: TraceRecord, items: RecordItem[], flow?: Flow, part?: RecordEvent['part']): RecordEvent {
  const probe = probeInfo(record.enabled.probe, record.enabled.clause.description);
  const event = { type: 'record', cpu: record.cpu, probe, timestamp: BigInt(record.timestamp), items } as const;
  return part || flow ? { ...event, ...(part && { part }), ...(flow && { flow }) } : event;
}

function integer(datum: Datum): bigint {
  return datum.kind === 'integer' ? datum.value : 0n;
}

function string(datum: Datum): string {
  return 'bytes' in datum ? decodeText(cString(datum.bytes)) : '';
}
