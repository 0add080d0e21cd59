/** How dtrace(1) gets `--explain` from inspect/, which stands above it. */
import type { Program } from '../dtrace/program.js';

/** Starts watching the firings of programs that are about to be enabled. */
export type Explainer = (programs: readonly Program[]) => Promise<Explanation>;

export interface Explanation {
  /** Whether a firing has been seen that is worth telling. */
  readonly found: boolean;
  /** Stops watching. */
  close(): void;
  text(): string;
}
