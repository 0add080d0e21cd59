/**
 * Rule 11: tracing that starves the system ends itself.
 *
 * No firing can crash the system, but enough of them can leave it no time for anything else, not even for whoever would
 * press Ctrl-C. Then firings are the only thing that still happens, so it is they that must notice. They look for two
 * signs of life, and tracing is aborted when either has been missing for too long:
 *
 *   the timer      beats on each CPU whenever it finishes an interrupt and finds no other waiting
 *   the consumer   answers when it is spoken to, which takes a turn on a CPU, and room for its output
 */
import type { ProbeContext } from '../target.js';

const SECOND = 1e9;
export const TIMER_PATIENCE = 10 * SECOND;
export const CONSUMER_PATIENCE = 30 * SECOND;
/** How often it looks. */
const PERIOD = SECOND / 10;

export type Starvation = 'timer' | 'consumer';

/** The guest time since which a consumer has owed an answer, or undefined if it owes none. */
export type Silence = () => number | undefined;

/** One consumer's, on one CPU. */
export class Deadman {
  private nextLook = 0;
  private beats: number | undefined = undefined;
  private lastBeat = 0;

  constructor(private readonly silence: Silence) {}

  check(context: ProbeContext, now: number): Starvation | undefined {
    if (now < this.nextLook) return undefined;
    this.nextLook = now + PERIOD;

    const beats = context.heartbeats();
    if (beats === undefined || beats !== this.beats) this.lastBeat = now;
    this.beats = beats;
    if (now - this.lastBeat >= TIMER_PATIENCE) return 'timer';
    return now - (this.silence() ?? now) >= CONSUMER_PATIENCE ? 'consumer' : undefined;
  }
}
