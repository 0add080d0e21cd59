import type { Alarm, Clock } from '../clock.js';
import { type Device, Line } from './device.js';
import type { InterruptController } from './interrupts.js';

const NOW_LOW = 0x00;
const NOW_HIGH = 0x04;
const ALARM_LOW = 0x08;
const ALARM_HIGH = 0x0c;
const REACH_LOW = 0x10;
const REACH_HIGH = 0x14;

/** One CPU's timer. */
export class Timer implements Device {
  /** The channel that the host sets. It raises the profile line. */
  readonly profile: Alarm;
  private readonly alarm: Alarm;
  private latchedHigh = 0;
  private alarmLow = 0;
  private reachLow = 0;

  constructor(
    private readonly clock: Clock,
    interrupts: InterruptController,
  ) {
    this.alarm = clock.createAlarm(() => interrupts.raise(Line.clock));
    this.profile = clock.createAlarm(() => interrupts.raise(Line.profile));
  }

  read(register: number): number {
    if (register === NOW_HIGH) return this.latchedHigh;
    if (register !== NOW_LOW) return 0;
    const now = this.clock.now;
    this.latchedHigh = Math.floor(now / 2 ** 32);
    return now >>> 0;
  }

  write(register: number, value: number): void {
    if (register === ALARM_LOW) this.alarmLow = value;
    if (register === ALARM_HIGH) this.alarm.set(value * 2 ** 32 + this.alarmLow);
    if (register === REACH_LOW) this.reachLow = value;
    if (register === REACH_HIGH) this.clock.reach(value * 2 ** 32 + this.reachLow);
  }
}
