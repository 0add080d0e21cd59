/** Which thread ran on which CPU, and where a script's probes fired. It is plain data, with times in guest nanoseconds. */

export interface Timeline {
  readonly cpus: number;
  readonly start: number;
  readonly end: number;
  readonly threads: readonly Thread[];
  /** `thread` is an index into `threads`. A CPU is idle between its turns. */
  readonly turns: readonly (readonly [cpu: number, thread: number, start: number, end: number])[];
  /** provider:module:function:name. */
  readonly probes: readonly string[];
  /** Those in which a clause got past its predicate. `probe` is an index into `probes`. */
  readonly firings: readonly (readonly [cpu: number, probe: number, time: number])[];
  /** Whether it became full, and so ends before the trace did. */
  readonly cut: boolean;
}

export interface Thread {
  readonly pid: number;
  readonly tid: number;
  readonly name: string;
}
