/** What the safety suite takes and gives, as a library call. docs/safety.md says what it checks. */
import type { BootOptions } from '../api/boot-options.js';
import type { Command } from '../api/process.js';
import type { StreamOptions } from '../api/streams.js';

/** `guestTimeout` limits the untraced workload, and is 60 by default. */
export interface VerifyOptions extends Omit<BootOptions, keyof StreamOptions | 'pace'> {
  /** Guest programs to run one after another, each as `$target`, in place of the built-in workload. */
  readonly workload?: readonly Command[];
  /** Guest programs that run in the background meanwhile. */
  readonly background?: readonly Command[];
  /** The names of the providers to check. By default, all. */
  readonly provider?: readonly string[];
  /** Only the checks whose ids match one of these patterns, such as "hostile/*". */
  readonly check?: readonly string[];
  /** Enable only these probes, or run only these DIF objects. They are named as in a failure's `smallest`. */
  readonly only?: readonly string[];
  /** Run every `count`th check, starting with number `index`, from 1. */
  readonly shard?: { readonly index: number; readonly count: number };
  /** Many more generated clauses, DIF objects and random moments. */
  readonly long?: boolean;
  /** Stop at the first failure. */
  readonly bail?: boolean;
  /** Called as each check ends. */
  readonly onResult?: (result: CheckResult) => void;
}

export interface CheckResult {
  /** Such as "hostile/fbt". */
  readonly id: string;
  /** What holds if the check passes. */
  readonly claim: string;
  /** How much it did: `firings`, `clauses` and so on. */
  readonly figures: Readonly<Record<string, number>>;
  /** What the check had to leave out. */
  readonly notes: readonly string[];
  /** Why the check showed nothing, if so. That is no failure. */
  readonly skipped?: string;
  readonly failure?: CheckFailure;
}

export interface CheckFailure {
  /** What was seen, the gravest first. */
  readonly harms: readonly string[];
  /** A backtrace, or the clause or the DIF that was running. */
  readonly details: readonly string[];
  /** Probes that are enough to cause it, none of which can be left out. Absent if the search was given up. */
  readonly smallest?: readonly string[];
  /** A shell command that fails in just the same way. A provider that was given as an object needs its file filled in. */
  readonly reproduce: string;
}

export interface VerifyReport {
  readonly ok: boolean;
  readonly results: readonly CheckResult[];
}
