import type { DeviceBus } from '../engine/engine.js';
import type { Device } from './device.js';

export const DEVICE_BASE = 0xf0000000;
const WINDOW_SIZE = 0x2000;

/** Gives each device a window of physical addresses, in the order of the list. */
export class Bus implements DeviceBus {
  readonly size: number;

  constructor(
    private readonly devices: readonly Device[],
    private readonly onRead: () => void,
  ) {
    this.size = devices.length * WINDOW_SIZE;
  }

  read(offset: number): number {
    this.onRead();
    return this.devices[Math.floor(offset / WINDOW_SIZE)].read(offset % WINDOW_SIZE);
  }

  write(offset: number, value: number): void {
    this.devices[Math.floor(offset / WINDOW_SIZE)].write(offset % WINDOW_SIZE, value >>> 0);
  }
}
