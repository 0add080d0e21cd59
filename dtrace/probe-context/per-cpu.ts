import type { Probe } from '../probe.js';
import type { Sabotage } from '../safeguards.js';
import type { ProbeContext } from '../target.js';
import type { FiringObserver } from './observer.js';

const UNREAD = -1;
const SECOND = 1e9;
/** How long `chill()` may hold a CPU in any one second. */
const CHILL_LIMIT = SECOND / 2;

export type FiringHook = (context: ProbeContext) => void;

/** What all consumers share of one CPU's firing. */
export class PerCpu {
  observer: FiringObserver | undefined = undefined;
  /** The one that is firing, or that fired last. */
  probe: Probe | undefined = undefined;
  /** Differs from one firing to the next. */
  serial = 0;
  /** What `maskInterrupts` returned. */
  savedInterrupts = 0;
  /** Rule 10: whether it is in probe context, and what waits for it to leave. See runtime/cpu-sync.ts. */
  inProbeContext = false;
  onLeaving: (() => void) | undefined = undefined;

  readonly masksInterrupts: boolean;
  /** The first reading of the clock in this firing. A typed array holds it without boxing. */
  private readonly time = Float64Array.of(UNREAD);
  private chillPeriodStart = 0;
  private chilled = 0;

  constructor(
    public context: ProbeContext,
    sabotage: Sabotage,
    private readonly onFiring: FiringHook | undefined,
  ) {
    this.masksInterrupts = !sabotage.has('interrupt-mask');
  }

  /** Called once interrupts are masked. */
  startFiring(context: ProbeContext, savedInterrupts: number): void {
    this.inProbeContext = true;
    this.context = context;
    this.savedInterrupts = savedInterrupts;
    this.serial = (this.serial + 1) & 0x3fffffff;
    this.time[0] = UNREAD;
    this.onFiring?.(context);
  }

  /** Every clause of one firing sees the same time, unless one of them chills. */
  timestamp(): number {
    if (this.time[0] === UNREAD) this.time[0] = this.context.timestamp();
    return this.time[0];
  }

  /** Returns false, and does nothing, if that would keep interrupts masked for too long. */
  chill(nanoseconds: number): boolean {
    const now = this.context.timestamp();
    if (now - this.chillPeriodStart > SECOND) {
      this.chillPeriodStart = now;
      this.chilled = 0;
    }
    if (nanoseconds < 0 || this.chilled + nanoseconds > CHILL_LIMIT) return false;
    this.chilled += nanoseconds;
    this.context.chill(nanoseconds);
    this.time[0] = UNREAD;
    return true;
  }
}
