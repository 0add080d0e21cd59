/** What a consumer sees of the runtime. `Framework.open` gives it a ConsumerState. None of this is probe context. */
import type { Fault } from '../dif/numbers.js';
import type { Credentials } from '../privileges.js';
import type { Silence, Starvation } from '../probe-context/deadman.js';
import type { TracingSpace } from '../probe-context/space.js';
import type { Aggregation, EnabledProbe, Program } from '../program.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Address, Firing } from '../target.js';

export type { Starvation };

/** Who is behind a consumer. By default it is root, and never keeps anyone waiting. */
export interface Client {
  readonly credentials?: Credentials;
  /** For the deadman, which calls it in probe context. */
  readonly silence?: Silence;
}

/** One consumer's enablings, variables and buffers. */
export interface ConsumerState {
  /** The options in force, with the defaults filled in. */
  readonly options: RuntimeOptions;
  /** Its memory. Only the safety suite looks at this, to put canaries between the regions. */
  readonly space: TracingSpace;

  /**
   * Enables every clause, or throws an EnablingError or a ProviderError and enables none. Returns the number of probes
   * matched, summed over the clauses. The clauses are retained, and enabled on matching probes that appear later.
   */
  enable(program: Program): number;
  /** Fires BEGIN for this consumer and starts tracing. Throws an EnablingError if END would not fit a fill buffer. */
  go(firing: Firing): void;
  /** Stops tracing and fires END for this consumer. Does nothing unless it has been started and not yet stopped. */
  stop(firing: Firing): void;
  /** Disables its probes, so that providers restore the guest's text. What was recorded can still be read. */
  close(): void;

  status(): TraceStatus;
  /** Which of the deadman's tests has aborted tracing. No clause runs after that, and the probes should be disabled. */
  readonly starvation: Starvation | undefined;
  /**
   * Empties each CPU's principal buffer as soon as that CPU is outside probe context, and keeps the records for
   * `switchBuffer`. Like `enable` and `close`, and unlike the rest, it may be called while CPUs are in firings.
   */
  requestSwitch(): void;
  /**
   * Takes the records of one CPU's principal buffer, oldest first, and leaves it empty. Under the fill and ring
   * policies, call it only after `stop`. The records are a copy, decoded as they are asked for, so the guest may run
   * meanwhile. Iterating throws a CorruptRecordError at a damaged record, which takes a sabotaged safeguard.
   */
  switchBuffer(cpu: number): Iterable<TraceRecord | ErrorRecord>;
  /**
   * Takes what has been aggregated since the last call, in order of first appearance. One aggregation's key may come
   * several times, from different actions or CPUs, so the caller merges.
   */
  drainAggregations(): AggregationEntry[];
}

/** Every count is a total since `go`. */
export interface TraceStatus {
  /** The argument of the latest `exit()`, if there has been one. Only END and ERROR fire after it. */
  readonly exit: number | undefined;
  /** A buffer has filled under the fill policy. Only END and ERROR fire after that. */
  readonly filled: boolean;
  /** Indexed by CPU. */
  readonly principalDrops: readonly number[];
  readonly aggregationDrops: readonly number[];
  readonly dynamicDrops: number;
  readonly speculativeDrops: number;
  /** Calls of `speculation()` that found no free buffer. */
  readonly unavailableSpeculations: number;
  /** The same, where a buffer was only waiting to be cleaned. */
  readonly busySpeculations: number;
  /** Aborted clauses. Each also leaves an ErrorRecord, if the buffer has room. */
  readonly errors: number;
  /** Aborted clauses of the ERROR probe itself. They are not among `errors`, and leave no record. */
  readonly errorsInError: number;
}

/** One run of a clause. A clause that only evaluates, aggregates, commits or the like leaves none. */
export interface TraceRecord {
  readonly kind: 'data';
  readonly enabled: EnabledProbe;
  readonly cpu: number;
  /** Guest nanoseconds. For a speculative record, the time of the commit. */
  readonly timestamp: number;
  /**
   * For each of the clause's actions, its values in the order in which program.ts lists them: `value` then `length`
   * for tracemem, `name` then `value` for setopt. It is empty for an action that records none.
   */
  readonly values: readonly (readonly Datum[])[];
}

/** An aborted clause, recorded whether or not the script has an ERROR clause. */
export interface ErrorRecord {
  readonly kind: 'error';
  readonly enabled: EnabledProbe;
  readonly cpu: number;
  readonly timestamp: number;
  /** 0 for the predicate. Otherwise from 1, counted as dtrace(1) does: each argument of printf is an action. */
  readonly action: number;
  /** The offset in bytes of the DIF instruction, or -1 if the fault came after the DIFO had returned. */
  readonly offset: number;
  readonly fault: Fault;
  /** The address, unsigned, for BadAddress and BadAlignment. */
  readonly value: bigint;
}

/** A recorded Value, of the same `kind`. */
export type Datum =
  /** `value` is negative only if `signed`. */
  | { kind: 'integer'; value: bigint; size: number; signed: boolean; style?: 'pointer' | 'character' }
  /** A string comes without its terminator. Other bytes are as they lay in the guest. */
  | { kind: 'string' | 'bytes'; bytes: Uint8Array }
  /** `address` is unsigned, and may be any 64-bit number. */
  | { kind: 'sym' | 'func' | 'mod'; address: bigint }
  | { kind: 'usym' | 'ufunc' | 'umod' | 'uaddr'; address: bigint; pid: number; program: number }
  | { kind: 'stack'; frames: Address[] }
  | { kind: 'ustack'; frames: Address[]; pid: number; program: number };

export interface AggregationEntry {
  readonly aggregation: Aggregation;
  readonly cpu: number;
  readonly keys: readonly Datum[];
  /**
   * Signed 64-bit numbers. For count, sum, min and max: the value. For avg: the count and the sum. For stddev: those,
   * then the sum of squares, which has 128 bits. For the quantizing functions, a count for each bucket: see buckets.ts.
   * Entries merge by adding element to element, except those of min and max.
   */
  readonly data: bigint[];
}

/** A request that the runtime refuses. The message is what dtrace(1) prints after "could not enable tracing: ". */
export class EnablingError extends Error {
  constructor(
    readonly reason: 'destructive' | 'invalid' | 'size',
    message: string,
  ) {
    super(message);
  }
}

export class CorruptRecordError extends Error {
  override name = 'CorruptRecordError';
}
