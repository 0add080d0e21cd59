/**
 * Drives the processor: the run loop, interrupts, idling, probe traps and guest routines.
 *
 * Alarms ring and interrupts are taken only where the engine has stopped, and the block hook stops it at the first
 * place where either is due. So a stop that the host asks for finds nothing to do, and the guest cannot tell.
 */
import { Clock } from './clock.js';
import type { Cpu, GuestRoutine, TrapHandler } from './cpu.js';
import { InterruptController } from './devices/interrupts.js';
import type { SystemControl } from './devices/system.js';
import { Counter, gateIsOpen } from './engine/block-counter.js';
import type { Engine } from './engine/engine.js';
import { Memory } from './memory.js';
import type { Board, ProcessorModel } from './processor.js';
import { Screen } from './screen.js';
import { StaleCode } from './stale-code.js';

/** `idle`: only the host can wake the guest, since no alarm is set. The last three are final. */
export type StopReason = 'deadline' | 'idle' | 'requested' | 'powered-off' | 'panicked' | 'halted';

/** Watches the guest, inside `callGuest` too. It may read the processor and memory, and must change neither. */
export interface MachineObserver {
  /** Called before the instruction at `cpu.pc`. One that faults, or repeats under `rep`, is reported each time. */
  instruction?(cpu: Cpu): void;
  /** Called before a trap or an interrupt is delivered to the guest's trap table. */
  trap?(trap: number, cpu: Cpu): void;
}

/** This many traps, with no instruction completed between them, halt the machine. */
const STORM_TRAPS = 1000;
/** So do routines nested this deeply, which takes probes that fire within probes. Unicorn's own limit is 64. */
const STORM_DEPTH = 16;

/** Bytes of guest code between two chances for the engine to enlarge its TLB. */
const TLB_REVIEW_BYTES = 16_000_000;

const SELF_TEST_BYTES = 0x10000;

export class Core implements Board, SystemControl {
  readonly memory: Memory;
  readonly processor: ProcessorModel;
  readonly clock: Clock;
  readonly interrupts = new InterruptController(() => this.linesChanged());
  trapHandlers: readonly TrapHandler[] = [];
  haltReason: string | undefined;
  idleTime = 0;
  interruptsTaken = 0;

  private readonly counter: Int32Array;
  private readonly staleCode: StaleCode;
  private readonly screen: Screen;
  private observer: MachineObserver | undefined;
  private observingInstructions = false;
  private ended: StopReason | undefined;
  private running = false;
  private idle = false;
  private stopRequested = false;
  private routine: { readonly end: number; readonly depth: number; finished: boolean } | undefined;
  private stormTraps = 0;
  private executedAtLastTrap = -1;
  private nextTlbReview = TLB_REVIEW_BYTES;

  constructor(
    readonly engine: Engine,
    createProcessor: (board: Board) => ProcessorModel,
  ) {
    this.counter = engine.counter;
    this.memory = new Memory(engine.ram);
    this.staleCode = new StaleCode(this.memory.size);
    const processor = createProcessor(this);
    this.processor = processor;

    // A budget keeps a self-test that goes astray from running for ever. The real clock starts after it.
    this.clock = new Clock(this.counter);
    this.clock.stopAt(1_000_000);
    processor.selfTest();
    this.memory.bytes.fill(0, 0, SELF_TEST_BYTES);
    this.staleCode.add(0, SELF_TEST_BYTES);
    this.clock = new Clock(this.counter);

    const { enableWord, enableMask, levelWord, levelMask, levelLimit, atJumpsOnly } = processor.interruptGate;
    this.counter.set(
      [enableWord, enableMask, levelWord, levelMask, levelLimit, Number(atJumpsOnly)],
      Counter.EnableWord,
    );
    const screen = new Screen(processor, this.memory);
    this.screen = screen;
    engine.beforeTranslating((low, high) => screen.check(low, high));
    engine.hookTraps((trap) => {
      screen.uncover();
      processor.handleTrap(trap);
    });
  }

  run(until: number): StopReason {
    if (this.running) throw new Error('the machine is already running');
    this.running = true;
    try {
      return this.runUntil(Math.ceil(until));
    } finally {
      this.running = false;
      this.stopRequested = false;
    }
  }

  private runUntil(until: number): StopReason {
    const clock = this.clock;
    for (;;) {
      if (this.ended !== undefined) return this.ended;
      clock.ringDueAlarms();
      if (this.interrupts.pending !== 0) this.idle = false;
      if (this.stopRequested) return 'requested';
      if (clock.now >= until) return 'deadline';

      const next = Math.min(until, clock.nextAlarm);
      if (!this.idle) {
        this.letTlbGrow();
        this.execute(next);
      } else if (clock.nextAlarm === Infinity) {
        return 'idle';
      } else {
        this.idleTime += next - clock.now;
        clock.charge(next - clock.now);
      }
    }
  }

  /**
   * The engine has a TLB of its own, which it fits to the load only when it flushes it. A program that has the machine
   * to itself causes no flush, but dropping the translations of any page does.
   */
  private letTlbGrow(): void {
    if (this.clock.executed < this.nextTlbReview) return;
    this.nextTlbReview = this.clock.executed + TLB_REVIEW_BYTES;
    this.staleCode.add(0, 1);
  }

