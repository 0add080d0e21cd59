/** What the machine keeps for each CPU. There is one engine, and the CPUs take turns in it: see turns.ts. */
import { Clock } from './clock.js';
import type { Address } from './cpu.js';
import { InterruptController } from './devices/interrupts.js';

/** A call of `callGuest` that is under way. */
export interface RunningRoutine {
  readonly end: Address;
  finished: boolean;
}

export class CpuSlot {
  readonly clock = new Clock();
  readonly interrupts: InterruptController;
  /** Its registers and TLBs, while another CPU is in the engine. */
  readonly state: Int32Array;

  /** All but CPU 0 are off until the kernel starts them. */
  started: boolean;
  /** Where it has been told to start, until its first turn. */
  entry: Address | undefined;
  idle: boolean;
  /** It gave up its latest turn, to wait for another CPU. */
  spinning = false;
  /** Its turn ended inside a firing, and it cannot have another until the CPUs that run meanwhile give way. */
  suspended = false;

  routine: RunningRoutine | undefined;
  interruptsTaken = 0;
  deviceReads = 0;
  stormTraps = 0;
  executedAtLastTrap = -1;

  constructor(
    readonly number: number,
    stateWords: number,
    linesChanged: (slot: CpuSlot) => void,
  ) {
    this.interrupts = new InterruptController(() => linesChanged(this));
    this.state = new Int32Array(stateWords);
    this.started = number === 0;
    this.idle = number !== 0;
  }

  /** The guest time at which it next has something to do. */
  get readyAt(): number {
    return this.idle ? Math.max(this.clock.now, this.clock.nextAlarm) : this.clock.now;
  }
}
