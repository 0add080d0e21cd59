/** What site analysis needs to know of an instruction set. x86/reader.ts and sparc/reader.ts supply it. */
import type { Address } from '../../emulator/cpu.js';
import type { Code } from './code.js';

export type Flow =
  | 'next'
  /** Goes on to `next` unless the system ends the thread: a system call, a trap, `hlt`. */
  | 'trap'
  | 'branch'
  | 'jump'
  | 'call'
  | 'indirect-jump'
  | 'indirect-call'
  | 'return'
  | 'stop';

export interface Instruction {
  readonly address: Address;
  readonly length: number;
  /** Why it can be neither emulated nor run out of line, if that is so. */
  readonly unmovable?: string;
}

/** An instruction, with its delay slot if it has one that can run, and where the pair sends control. */
export interface Step extends Instruction {
  readonly flow: Flow;
  readonly target?: Address;
  readonly next: Address;
  readonly delaySlot?: Instruction;
  /** Whether assemblers fill gaps with it. */
  readonly padding: boolean;
  /** Why a probe cannot see control leave by this step, if that is so. */
  readonly unwatchable?: string;
  /** Whether it is beyond analysis to say where control goes from here. */
  readonly lost?: boolean;
}

/** Told of each constant that an instruction computes, and whether it goes on to load or store there. */
export type AddressListener = (address: Address, accessed: boolean) => void;

/** What is known of the registers along one path: each one's value, or NaN. */
export type Constants = number[];

export interface TableFormat {
  readonly size: number;
  /** Whether an entry is a distance from the start of the table. */
  readonly relative: boolean;
}

export interface Reader {
  /** Instructions start at multiples of this. */
  readonly alignment: number;
  readonly littleEndian: boolean;
  readonly tableFormats: readonly TableFormat[];

  /** The step at `address`. There is none if the bytes before `end` do not make one. */
  step(code: Code, address: Address, end: Address): Step | undefined;
  /** Reports where any of the bytes would lead if they were a direct jump or call, as offsets from the first. */
  possibleJumps(bytes: Uint8Array, listener: (offset: number) => void): void;
  /** Reports the addresses that a step uses, updates `constants` for `step.next`, and returns those for its target. */
  evaluate(code: Code, step: Step, constants: Constants, listener: AddressListener): Constants;
}
