/**
 * Drives the CPUs: the run loop, turns, interrupts, idling, probe traps and guest routines.
 *
 * Alarms ring and interrupts are taken only where the engine has stopped, and the block hook stops it at the first
 * place where either is due. So a stop that the host asks for finds nothing to do, and the guest cannot tell.
 */
import type { Address, GuestRoutine, TrapHandler } from './cpu.js';
import { CpuSlot } from './cpu-slot.js';
import { Line } from './devices/device.js';
import type { ProcessorControl } from './devices/processors.js';
import type { SystemControl } from './devices/system.js';
import { Counter, gateIsOpen, WAITING } from './engine/block-counter.js';
import type { Engine } from './engine/engine.js';
import { Memory } from './memory.js';
import { Onlookers } from './onlookers.js';
import type { Board, ProcessorModel } from './processor.js';
import { Screen } from './screen.js';
import { Translations } from './translations.js';
import { HostileTurns, Turns } from './turns.js';

/** `idle`: only the host can wake the guest, since no alarm is set. The last three are final. */
export type StopReason = 'deadline' | 'idle' | 'requested' | 'powered-off' | 'panicked' | 'halted';

/** This many traps, with no instruction completed between them, halt the machine. */
const STORM_TRAPS = 1000;
/** So do routines nested this deeply, on all CPUs together: probes fire within probes. Unicorn's own limit is 64. */
const STORM_DEPTH = 16;

const SELF_TEST_BYTES = 0x10000;

export interface CoreOptions {
  readonly cpus: number;
  readonly chaos: boolean;
  readonly seed: number;
}

export class Core implements Board, SystemControl, ProcessorControl {
  readonly memory: Memory;
  /** The engine's one processor, which is whichever CPU has the turn. */
  readonly processor: ProcessorModel;
  readonly slots: readonly CpuSlot[];
  readonly onlookers = new Onlookers();
  current: CpuSlot;
  trapHandlers: readonly TrapHandler[] = [];
  /** Called while a CPU waits in the middle of a firing. */
  onSuspension: (() => void) | undefined;
  refused: Board['refused'] = () => {};
  haltReason: string | undefined;
  idleTime = 0;

  private readonly counter: Int32Array;
  private readonly turns: Turns;
  private readonly chaos: HostileTurns | undefined;
  private readonly translations: Translations;
  private readonly screen: Screen;
  private ended: StopReason | undefined;
  private running = false;
  private stopRequested = false;
  private routines = 0;

  constructor(
    readonly engine: Engine,
    createProcessor: (board: Board) => ProcessorModel,
    { cpus, chaos, seed }: CoreOptions,
  ) {
    this.counter = engine.counter;
    this.memory = new Memory(engine.ram);
    const processor = createProcessor(this);
    this.processor = processor;
    this.translations = new Translations(engine, processor, () => this.onlookers.instruction(processor));

    // A budget keeps a self-test that goes astray from running for ever. The real clocks start after it.
    this.current = new CpuSlot(0, 0, () => {});
    this.current.clock.moveTo(this.counter);
    this.current.clock.stopAt(1_000_000);
    processor.selfTest();
    this.memory.bytes.fill(0, 0, SELF_TEST_BYTES);
    this.translations.codeChanged(0, SELF_TEST_BYTES);

    const linesChanged = (slot: CpuSlot) => this.linesChanged(slot);
    this.slots = Array.from({ length: cpus }, (_, n) => new CpuSlot(n, processor.ownState.length, linesChanged));
    this.current = this.slots[0];
    this.current.clock.moveTo(this.counter);
    this.chaos = chaos ? new HostileTurns(this.slots, seed) : undefined;
    this.turns = this.chaos ?? new Turns(this.slots);
    if (chaos) engine.stepByInstruction();

    const { enableWord, enableMask, levelWord, levelMask, levelLimit, atJumpsOnly } = processor.interruptGate;
    this.counter.set(
      [enableWord, enableMask, levelWord, levelMask, levelLimit, Number(atJumpsOnly)],
      Counter.EnableWord,
    );
    const screen = new Screen(this.memory);
    this.screen = screen;
    engine.beforeTranslating((low, high, startsBlock) => {
      screen.uncover();
      processor.screen(low, high, startsBlock, screen);
    });
    engine.afterTranslating(() => screen.uncover());
    engine.hookTraps((trap) => {
      screen.uncover();
      processor.handleTrap(trap);
    });
  }

