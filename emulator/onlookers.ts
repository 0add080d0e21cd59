/** Whoever watches the machine run: an observer, and a debugger. The guest can tell neither from nobody. */
import type { Cpu } from './cpu.js';
import { type Coverage, type Debugger, MILESTONE_INTERVAL } from './debugger.js';
import type { ProcessorModel } from './processor.js';
import { NO_INSTRUCTIONS } from './translations.js';

/** Watches the guest, inside `callGuest` too. It may read the processor and memory, and must change neither. */
export interface MachineObserver {
  /** Called before the instruction at `cpu.pc`. One that faults, or repeats under `rep`, is reported each time. */
  instruction?(cpu: Cpu): void;
  /** Called before a trap or an interrupt is delivered to the guest's trap table. */
  trap?(trap: number, cpu: Cpu): void;
}

export class Onlookers {
  observer: MachineObserver | undefined;
  /** The instructions that the debugger wants to see. */
  debugged = NO_INSTRUCTIONS;
  /** The guest time at which the engine must next stop for the debugger. */
  nextMilestone = Infinity;
  private debugger: Debugger | undefined;

  attach(attached: Debugger): void {
    this.debugger = attached;
    this.nextMilestone = 0;
  }

  get coverage(): Coverage {
    return this.observer?.instruction ? 'all' : this.debugged;
  }

  /** Called wherever the engine has stopped. */
  reach(now: number): void {
    if (now < this.nextMilestone) return;
    this.nextMilestone = now + MILESTONE_INTERVAL;
    this.debugger?.milestone();
  }

  instruction(processor: ProcessorModel): void {
    if (processor.repeatsInstruction) return;
    processor.beforeObserving?.();
    this.observer?.instruction?.(processor);
    this.debugger?.instruction();
  }

  /** The debugger is told once. */
  died(): void {
    const { debugger: attached } = this;
    this.debugger = undefined;
    attached?.died();
  }
}
