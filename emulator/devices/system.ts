import { Sequence } from '../sequence.js';
import type { Device } from './device.js';

const MEMORY = 0x00;
const ENTROPY = 0x04;
const POWER = 0x08;
const CODE_ADDRESS = 0x0c;
const CODE_LENGTH = 0x10;
const EPOCH = 0x14;
const WAIT = 0x18;

/** Every boot falls on this day, at a second that the seed chooses. */
const BOOT_DAY = Date.UTC(2025, 0, 1) / 1000;
const SECONDS_PER_DAY = 86_400;

/** What the system device can ask of the machine. */
export interface SystemControl {
  readonly currentCpu: number;
  powerOff(panicked: boolean): void;
  codeChanged(physical: number, length: number): void;
  wait(): void;
}

export class System implements Device {
  /** The time of day at boot, in seconds since 1970. */
  readonly epoch: number;
  private readonly entropy: Sequence;
  /** By CPU. */
  private readonly codeAddresses: number[] = [];

  constructor(
    private readonly memorySize: number,
    seed: number,
    private readonly control: SystemControl,
  ) {
    this.entropy = new Sequence(seed);
    this.epoch = BOOT_DAY + (this.entropy.state % SECONDS_PER_DAY);
  }

  read(register: number): number {
    if (register === MEMORY) return this.memorySize;
    if (register === EPOCH) return this.epoch;
    return register === ENTROPY ? this.entropy.next() : 0;
  }

  write(register: number, value: number): void {
    if (register === POWER) this.control.powerOff(value !== 0);
    if (register === CODE_ADDRESS) this.codeAddresses[this.control.currentCpu] = value;
    if (register === CODE_LENGTH) this.control.codeChanged(this.codeAddresses[this.control.currentCpu] ?? 0, value);
    if (register === WAIT) this.control.wait();
  }
}
