import type { Alarm, Clock } from '../clock.js';
import type { Memory } from '../memory.js';
import { type Device, Line } from './device.js';
import type { InterruptController } from './interrupts.js';

export const SECTOR_SIZE = 512;

/** What holds a disk's data. Each buffer is a whole number of sectors, in range, and valid only during the call. */
export interface DiskStorage {
  readonly sectors: number;
  read(sector: number, into: Uint8Array): void;
  write(sector: number, from: Uint8Array): void;
}

const SECTORS = 0x00;
const SECTOR = 0x04;
const COUNT = 0x08;
const ADDRESS = 0x0c;
const COMMAND = 0x10;
const STATUS = 0x14;

const Command = { read: 1, write: 2 } as const;
const Status = { done: 0, busy: 1, outOfRange: 2 } as const;

/** A request takes this many nanoseconds, and one more for each byte. */
const LATENCY = 100_000;

export class Disk implements Device {
  private readonly registers = { command: 0, sector: 0, count: 0, address: 0 };
  private request = { ...this.registers };
  private status: number = Status.done;
  private readonly completion: Alarm;

  constructor(
    private readonly storage: DiskStorage | undefined,
    private readonly memory: Memory,
    /** The clock and the controller of the CPU that it interrupts, and the time of whichever CPU gives it a command. */
    clock: Clock,
    private readonly interrupts: InterruptController,
    private readonly now: () => number,
  ) {
    this.completion = clock.createAlarm(() => this.complete());
  }

  read(register: number): number {
    if (register === SECTORS) return this.storage?.sectors ?? 0;
    if (register === STATUS) return this.status;
    return 0;
  }

  write(register: number, value: number): void {
    if (register === SECTOR) this.registers.sector = value;
    if (register === COUNT) this.registers.count = value;
    if (register === ADDRESS) this.registers.address = value;
    if (register === COMMAND && this.status !== Status.busy) this.start(value);
  }

  private start(command: number): void {
    this.request = { ...this.registers, command };
    this.status = Status.busy;
    const bytes = this.inRange() ? this.request.count * SECTOR_SIZE : 0;
    this.completion.set(this.now() + LATENCY + bytes);
  }

  private inRange(): boolean {
    const { command, sector, count, address } = this.request;
    return (
      (command === Command.read || command === Command.write) &&
      sector + count <= (this.storage?.sectors ?? 0) &&
      this.memory.contains(address, count * SECTOR_SIZE)
    );
  }

  private complete(): void {
    const { command, sector, count, address } = this.request;
    this.status = this.inRange() ? Status.done : Status.outOfRange;
    if (this.status === Status.done) {
      const buffer = this.memory.bytes.subarray(address, address + count * SECTOR_SIZE);
      if (command === Command.read) this.storage?.read(sector, buffer);
      else this.storage?.write(sector, buffer);
    }
    this.interrupts.raise(Line.disk);
  }
}
