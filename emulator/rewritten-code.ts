/**
 * Makes a program pay, in guest time, for storing into its own code. Real processors do too, by emptying their
 * pipelines. Here each such store costs the host a new translation, ten thousand times the instruction's own time, so
 * without a charge a loop of them would all but stop the guest's clock, and --guest-timeout with it.
 */
import type { Board } from './processor.js';

/** In nanoseconds of guest time. */
const COST = 2000;

/**
 * Translations of unchanged code are the engine's own affair, and charging for them would make a run depend on the
 * engine. Only a storm of them is charged: this many in a row, each within this many nanoseconds of the last.
 */
const STORM_LENGTH = 16;
const STORM_INTERVAL = 5000;

const MAX_REMEMBERED = 2 ** 18;

export class RewrittenCode {
  private readonly seen = new Map<number, { digest: number; at: number; repeats: number }>();

  constructor(private readonly board: Board) {}

  /** The engine is about to translate code that the program could have written. `digest` stands for its bytes. */
  translating(physical: number, digest: number): void {
    const { board, seen } = this;
    const last = seen.get(physical);
    if (last === undefined) {
      if (seen.size === MAX_REMEMBERED) seen.clear();
      seen.set(physical, { digest, at: board.now, repeats: 0 });
      return;
    }
    const changed = digest !== last.digest;
    last.repeats = !changed && board.now - last.at < STORM_INTERVAL ? last.repeats + 1 : 0;
    if (changed || last.repeats >= STORM_LENGTH) board.charge(COST);
    last.digest = digest;
    last.at = board.now;
  }
}