  /** Takes an interrupt if one is due, and runs the engine once. */
  private execute(until: number): void {
    if (this.interrupts.pending !== 0 && gateIsOpen(this.counter, this.engine.state)) {
      this.interruptsTaken++;
      this.processor.takeInterrupt();
      if (this.ended !== undefined) return;
    }
    this.updateTranslations();
    this.watchGate();
    this.clock.stopAt(until);

    const exit = this.processor.run();
    this.screen.uncover();
    if (exit === 'stopped') return;
    this.clock.halted();
    if (exit === 'bus-error') this.halt('bus error: no memory at the physical address');
    else this.wait();
  }

  runRoutine({ end, limit }: GuestRoutine): boolean {
    const outer = this.routine;
    const routine = { end, depth: (outer?.depth ?? 0) + 1, finished: false };
    if (routine.depth > STORM_DEPTH) this.halt('trap storm: probes fire within probes');
    const { clock, idle, stormTraps, executedAtLastTrap } = this;
    // A routine is charged nothing, so each of a run of them traps at the same count. That is no storm.
    this.executedAtLastTrap = -1;
    // A guest that shut down in good order is still sound, and END clauses may want to load from it.
    const poweredOff = this.ended === 'powered-off';
    if (poweredOff) this.ended = undefined;
    this.routine = routine;
    this.idle = false;
    try {
      clock.uncharged(() => {
        const until = clock.running + limit;
        while (!routine.finished && this.ended === undefined && !this.idle && clock.running < until) {
          // While interrupts are masked nothing rings, so that no disk transfer lands in probe context.
          if (gateIsOpen(this.counter, this.engine.state)) clock.ringDueAlarms();
          this.execute(until);
        }
      });
    } finally {
      this.routine = outer;
      this.stormTraps = stormTraps;
      this.executedAtLastTrap = executedAtLastTrap;
      this.idle = idle;
      if (poweredOff) this.ended = 'powered-off';
      this.watchGate();
      // The budget is back as it was, and knows nothing of what the routine asked for.
      clock.stopSoon();
    }
    return routine.finished;
  }

  private linesChanged(): void {
    if (this.interrupts.pending !== 0 && gateIsOpen(this.counter, this.engine.state)) {
      // This may be the middle of a block, whose end differs between engines. The next jump does not.
      this.clock.stopSoon();
    } else {
      this.watchGate();
    }
  }

  /** Tells the block hook whether to stop as soon as the guest unmasks interrupts. */
  private watchGate(): void {
    const alarmHeldBack = this.routine !== undefined && this.clock.nextAlarm <= this.clock.now;
    this.counter[Counter.Waiting] = this.interrupts.pending !== 0 || alarmHeldBack ? 1 : 0;
  }

  private updateTranslations(): void {
    const observing = this.observer?.instruction !== undefined;
    if (this.staleCode.isEmpty && observing === this.observingInstructions) return;
    this.processor.withoutMmu(() => {
      if (observing !== this.observingInstructions) {
        this.engine.observeInstructions(observing ? () => this.observeInstruction() : undefined);
        this.observingInstructions = observing;
        this.staleCode.add(0, this.memory.size);
      }
      for (const { start, end } of this.staleCode.take()) this.engine.dropTranslations(start, end - start);
    });
  }

  private observeInstruction(): void {
    this.processor.beforeObserving?.();
    this.observer?.instruction?.(this.processor);
  }

  observe(observer: MachineObserver | undefined): void {
    this.observer = observer;
    this.clock.stopSoon();
  }

  requestStop(): void {
    this.stopRequested = this.running;
    this.clock.stopSoon();
  }

  codeChanged(physical: number, length: number): void {
    this.staleCode.add(physical, length);
    this.clock.stopSoon();
  }

  wait(): void {
    if (this.interrupts.pending !== 0) return;
    this.idle = true;
    this.clock.stopSoon();
  }

  powerOff(panicked: boolean): void {
    this.ended ??= panicked ? 'panicked' : 'powered-off';
    this.clock.stopSoon();
  }

  halt(reason: string): void {
    if (this.ended === undefined) {
      this.ended = 'halted';
      this.haltReason = reason;
    }
    this.engine.stop();
  }

  get now(): number {
    return this.clock.now;
  }

  get blockEnd(): number {
    return this.counter[Counter.StretchEnd];
  }

  trapped(pcLow: number): void {
    this.clock.trapped(pcLow);
  }

  offerProbeTrap(): boolean {
    const { routine, processor, trapHandlers } = this;
    if (routine !== undefined && processor.pc === routine.end) {
      routine.finished = true;
      this.engine.stop();
      return true;
    }
    for (let index = 0; index < trapHandlers.length; index++) {
      if (trapHandlers[index](processor)) return true;
    }
    return false;
  }

  delivering(trap: number): void {
    this.observer?.trap?.(trap, this.processor);
    const executed = this.clock.executed;
    this.stormTraps = executed === this.executedAtLastTrap ? this.stormTraps + 1 : 0;
    this.executedAtLastTrap = executed;
    if (this.stormTraps >= STORM_TRAPS) this.halt('trap storm: the trap handler traps at once');
  }
}
