/**
 * One CPU's guest time. It is the code executed, at four bytes a nanosecond, plus what was charged or skipped. That is
 * one instruction a nanosecond on SPARC, and about as much on x86-64. The host's clock has no part in it.
 */
import { Counter, endStretch, NO_STRETCH, WAITING } from './engine/block-counter.js';

const BYTES_PER_NANOSECOND = 4;

/** The hook counts down in 32 bits, so a longer run is made of several. */
const MAX_BUDGET = WAITING;

/** Rings once at an absolute guest time, or as soon as it can if that time has passed. */
export interface Alarm {
  set(time: number): void;
  clear(): void;
  isSet(): boolean;
  /** It will never be set again. */
  remove(): void;
}

export class Clock {
  /** The time of the earliest alarm that is set, or Infinity. */
  nextAlarm = Infinity;

  /** What `executed` will be when the hook's budget reaches 0. */
  private budgetEnd = 0;
  private charged = 0;
  /** How often it has been asked to stop the engine, or to ring an alarm. */
  private requests = 0;
  private frozenAt: number | undefined;
  private alarms: { time: number; readonly ring: () => void }[] = [];
  /** The first three fields of the engine's counter, while another CPU has that. */
  private readonly aside = Int32Array.of(0, NO_STRETCH, NO_STRETCH);
  private counter: Int32Array = this.aside;

  /** Its CPU is now in the engine, and the block hook counts for it. */
  moveTo(counter: Int32Array): void {
    counter.set(this.aside, Counter.Budget);
    this.counter = counter;
  }

  moveOut(): void {
    for (let field = 0; field < this.aside.length; field++) this.aside[field] = this.counter[field];
    this.counter = this.aside;
  }

  /** Bytes of guest code, up to the last jump or trap. */
  get executed(): number {
    return this.budgetEnd - this.counter[Counter.Budget];
  }

  /** The time that devices and probes see. */
  get now(): number {
    return this.frozenAt ?? this.running;
  }

  /** The same as `now`, except that it goes on inside `uncharged`. */
  get running(): number {
    return this.charged + this.working;
  }

  /** The part of `running` that went on instructions. */
  get working(): number {
    return Math.floor(this.executed / BYTES_PER_NANOSECOND);
  }

  /** Lets a whole number of nanoseconds pass in which no code is executed. */
  charge(nanoseconds: number): void {
    this.charged += nanoseconds;
    this.setBudget(this.counter[Counter.Budget] - nanoseconds * BYTES_PER_NANOSECOND);
  }

  /** Stalls until `time`, unless that has passed. */
  reach(time: number): void {
    if (time > this.running) this.charge(time - this.running);
  }

  /** Makes the engine stop at its first jump at or after `time`, on the `running` clock. */
  stopAt(time: number): void {
    this.setBudget(this.bytesUntil(time));
  }

  /** Makes the engine stop at its next jump. */
  stopSoon(): void {
    this.requests++;
    this.setBudget(0);
  }

  /** Counts the code up to a trap, and not the rest of its block. The trap itself takes a nanosecond. */
  trapped(pcLow: number): void {
    const counter = this.counter;
    const length = (counter[Counter.StretchEnd] - counter[Counter.StretchStart]) | 0;
    // A pc outside the stretch is the target of its last jump, which could not be fetched.
    if ((pcLow - counter[Counter.StretchStart]) >>> 0 < length) counter[Counter.StretchEnd] = pcLow;
    endStretch(counter);
    this.charge(1);
  }

  /** Counts the code up to a halt instruction. */
  halted(): void {
    endStretch(this.counter);
  }

  /** Calls `action`, which runs guest code, with `now` standing still. */
  uncharged<Result>(action: () => Result): Result {
    const { budgetEnd, charged, frozenAt, requests, counter } = this;
    const [budget, start, end] = [counter[Counter.Budget], counter[Counter.StretchStart], counter[Counter.StretchEnd]];
    this.frozenAt = this.now;
    try {
      return action();
    } finally {
      counter[Counter.Budget] = budget;
      counter[Counter.StretchStart] = start;
      counter[Counter.StretchEnd] = end;
      this.budgetEnd = budgetEnd;
      this.charged = charged;
      this.frozenAt = frozenAt;
      // The budget is back as it was, and knows nothing of what was asked for meanwhile.
      if (this.requests !== requests) this.stopSoon();
    }
  }

  /** Alarms that are due together ring in the order of their creation. */
  createAlarm(ring: () => void): Alarm {
    const alarm = { time: Infinity, ring };
    this.alarms = [...this.alarms, alarm];
    const set = (time: number) => {
      this.requests++;
      alarm.time = Math.ceil(time);
      this.findNextAlarm();
      if (this.bytesUntil(alarm.time) < this.counter[Counter.Budget]) this.stopAt(alarm.time);
    };
    const remove = () => {
      set(Infinity);
      this.alarms = this.alarms.filter((other) => other !== alarm);
    };
    return { set, clear: () => set(Infinity), isSet: () => alarm.time !== Infinity, remove };
  }

  ringDueAlarms(): void {
    const now = this.now;
    if (now < this.nextAlarm) return;
    for (const alarm of this.alarms) {
      if (alarm.time > now) continue;
      alarm.time = Infinity;
      alarm.ring();
    }
    this.findNextAlarm();
  }

  private findNextAlarm(): void {
    this.nextAlarm = Infinity;
    for (const alarm of this.alarms) this.nextAlarm = Math.min(this.nextAlarm, alarm.time);
  }

  private bytesUntil(time: number): number {
    return (time - this.charged) * BYTES_PER_NANOSECOND - this.executed;
  }

  private setBudget(bytes: number): void {
    const budget = Math.max(0, Math.min(bytes, MAX_BUDGET));
    this.budgetEnd += budget - this.counter[Counter.Budget];
    this.counter[Counter.Budget] = budget;
  }
}
