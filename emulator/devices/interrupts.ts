import type { Device } from './device.js';

const PENDING = 0x00;
const ENABLE = 0x04;
const ACKNOWLEDGE = 0x08;
const RAISE = 0x0c;

/** One CPU's interrupt controller. It remembers a line that is raised while disabled. */
export class InterruptController implements Device {
  private raised = 0;
  private enabled = 0;

  constructor(private readonly changed: () => void) {}

  get pending(): number {
    return this.raised & this.enabled;
  }

  raise(line: number): void {
    this.write(RAISE, 1 << line);
  }

  read(register: number): number {
    if (register === PENDING) return this.pending;
    if (register === ENABLE) return this.enabled;
    return 0;
  }

  write(register: number, value: number): void {
    if (register === ENABLE) this.enabled = value;
    if (register === ACKNOWLEDGE) this.raised &= ~value;
    if (register === RAISE) this.raised |= value;
    this.changed();
  }
}
