/**
 * One use of DTrace, from outside probe context: what libdtrace is to dtrace(1). It never runs the guest. Its caller does:
 *
 *   enable(program) ... go()
 *   until done:   read work(), then run the guest until nextDeadline, or until exit() wakes the consumers
 *   read stop(), then close()
 *
 * Events are made only as they are asked for, so a slow reader holds the guest back and nothing piles up.
 */
import { OptionError, type Options } from '../options.js';
import type { Program } from '../program.js';
import {
  type ConsumerState,
  EnablingError,
  type ErrorRecord,
  type Starvation,
  type TraceRecord,
} from '../runtime/interface.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Firing, Target } from '../target.js';
import { Aggregations, tableData } from './aggregations.js';
import { decodeText } from './bytes.js';
import type { AggregationData, TraceEvent } from './events.js';
import { FlowTracker } from './flow.js';
import { mergeBuffers } from './merge.js';
import { DropReporter, faultEvent } from './problems.js';
import { RecordReader } from './records.js';
import { Schedule } from './schedule.js';
import { Symbols } from './symbols.js';
import { defaultTable } from './table-text.js';

/** The part of the runtime's Framework that a consumer needs. */
export interface Runtime {
  open(options: RuntimeOptions): ConsumerState;
}

export class Consumer {
  readonly #symbols: Symbols;
  readonly #aggregations: Aggregations;
  readonly #reader: RecordReader;
  readonly #drops: DropReporter;
  readonly #flows: FlowTracker[];
  #state: ConsumerState | undefined;
  #schedule: Schedule | undefined;
  #done = false;
  #stopped = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly target: Target,
    readonly options: Options,
  ) {
    this.#symbols = new Symbols(target, options);
    this.#aggregations = new Aggregations(this.#symbols);
    this.#reader = new RecordReader(options, this.#symbols, this.#aggregations);
    this.#drops = new DropReporter(options);
    this.#flows = target.cpus.map(() => new FlowTracker());
  }

  /** Gives the `ProbeContext.program` of `$target`, for "%A". */
  set targetProgram(find: () => number) {
    this.#symbols.targetProgram = find;
  }

  /**
   * Returns the number of probes matched, or throws an EnablingError or a ProviderError. The first call fixes the sizes
   * of the buffers, so compile every script before it: any of them may have a pragma.
   */
  enable(program: Program): number {
    const matched = this.#open().enable(program);
    for (const { actions } of program.clauses) {
      for (const action of actions) if (action.kind === 'aggregate') this.#aggregations.declare(action.aggregation);
    }
    return matched;
  }

  /** Fires BEGIN and starts tracing. May throw an EnablingError. */
  go(firing: Firing): void {
    this.#open().go(firing);
    this.#schedule = new Schedule(this.options, this.target.now());
  }

  /** The guest time at which `work` should next be read. */
  get nextDeadline(): number {
    const schedule = this.#schedule;
    if (!schedule || this.#done) return Number.POSITIVE_INFINITY;
    const next = Math.min(schedule.deadline('aggrate'), schedule.deadline('statusrate'));
    return this.options.bufpolicy === 'switch' ? Math.min(next, schedule.deadline('switchrate')) : next;
  }

  /** Whether it is time for `stop`: the script has called `exit()`, or a buffer has filled under the fill policy. */
  get done(): boolean {
    return this.#done;
  }

  /** The argument of the latest `exit()`, if there has been one. */
  get exitStatus(): number | undefined {
    return this.#state?.status().exit;
  }

  /** Set once the deadman has aborted tracing. Then it is time for `salvage`. */
  get starvation(): Starvation | undefined {
    return this.#state?.starvation;
  }

  /** If the buffers are due to be switched, has that done now, whatever the CPUs are in. `work` reads the records. */
  requestSwitch(): void {
    if (this.#schedule && this.target.now() >= this.#schedule.deadline('switchrate')) this.#state?.requestSwitch();
  }

  /** Does whatever is due. Read it to the end before calling it again. */
  *work(): Generator<TraceEvent> {
    const state = this.#state;
    const schedule = this.#schedule;
    if (!state || !schedule || this.#done) return;
    yield* this.#notices();

    const now = this.target.now();
    const status = state.status();
    const statusDue = schedule.take('statusrate', now);
    // dtrace(1) learns of exit() only at its next status check. Nobody waits for that here unless they have asked to.
    if ((status.exit !== undefined || status.filled) && (statusDue || !this.options.isSet('statusrate'))) {
      this.#done = true;
      return;
    }

    const switchDue = schedule.take('switchrate', now) && this.options.bufpolicy === 'switch';
    // Draining before every switch lets a printa() see all that was aggregated before it.
    if (schedule.take('aggrate', now) || switchDue) {
      this.#drain();
      if (switchDue) yield* this.#switchBuffers(state);
      yield* this.#drops.bufferDrops(status);
    }
    if (statusDue) yield* this.#drops.statusDrops(status);
  }

  /** Fires END at once. What it returns gives the remaining records, and then the aggregations not yet printed. */
  stop(firing: Firing): Generator<TraceEvent> {
    const state = this.#schedule && !this.#stopped ? this.#state : undefined;
    this.#done = true;
    this.#stopped = true;
    state?.stop(firing);
    return this.#remains(state);
  }

  /** For a guest that has died, or tracing that was aborted: like `stop`, but END does not fire. */
  salvage(): Generator<TraceEvent> {
    const state = this.#schedule && !this.#stopped ? this.#state : undefined;
    this.#stopped = true;
    this.close();
    return this.#remains(state);
  }

  /** Disables the probes. `snapshot` and `exitStatus` still work afterwards. */
  close(): void {
    this.#done = true;
    this.#state?.close();
  }

  /** Every aggregation as it stands now. */
  snapshot(): AggregationData[] {
    this.#drain();
    const aggregations = this.#aggregations;
    return aggregations.all().flatMap((aggregation) => tableData(aggregations.table([aggregation], this.options)));
  }

  #open(): ConsumerState {
    if (this.#state) return this.#state;
    try {
      this.options.fitSizes(this.target.cpus.length);
    } catch (error) {
      throw error instanceof OptionError ? new EnablingError('size', error.message) : error;
    }
    this.#state = this.runtime.open(this.options);
    return this.#state;
  }

  *#notices(): Generator<TraceEvent> {
    for (const message of this.options.takeNotices()) yield { type: 'notice', message };
  }

  #drain(): void {
    if (this.#state) this.#aggregations.merge(this.#state.drainAggregations());
  }

  *#remains(state: ConsumerState | undefined): Generator<TraceEvent> {
    if (!state) return;
    yield* this.#notices();
    this.#drain();
    yield* this.#switchBuffers(state);
    yield* this.#drops.bufferDrops(state.status());
    yield* this.#drops.statusDrops(state.status());

    // libdtrace sorts all the rows together, by aggregation first, so aggsortrev reverses the aggregations too.
    const unprinted = this.#aggregations.unprinted();
    for (const aggregation of this.options.aggsortrev ? unprinted.reverse() : unprinted) {
      const table = this.#aggregations.table([aggregation], this.options);
      const text = decodeText(defaultTable(table, this.options));
      yield { type: 'aggregation', aggregation: tableData(table)[0], text };
    }
  }

  *#switchBuffers(state: ConsumerState): Generator<TraceEvent> {
    // So that no record still to come is earlier than one of these.
    this.target.synchronize();
    // All are taken first, since the guest may run between two events.
    const buffers = this.target.cpus.map(({ cpu }) => state.switchBuffer(cpu));
    for (const item of mergeBuffers(buffers, this.options.temporal)) {
      if ('damage' in item) yield { type: 'notice', message: item.damage };
      else yield* this.#read(item.record, item.next);
    }
  }

  #read(record: TraceRecord | ErrorRecord, next: TraceRecord | ErrorRecord | undefined): Iterable<TraceEvent> {
    if (record.kind === 'error') return [faultEvent(record)];
    if (!this.options.flowindent) return this.#reader.read(record, undefined);
    const flow = this.#flows[record.cpu].step(record.enabled, next?.kind === 'data' ? next.enabled : undefined);
    return this.#reader.read(record, flow);
  }
}
