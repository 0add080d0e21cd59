/**
 * What a consumer reports: plain data, which the library exports as it is. Strings are decoded from UTF-8 without
 * loss (see bytes.ts), integers are bigints, and addresses have been resolved to symbols.
 */
import type { ProbeName } from '../probe.js';

export type TraceEvent =
  | RecordEvent
  | AggregationEvent
  | ErrorEvent
  | DropEvent
  | NoticeEvent
  | OptionEvent
  | SystemRequest
  | FreopenRequest
  | FtruncateRequest;

export interface ProbeInfo extends ProbeName {
  readonly id: number;
}

/**
 * One run of a clause. `system()`, `freopen()` and `setopt()` must take effect between the actions around them, so they
 * cut a record into parts, with their own event in between.
 */
export interface RecordEvent {
  readonly type: 'record';
  readonly cpu: number;
  readonly probe: ProbeInfo;
  /** Guest nanoseconds. */
  readonly timestamp: bigint;
  readonly items: readonly RecordItem[];
  /** Only if the record was cut. */
  readonly part?: 'first' | 'middle' | 'last';
  /** Only under the `flowindent` option. */
  readonly flow?: Flow;
}

export interface Flow {
  /** With several clauses on a probe, only an entry's first record enters, and only a return's last one leaves. */
  readonly direction: 'entry' | 'return' | 'none';
  /** An entry and its return have the same depth. */
  readonly depth: number;
}

/** What one action recorded. `trace()`, `stack()`, `sym()` and their like give a bare value. */
export type RecordItem =
  | TracedValue
  | { readonly kind: 'printf'; readonly text: string; readonly values: readonly TracedValue[] }
  /** Joined aggregations have the same keys in the same order, with zeros for the keys that one lacked. */
  | { readonly kind: 'printa'; readonly text: string; readonly aggregations: readonly AggregationData[] }
  | { readonly kind: 'print'; readonly text: string; readonly type: string; readonly value: PrintedValue }
  | { readonly kind: 'tracemem'; readonly value: Uint8Array };

export type TracedValue =
  /** `size` is in bytes. */
  | { readonly kind: 'integer'; readonly value: bigint; readonly size: number }
  | { readonly kind: 'string'; readonly value: string }
  | { readonly kind: 'bytes'; readonly value: Uint8Array }
  /** "module`function", with "+0x1c" for uaddr(); only the module for mod() and umod(); hexadecimal if unknown. */
  | { readonly kind: 'symbol'; readonly value: string }
  /** Frames such as "module`function+0x1c", innermost first. */
  | { readonly kind: 'stack' | 'ustack'; readonly value: readonly string[] };

/** A value that `print()` took apart. An enum is its enumerator's name, and a floating-point value is a number. */
export type PrintedValue =
  bigint | number | string | readonly PrintedValue[] | { readonly [member: string]: PrintedValue };

export interface AggregationData {
  /** Without the "@". */
  readonly name: string;
  readonly function: 'count' | 'sum' | 'avg' | 'min' | 'max' | 'stddev' | 'quantize' | 'lquantize' | 'llquantize';
  /** Sorted as the options say. */
  readonly rows: readonly AggregationRow[];
}

export interface AggregationRow {
  readonly keys: readonly TracedValue[];
  /** After `normalize()`. For a histogram, the sum of its counts. */
  readonly value: bigint;
  /** A histogram's buckets, as dtrace(1) shows them: those in use, and an empty one at each end. */
  readonly buckets?: readonly Bucket[];
}

export interface Bucket {
  /** As in the "value" column: "16", "< 0", ">= 100". */
  readonly label: string;
  /** Both are inclusive. The first bucket has no `min`, and the last has no `max`. */
  readonly min?: bigint;
  readonly max?: bigint;
  readonly count: bigint;
}

/** When tracing ends, one comes for each aggregation that has data and that no `printa()` has printed. */
export interface AggregationEvent {
  readonly type: 'aggregation';
  readonly aggregation: AggregationData;
  readonly text: string;
}

/** A clause was aborted, or the consumer could not carry out one of its actions. Tracing goes on. */
export interface ErrorEvent {
  readonly type: 'error';
  /** What dtrace(1) prints after "dtrace: ". */
  readonly message: string;
  readonly cpu: number;
  readonly probe: ProbeInfo;
  readonly timestamp: bigint;
  readonly epid: number;
  /** "invalid address", "divide-by-zero" and so on. */
  readonly fault: string;
  /** For an invalid address or alignment. */
  readonly address?: bigint;
}

export interface DropEvent {
  readonly type: 'drop';
  /** What dtrace(1) prints after "dtrace: ", with a tag under the `droptags` option. */
  readonly message: string;
  readonly kind: 'principal' | 'aggregation' | 'dynamic' | 'spec' | 'specbusy' | 'specunavail' | 'dblerror';
  /** Since the last event of this kind. */
  readonly count: number;
  /** For the two kinds of buffer that each CPU has. */
  readonly cpu?: number;
}

/** Something that the user should know, such as "buffer size lowered to 256m". */
export interface NoticeEvent {
  readonly type: 'notice';
  readonly message: string;
}

/** `setopt()` has changed an option. */
export interface OptionEvent {
  readonly type: 'option';
  readonly name: string;
  readonly value?: string;
}

/** Run this command line in the guest, before asking for the next event. */
export interface SystemRequest {
  readonly type: 'system';
  readonly command: string;
}

/** Append further output to this file, or if `path` is empty go back to the first destination. */
export interface FreopenRequest {
  readonly type: 'freopen';
  readonly path: string;
}

/** Empty the file that the output is going to. */
export interface FtruncateRequest {
  readonly type: 'ftruncate';
}