  reset(entry: Address): void {
    this.processor.reset(entry);
    for (const { state } of this.slots) state.set(this.processor.ownState);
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
    const { turns, onlookers } = this;
    for (;;) {
      if (this.hasEnded()) return this.ended as StopReason;
      const slot = this.current;
      onlookers.reach(slot.clock.now);
      const canRun = this.readyToRun(slot);
      if (this.stopRequested) return 'requested';
      if (slot.clock.now >= until) return 'deadline';
      if (canRun) {
        this.execute(Math.min(until, slot.clock.nextAlarm, turns.end, onlookers.nextMilestone));
        continue;
      }

      const next = turns.next(slot);
      if (next.readyAt === Infinity) return 'idle';
      if (next.idle && next.readyAt > until) {
        this.skip(slot, until);
        continue;
      }
      this.skip(next, next.readyAt);
      this.switchTo(next);
      turns.begin(next);
    }
  }

  /** Rings the running CPU's alarms, and says whether it has work and some of its turn left. */
  private readyToRun(slot: CpuSlot): boolean {
    slot.clock.ringDueAlarms();
    if (slot.interrupts.pending !== 0) slot.idle = false;
    return !slot.idle && slot.clock.now < this.turns.end;
  }

  /** Lets time pass on a CPU that has nothing to do. */
  private skip(slot: CpuSlot, until: number): void {
    if (this.slots.every(({ idle }) => idle)) this.idleTime += Math.max(0, until - this.latest);
    slot.clock.reach(until);
  }

  /** Takes an interrupt if one is due, and runs the engine once. */
  private execute(until: number): void {
    const slot = this.current;
    const { clock } = slot;
    if (slot.interrupts.pending !== 0 && gateIsOpen(this.counter, this.engine.state)) {
      slot.interruptsTaken++;
      this.processor.takeInterrupt();
      if (this.ended !== undefined) return;
    }
    this.translations.update(this.onlookers.coverage);
    this.watchGate();
    clock.stopAt(until);

    const before = clock.executed;
    const exit = this.processor.run();
    this.screen.uncover();
    this.translations.executed(clock.executed - before);
    if (exit === 'stopped') return;
    clock.halted();
    if (exit === 'bus-error') this.halt('bus error: no memory at the physical address');
    else this.wait();
  }

  /** Puts another CPU in the engine. Not for a device's hook, which comes in the middle of a block. */
  switchTo(next: CpuSlot): void {
    const { current, processor } = this;
    if (next === current) return;
    if (!processor.translatesAs(next.state)) this.translations.addressesChanged();
    current.state.set(processor.ownState);
    current.clock.moveOut();
    processor.ownState.set(next.state);
    next.clock.moveTo(this.counter);
    this.current = next;
    if (next.entry !== undefined) processor.jump(next.entry);
    next.entry = undefined;
    this.watchGate();
  }

  /**
   * Under chaos, may end the running CPU's turn in the middle of its firing, and give another CPU one. The firing is
   * on the host's stack, so the other runs on top of it, and may itself give way to a third.
   */
  giveWay(): void {
    const { chaos, current: slot } = this;
    if (chaos === undefined || !this.running || this.ended !== undefined || !chaos.endsInFiring(slot)) return;
    slot.suspended = true;
    try {
      const other = chaos.standInFor(slot);
      if (other !== undefined) {
        this.switchTo(other);
        chaos.begin(other);
        while (!this.hasEnded() && this.readyToRun(other) && !this.stopRequested) {
          this.execute(Math.min(other.clock.nextAlarm, chaos.end));
        }
      }
    } finally {
      this.switchTo(slot);
      slot.suspended = false;
    }
    this.onSuspension?.();
    chaos.begin(slot);
    slot.clock.stopSoon();
  }

  runRoutine({ end, limit, givesWay }: GuestRoutine): boolean {
    const slot = this.current;
    const { routine: outer, clock, idle, stormTraps, executedAtLastTrap } = slot;
    const routine = { end, finished: false };
    if (++this.routines > STORM_DEPTH) this.halt('trap storm: probes fire within probes');
    // A routine is charged nothing, so each of a run of them traps at the same count. That is no storm.
    slot.executedAtLastTrap = -1;
    // A guest that shut down in good order is still sound, and END clauses may want to load from it.
    const poweredOff = this.ended === 'powered-off';
    if (poweredOff) this.ended = undefined;
    slot.routine = routine;
    slot.idle = false;
    const chaos = givesWay && !poweredOff ? this.chaos : undefined;
    try {
      clock.uncharged(() => {
        const until = clock.running + limit;
        while (!routine.finished && !this.hasEnded() && !slot.idle && clock.running < until) {
          // While interrupts are masked nothing rings, so that no disk transfer lands in probe context.
          if (gateIsOpen(this.counter, this.engine.state)) clock.ringDueAlarms();
          this.execute(chaos ? clock.running + chaos.stubStep() : until);
          if (chaos && !routine.finished) this.giveWay();
        }
      });
    } finally {
      this.routines--;
      slot.routine = outer;
      slot.stormTraps = stormTraps;
      slot.executedAtLastTrap = executedAtLastTrap;
      slot.idle = idle;
      if (poweredOff) this.ended = 'powered-off';
      this.watchGate();
    }
    return routine.finished;
  }

