import type { Device } from './device.js';

const COUNT = 0x00;
const ID = 0x04;
const START_ADDRESS = 0x08;
const START = 0x0c;
const INTERRUPT = 0x10;
const YIELD = 0x14;

/** What the processors' device can ask of the machine. */
export interface ProcessorControl {
  readonly cpuCount: number;
  readonly currentCpu: number;
  startCpu(cpu: number, entry: number): void;
  interruptCpu(cpu: number): void;
  /** The running CPU gives up its turn. */
  spin(): void;
}

/** Starts the other CPUs, and carries interrupts between them. */
export class Processors implements Device {
  private startAddress = 0;

  constructor(private readonly control: ProcessorControl) {}

  read(register: number): number {
    if (register === COUNT) return this.control.cpuCount;
    if (register === ID) return this.control.currentCpu;
    return 0;
  }

  write(register: number, value: number): void {
    const { control } = this;
    if (register === START_ADDRESS) this.startAddress = value | 0;
    if (register === START && value < control.cpuCount) control.startCpu(value, this.startAddress);
    if (register === YIELD) control.spin();
    if (register !== INTERRUPT) return;
    for (let cpu = 0; cpu < control.cpuCount; cpu++) if (value & (1 << cpu)) control.interruptCpu(cpu);
  }
}
