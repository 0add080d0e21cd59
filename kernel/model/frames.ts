/** Registers and stacks: the part of the model that differs between the guests. x86.ts and sparc.ts implement it. */
import type { Address, Cpu } from '../../emulator/cpu.js';
import type { Machine } from '../../emulator/machine.js';
import type { KernelLayout } from './layout.js';
import type { Loader } from './loads.js';
import type { KernelMemory } from './memory.js';
import type { Text } from './module.js';

/** Stands for the processor's own registers, where the address of a `struct trapframe` could stand. */
export const LIVE_REGISTERS = 0;

export interface Frames {
  /** The constants that index `uregs[]`. */
  readonly registers: Readonly<Record<string, number>>;
  /** The interrupt level that `Cpu.maskInterrupts` found. */
  ipl(saved: number): number;

  /** Returns false if there is no such register. */
  register(frame: Address, register: number, out: Int32Array, at: number): boolean;
  /** The pc that a `struct trapframe` holds. */
  pc(frame: Address): Address;

  /**
   * Fills `out` with `pc` and then the frame's callers, as far as they are in the same half of the address space, and
   * returns how many there are. It reads the stack with safe loads, so any stack at all will do.
   */
  walk(frame: Address, pc: Address, code: Text, out: Float64Array, limit: number): number;
}

export interface FramesParts {
  readonly machine: Pick<Machine, 'currentCpu' | 'cpuCount'>;
  readonly cpu: Cpu;
  readonly layout: KernelLayout;
  readonly memory: KernelMemory;
  readonly loader: Loader;
}

/** Kernels live in the upper half of the address space, where an Address is negative. */
export function inSameHalf(a: Address, b: Address): boolean {
  return a < 0 === b < 0;
}
