/** `--format perfetto`: a timeline in Chrome's JSON trace format. Each CPU is a track, which that format calls a thread. */
import type { System } from '../../api/system.js';
import { encodeText, type Formatter, jsonValue, type TraceEvent } from '../../dtrace/consumer/index.js';
import type { Program } from '../../dtrace/program.js';
import { TimelineRecorder } from './recorder.js';
import type { Timeline } from './timeline.js';

const MOST_EVENTS = 500_000;
/** The one "process", which holds the CPUs' tracks. */
const MACHINE = 1;

/** The format counts in microseconds, and keeps thread 0 for itself. */
const at = (cpu: number, nanoseconds: number) => ({ pid: MACHINE, tid: cpu + 1, ts: nanoseconds / 1000 });
const json = (value: unknown) => JSON.stringify(value, (_, each) => jsonValue(each));

/** `more` are further events, as JSON. */
export function perfettoText(timeline: Timeline, more: readonly string[] = [], otherData: object = {}): string {
  const { cpus, threads, turns, probes, firings, cut, end } = timeline;
  const events = [
    { ph: 'M', pid: MACHINE, name: 'process_name', args: { name: 'dtlab' } },
    ...Array.from({ length: cpus }, (_, cpu) => ({
      ph: 'M',
      ...at(cpu, 0),
      name: 'thread_name',
      args: { name: `CPU ${cpu}` },
    })),
    ...turns.map(([cpu, thread, start, until]) => {
      const { name, pid, tid } = threads[thread];
      return { ph: 'X', cat: 'thread', name, ...at(cpu, start), dur: (until - start) / 1000, args: { pid, tid } };
    }),
    ...firings.map(([cpu, probe, time]) => ({ ph: 'i', s: 't', cat: 'firing', name: probes[probe], ...at(cpu, time) })),
    ...(cut ? [{ ph: 'i', s: 'g', name: 'the timeline is full, and ends here', ...at(0, end) }] : []),
  ];
  const lines = [...events.map(json), ...more].join(',\n');
  return `{"displayTimeUnit":"ns","otherData":${json(otherData)},"traceEvents":[\n${lines}\n]}\n`;
}

/** Besides the timeline, each record is an event with what it printed, and the aggregations are among `otherData`. */
export class PerfettoFormatter implements Formatter {
  private readonly recorder: TimelineRecorder;
  private readonly records: string[] = [];
  private readonly aggregations: object[] = [];
  private omittedRecords = 0;

  constructor(system: System, programs: readonly Program[]) {
    this.recorder = new TimelineRecorder(system, programs, MOST_EVENTS);
  }

  format(event: TraceEvent): string {
    if (event.type === 'aggregation') this.aggregations.push(event.aggregation);
    if (event.type !== 'record' || event.items.length === 0) return '';
    const { cpu, timestamp, probe, items } = event;
    const values = items.map((item) => ('text' in item ? item.text : item.value));
    const record = { ph: 'i', s: 't', cat: 'record', name: `${probe.function}:${probe.name}`, args: { values } };
    if (this.records.length < MOST_EVENTS) this.records.push(json({ ...record, ...at(cpu, Number(timestamp)) }));
    else this.omittedRecords++;
    return '';
  }

  finish(): string {
    const { aggregations, omittedRecords } = this;
    return encodeText(perfettoText(this.recorder.close(), this.records, { aggregations, omittedRecords }));
  }
}
