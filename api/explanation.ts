/** How dtrace(1) gets `--explain` and `--format perfetto` from inspect/, which stands above it. */
import type { Formatter } from '../dtrace/consumer/index.js';
import type { Program } from '../dtrace/program.js';

/** Starts watching the firings of programs that are about to be enabled. */
export type Explainer = (programs: readonly Program[]) => Promise<Explanation | undefined>;

/** Likewise, for a timeline. It watches until its `finish` is called. */
export type TimelineMaker = (programs: readonly Program[]) => Formatter;

export interface Explanation {
  /** Whether a firing has been seen that is worth telling. */
  readonly found: boolean;
  /** Stops watching. */
  close(): void;
  text(): string;
}
