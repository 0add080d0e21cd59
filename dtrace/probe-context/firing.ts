/**
 * The way into probe context, and the way out.
 *
 * Rule 3: from `fire` until it returns, the runtime calls nothing in the guest's kernel, allocates nothing, takes no
 * lock and never waits. So nothing that it does can reach a probe, and it neither looks for recursion nor survives it:
 * each CPU has one Cpu, and one Machine for each consumer, and a firing inside another would overwrite them.
 */
import type { Probe } from '../probe.js';
import type { Sabotage } from '../safeguards.js';
import type { Firing, ProbeContext } from '../target.js';
import type { Ecb } from '../runtime/ecb.js';
import type { Observer } from './observer.js';

const UNREAD = -1;
const SECOND = 1e9;
/** How long `chill()` may hold a CPU in any one second. */
const CHILL_LIMIT = SECOND / 2;

export type FiringHook = (context: ProbeContext) => void;

/** What all consumers share of one CPU's firing. */
export class Cpu {
  observer: Observer | undefined = undefined;
  /** Differs from one firing to the next. */
  serial = 0;
  /** What `maskInterrupts` returned. */
  savedInterrupts = 0;

  private readonly masksInterrupts: boolean;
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

  fire(probe: Probe, ecbs: readonly Ecb[], context: ProbeContext, firing: Firing): void {
    const { observer } = this;
    observer?.({ kind: 'enter', probe, cpu: context.cpu });

    // Rule 4 comes first: an interrupt handler may hold probes, and would fire one inside this one.
    const saved = context.maskInterrupts();
    if (this.masksInterrupts) observer?.({ kind: 'mask' });
    else context.restoreInterrupts(saved);

    this.context = context;
    this.savedInterrupts = saved;
    this.serial = (this.serial + 1) & 0x3fffffff;
    this.time[0] = UNREAD;
    this.onFiring?.(context);

    for (let index = 0; index < ecbs.length; index++) {
      const ecb = ecbs[index];
      ecb.machines[context.cpu].fire(ecb, firing);
    }

    if (this.masksInterrupts) {
      context.restoreInterrupts(saved);
      observer?.({ kind: 'unmask' });
    }
    observer?.({ kind: 'exit', probe, cpu: context.cpu });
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
