/** All that one run gave, uncut: for a download, and for comparing with another run. */
import { Status } from '../../api/command/dtrace.js';
import type { AggregationData, RecordItem, TraceEvent } from '../../api/results.js';
import type { Death, Mistake, Timeline } from '../protocol.js';

/** Characters, of the output and of what the script itself printed. The oldest are kept. */
const MOST_TEXT = 4 * 2 ** 20;
const MOST_COMPLAINTS = 10;

export class Results {
  status: number = Status.PANIC;
  death: Death | undefined;
  mistake: Mistake | undefined;
  aggregations: readonly AggregationData[] = [];
  timeline: Timeline | undefined;
  /** What the script's own actions printed, without aggregations or the output of its programs. */
  printed = '';
  /** The last of what went to standard error. */
  lastWords = '';
  /** Faults in clauses, and drops. */
  readonly complaints: string[] = [];

  private output = '';
  private omitted = 0;
  private finalTables = '';

  /** As a terminal would show it. */
  get text(): string {
    const note = this.omitted > 0 ? `\n[${this.omitted} more characters were not kept]\n` : '';
    return this.output + note + this.finalTables + (this.death ? `dtrace: ${this.death.reason}\n` : '');
  }

  addText(stream: 'stdout' | 'stderr', text: string): void {
    if (stream === 'stderr') this.lastWords = (this.lastWords + text).slice(-1000);
    if (this.output.length < MOST_TEXT) this.output += text;
    else this.omitted += text.length;
  }

  addEvent(event: TraceEvent): void {
    if (event.type === 'aggregation') this.finalTables += event.text;
    if (event.type === 'record' && this.printed.length < MOST_TEXT) this.printed += event.items.map(textOf).join('');
    const complains = event.type === 'error' || event.type === 'drop';
    if (complains && this.complaints.length < MOST_COMPLAINTS) this.complaints.push(event.message);
  }
}

function textOf(item: RecordItem): string {
  if (item.kind === 'printa') return '';
  return 'text' in item ? item.text : `${item.value}\n`;
}
