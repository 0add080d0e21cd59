/**
 * Runs the machine for as long as somebody is waiting for it.
 *
 * A run must not depend on how fast the host is. So guest time passes only inside `until`, and whoever has been woken
 * gets to reach their next wait before it passes again. The guest's own `dtrace` commands wait in the background: they
 * never keep the machine running, since its owner may be busy with something that takes real time.
 */
import { RunawayClauseError } from '../dtrace/dif/watchdog.js';
import type { StopReason } from '../emulator/machine.js';
import { GuestStopped } from '../kernel/model/failure.js';
import type { Guest } from '../kernel/model/guest.js';

/** "real": an idle guest waits for the wall clock. "fast": it skips to its next timer. */
export type Pace = 'real' | 'fast';

export interface Wait {
  /** Asked each time that the machine stops, and at least once in each SLICE. */
  readonly ready?: () => boolean;
  /** A guest time at which to give up. */
  readonly deadline?: number;
  readonly background?: boolean;
}

interface Waiter extends Wait {
  resolve(): void;
  reject(error: unknown): void;
}

/** In nanoseconds of guest time. */
const SLICE = 2_000_000;
const AMBUSH = 20_000;
/** In milliseconds of the host's: how long the event loop may be kept waiting, and the shortest sleep worth taking. */
const HOST_TURN = 10;
const SHORTEST_SLEEP = 4;
/** Waking up costs the host more than an idle guest's tick does, so one that nobody is using sleeps this long. */
const DOZE = 200;

export class Driver {
  /** Why the guest can run no further. */
  failure: unknown;
  /** Called whenever the machine is about to run, and whenever it has stopped. */
  onStart: (() => void) | undefined;
  onStop: (() => void) | undefined;

  private waiters: Waiter[] = [];
  private holds: Promise<unknown>[] = [];
  private interventions: { readonly action: () => void; done: boolean }[] = [];
  private running = false;
  /** How much of the guest's idle time has been slept, in nanoseconds. */
  private slept = 0;
  private paused = false;
  private dozing = false;
  /** Ends the present sleep early. */
  private rouse: (() => void) | undefined;

  constructor(
    private readonly guest: Guest,
    public pace: Pace,
    /** The guest time at which the run is cut off. */
    private readonly timeLimit: number,
  ) {
    guest.machine.onSuspension(() => this.ambush());
  }

  /** While it is paused, no guest time passes. */
  pause(paused: boolean): void {
    this.paused = paused;
    this.rouse?.();
  }

  /** At the real pace, lets an idle guest get ahead of the wall clock and then wait for it. The guest cannot tell. */
  doze(dozing: boolean): void {
    if (this.dozing && !dozing) {
      this.slept = this.guest.machine.idleTime;
      this.rouse?.();
    }
    this.dozing = dozing;
  }

  /** Resolves when the wait is over. Rejects with a GuestStopped if the guest ends first. */
  until(wait: Wait): Promise<void> {
    return new Promise((resolve, reject) => {
      this.waiters.push({ ...wait, resolve, reject });
      if (this.paused) this.rouse?.();
      if (this.running) return;
      this.running = true;
      // The caller may be one of the machine's own callbacks.
      queueMicrotask(() => void this.run());
    });
  }

  /**
   * Does something to the tracing state. On real hardware a consumer acts while other CPUs are in probe context. So
   * under chaos this waits a little for a CPU to be caught inside a firing, and acts at that moment.
   */
  async intervene(action: () => void, background = false): Promise<void> {
    const { machine } = this.guest;
    const intervention = { action, done: false };
    if (machine.chaos && machine.cpuCount > 1 && !this.failure) {
      this.interventions.push(intervention);
      const wait = { ready: () => intervention.done, deadline: machine.now + AMBUSH, background };
      // If the guest ends, whoever waits for it next will hear.
      await this.until(wait).catch(() => {});
      this.interventions = this.interventions.filter((other) => other !== intervention);
    }
    if (!intervention.done) action();
  }

  private ambush(): void {
    for (const intervention of this.interventions.splice(0)) {
      intervention.done = true;
      intervention.action();
      this.guest.machine.requestStop();
    }
  }

  /** Stops the machine until something has happened on the host. */
  hold(until: Promise<unknown>): void {
    this.holds.push(until);
    this.guest.machine.requestStop();
  }

  /** Ends the guest's run. Everyone who waits, now or later, gets the first error that was given. */
  fail(error: unknown): void {
    this.failure ??= error instanceof RunawayClauseError ? this.guest.failure(error.message) : error;
    this.rouse?.();
  }

  private async run(): Promise<void> {
    let turnStarted = performance.now();
    for (;;) {
      const woken = this.wake();
      if (!woken && this.waiters.every(({ background }) => background)) break;
      if (this.holds.length > 0) await Promise.all(this.holds.splice(0));
      else if (woken || performance.now() - turnStarted > HOST_TURN) await nextTurn();
      else if (this.paused) await this.sleep(DOZE);
      else if (this.pace === 'real' && this.owedSleep >= (this.dozing ? DOZE : SHORTEST_SLEEP)) await this.keepPace();
      else {
        this.step();
        continue;
      }
      turnStarted = performance.now();
    }
    this.running = false;
  }

  private wake(): boolean {
    const now = this.failure ? Number.NEGATIVE_INFINITY : this.guest.now();
    const count = this.waiters.length;
    this.waiters = this.waiters.filter((waiter) => {
      if (waiter.ready?.() || (waiter.deadline !== undefined && waiter.deadline <= now)) waiter.resolve();
      else if (this.failure) waiter.reject(this.failure);
      else return true;
      return false;
    });
    return this.waiters.length < count;
  }

  private step(): void {
    const { machine } = this.guest;
    let until = Math.min(this.timeLimit, (Math.floor(machine.now / SLICE) + 1) * SLICE);
    for (const { deadline = until } of this.waiters) until = Math.min(until, deadline);
    try {
      this.onStart?.();
      this.checkStop(machine.run(until));
    } catch (error) {
      this.fail(error);
    }
    if (this.pace === 'fast') this.slept = machine.idleTime;
    this.onStop?.();
  }

  private checkStop(reason: StopReason): void {
    const { guest, timeLimit } = this;
    if (reason === 'powered-off') throw new GuestStopped('power-off', 'the guest has powered off');
    if (reason === 'panicked' || reason === 'halted') throw guest.failure('its kernel gave up');
    if (reason === 'idle') throw guest.failure('it is waiting for an interrupt, with no timer set');
    if (guest.now() >= timeLimit) throw new GuestStopped('timeout', `stopped after ${timeLimit / 1e9} s of guest time`);
  }

  /** In milliseconds. */
  private get owedSleep(): number {
    return (this.guest.machine.idleTime - this.slept) / 1e6;
  }

  private async keepPace(): Promise<void> {
    const start = performance.now();
    await this.sleep(this.owedSleep);
    // A late wake-up counts in the guest's favour, but not one from a suspended laptop.
    this.slept = Math.min(
      this.slept + (performance.now() - start) * 1e6,
      this.guest.machine.idleTime + HOST_TURN * 1e6,
    );
  }

  private sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => this.rouse?.(), milliseconds);
      this.rouse = () => {
        this.rouse = undefined;
        clearTimeout(timer);
        resolve();
      };
    });
  }
}

/** Comes after every promise that can settle has done so, and after any pending input or signal. */
function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}
