/** Tracing, for programs: the same session as dtrace(1) has, with events as data in place of text. */
import type { AggregationData, TraceEvent } from '../../dtrace/consumer/index.js';
import { loadLibraries } from '../command/libraries.js';
import { guestSurroundings } from '../command/surroundings.js';
import { inContext } from '../errors.js';
import { type Command, wordsOf } from '../process.js';
import { Session } from '../session.js';
import type { System } from '../system.js';
import { COMMAND, OBJECT, requireOptions, requireShape, SCRIPT, type Shape, WORDS } from './checks.js';

export interface TraceOptions {
  /** Like `-c`: a guest program to run as `$target`. Tracing ends when it does. */
  readonly command?: Command;
  /** Like `-p`. */
  readonly pid?: number;
  /** `$1`, `$2` and so on. */
  readonly args?: readonly (string | number)[];
  /** Like `-x`: `{ quiet: true, bufsize: '64k' }`. */
  readonly options?: Readonly<Record<string, string | number | boolean>>;
}

/** Iterating runs the guest until tracing ends. Leaving the loop early disables the probes without firing END. */
export interface Trace extends AsyncIterable<TraceEvent> {
  /** How many probes the script matched. */
  readonly matched: number;
  /** `$target`. */
  readonly target: number | undefined;
  /** The argument of `exit()`, once the script has called it. */
  readonly exitStatus: number | undefined;
  /** Reads all the events that are still to come. */
  collect(): Promise<TraceEvent[]>;
  /** Every aggregation as it stands now, during tracing or after it. */
  aggregations(): AggregationData[];
  /** Like Ctrl-C: END fires, and the iteration ends after the last events. */
  stop(): void;
  /** Disables the probes of a trace that will not be iterated. */
  close(): Promise<void>;
}

const SHAPES: Readonly<Record<keyof TraceOptions, Shape>> = {
  command: COMMAND,
  pid: ['a whole number', (value) => /^\d+$/.test(String(value))],
  args: WORDS,
  options: OBJECT,
};

export async function startTrace(system: System, script: string, settings: TraceOptions): Promise<Trace> {
  requireShape('the script', script, SCRIPT);
  requireOptions('trace()', settings, SHAPES);
  const session = new Session(system, await system.startTracer());
  const matched = await enable(system, session, script, settings).catch(async (error) => {
    await session.close();
    throw error;
  });
  const events = eventsOf(session);
  return {
    matched,
    target: session.target,
    get exitStatus() {
      return session.exitStatus;
    },
    [Symbol.asyncIterator]: () => events,
    async collect() {
      const all = [];
      for await (const event of events) all.push(event);
      return all;
    },
    aggregations: () => session.aggregations(),
    stop: () => session.stop(),
    close: () => session.close(),
  };
}

async function enable(system: System, session: Session, text: string, settings: TraceOptions): Promise<number> {
  const { command, pid, args = [], options = {} } = settings;
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    await inContext(`failed to set option ${name}`, () => session.options.set(name, String(value)));
  }
  if (command !== undefined) await session.create(wordsOf(command));
  if (pid !== undefined) session.attach(Number(pid));

  const compiler = session.compiler(['script', ...args.map(String)], {});
  await loadLibraries(compiler, session.options, guestSurroundings(system.init));
  const program = compiler.compile({ kind: 'script', name: 'script', text });
  compiler.finish();
  await session.takeCpu();
  const matched = await inContext('could not enable tracing', () => session.enable(program));
  await inContext('could not enable tracing', () => session.go());
  return matched;
}

async function* eventsOf(session: Session): AsyncGenerator<TraceEvent> {
  try {
    for await (const events of session.turns()) {
      for (const event of events) {
        yield event;
        if (event.type === 'system') await session.runCommand(event.command);
      }
    }
  } finally {
    await session.close();
  }
}