  private linesChanged(slot: CpuSlot): void {
    const pending = slot.interrupts.pending !== 0;
    if (slot !== this.current) {
      if (pending && slot.idle) this.wake(slot);
    } else if (pending && gateIsOpen(this.counter, this.engine.state)) {
      // This may be the middle of a block, whose end differs between engines. The next jump does not.
      slot.clock.stopSoon();
    } else {
      this.watchGate();
    }
  }

  /** For a CPU other than the running one. */
  private wake(slot: CpuSlot): void {
    const { clock } = this.current;
    slot.idle = false;
    slot.clock.reach(clock.now);
    this.turns.woke(clock.now);
    clock.stopSoon();
  }

  /** Tells the block hook whether to stop as soon as the guest unmasks interrupts. */
  private watchGate(): void {
    const { routine, clock, interrupts } = this.current;
    const alarmHeldBack = routine !== undefined && clock.nextAlarm <= clock.now;
    this.counter[Counter.Waiting] = interrupts.pending !== 0 || alarmHeldBack ? WAITING : 0;
  }

  /** The innermost loop that runs the engine is the first to ask, so a debugger sees the registers of the death. */
  private hasEnded(): boolean {
    if (this.ended === undefined) return false;
    if (this.ended !== 'powered-off') this.onlookers.died();
    return true;
  }

  requestStop(): void {
    this.stopRequested = this.running;
    this.current.clock.stopSoon();
  }

  codeChanged(physical: number, length: number): void {
    this.translations.codeChanged(physical, length);
    this.current.clock.stopSoon();
  }

  wait(): void {
    const slot = this.current;
    if (slot.interrupts.pending !== 0) return;
    slot.idle = true;
    slot.clock.stopSoon();
  }

  startCpu(cpu: number, entry: Address): void {
    const slot = this.slots[cpu];
    if (slot.started) return;
    slot.started = true;
    slot.entry = entry;
    this.wake(slot);
  }

  interruptCpu(cpu: number): void {
    this.slots[cpu].interrupts.raise(Line.processor);
  }

  spin(): void {
    this.turns.spin(this.current);
    this.current.clock.stopSoon();
  }

  powerOff(panicked: boolean): void {
    this.ended ??= panicked ? 'panicked' : 'powered-off';
    this.current.clock.stopSoon();
  }

  halt(reason: string): void {
    if (this.ended === undefined) {
      this.ended = 'halted';
      this.haltReason = reason;
    }
    this.current.clock.stopSoon();
    this.engine.stop();
  }

  get cpuCount(): number {
    return this.slots.length;
  }

  get currentCpu(): number {
    return this.current.number;
  }

  get now(): number {
    return this.current.clock.now;
  }

  /** The time of the CPU that is furthest ahead. */
  get latest(): number {
    return this.slots.reduce((latest, { clock }) => Math.max(latest, clock.now), 0);
  }

  get blockEnd(): number {
    return this.counter[Counter.StretchEnd];
  }

  trapped(pcLow: number): void {
    this.current.clock.trapped(pcLow);
  }

  resumed(pcLow: number, cost: number): void {
    this.counter[Counter.StretchEnd] = pcLow;
    this.charge(cost);
  }

  charge(nanoseconds: number): void {
    this.current.clock.charge(nanoseconds);
  }

  offerProbeTrap(): boolean {
    const { processor, trapHandlers } = this;
    const { routine } = this.current;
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
    this.onlookers.observer?.trap?.(trap, this.processor);
    const slot = this.current;
    const executed = slot.clock.executed;
    slot.stormTraps = executed === slot.executedAtLastTrap ? slot.stormTraps + 1 : 0;
    slot.executedAtLastTrap = executed;
    if (slot.stormTraps >= STORM_TRAPS) this.halt('trap storm: the trap handler traps at once');
  }
}
