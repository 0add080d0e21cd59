/** What all devices share. docs/hardware.md describes their registers. */

export interface Device {
  read(register: number): number;
  /** `value` is unsigned. */
  write(register: number, value: number): void;
}

export const Line = { clock: 0, profile: 1, console: 2, disk: 3, link: 4, tracer: 5, processor: 6 } as const;

/** One device for each CPU, all at the same address. */
export function banked(devices: readonly Device[], machine: { readonly currentCpu: number }): Device {
  return {
    read: (register) => devices[machine.currentCpu].read(register),
    write: (register, value) => devices[machine.currentCpu].write(register, value),
  };
}
