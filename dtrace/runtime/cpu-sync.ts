/**
 * Rule 10: nothing is freed, reused or read as finished while a CPU may be in it.
 *
 * Probe context takes no lock, so nothing outside can shut it out. But a firing is short and never waits. So whoever
 * wants to take something away first makes it unreachable, and then waits until each CPU has been seen outside probe
 * context. Any firing after that started too late to have found it.
 *
 *     consumer    unlink ........................ waits ........................ free
 *     CPU 1          |--- firing, which may still hold it ---|  seen outside     |--- cannot find it ---|
 *     CPU 2       seen outside
 *
 * A real kernel sees a CPU by sending it a cross-call, which a firing holds off with its masked interrupts. Here the
 * work that has to wait is a function, called as the firing ends.
 */
import type { PerCpu } from '../probe-context/per-cpu.js';
import type { Sabotage } from '../safeguards.js';

export class CpuSync {
  private readonly waits: boolean;

  constructor(
    readonly cpus: readonly PerCpu[],
    sabotage: Sabotage,
  ) {
    this.waits = !sabotage.has('cpu-sync');
  }

  /** Calls `action` when that CPU is outside probe context: at once, or as its firing ends. */
  afterCpu(number: number, action: () => void): void {
    const cpu = this.cpus[number];
    if (!this.waits || !cpu.inProbeContext) {
      action();
      return;
    }
    const earlier = cpu.onLeaving;
    cpu.onLeaving = () => {
      cpu.onLeaving = undefined;
      earlier?.();
      action();
    };
  }

  /** Calls `onEach` for each CPU in that way, and `action` after the last. */
  afterAll(action: () => void, onEach?: (cpu: number) => void): void {
    let unseen = this.cpus.length;
    for (let cpu = 0; cpu < this.cpus.length; cpu++) {
      this.afterCpu(cpu, () => {
        onEach?.(cpu);
        if (--unseen === 0) action();
      });
    }
  }

  /** For probe context, which cannot wait: whether some CPU besides the caller's is there too. */
  readonly othersAreFiring = (): boolean => {
    let firing = 0;
    for (let cpu = 0; cpu < this.cpus.length; cpu++) if (this.cpus[cpu].inProbeContext) firing++;
    return this.waits && firing > 1;
  };
}
