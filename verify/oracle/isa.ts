/** What the oracle's bare machine needs to know of an instruction set. x86.ts and sparc.ts are the two answers. */
import type { Address } from '../../emulator/cpu.js';
import type { Engine } from '../../emulator/engine/engine.js';
import type { Machine } from '../../emulator/machine.js';
import type { Reader } from '../../providers/patching/reader.js';
import type { Random } from '../random.js';

export interface Mapping {
  readonly address: Address;
  readonly physical: number;
  readonly use: 'code' | 'data' | 'constants' | 'privileged data';
}

/** Numbers to put in registers and in memory. */
export interface Values {
  /** Into the data pages, or just outside them. */
  pointer(aligned: boolean): bigint;
  /** Where a jump would stop. */
  target(): bigint;
  /** At or beside a power of two that arithmetic cares about. */
  boundary(): bigint;
}

/** A stretch of the processor's state, in words. */
export type Field = readonly [name: string, start: number, end: number];

/** One instruction, or on SPARC a transfer and its delay slot. */
export interface Form {
  readonly bytes: Uint8Array;
  /** Whether its effect turns on the state so much that every one is worth trying. */
  readonly conditional?: boolean;
  /** Whether it may take a window trap, which only a few of the states bring about. */
  readonly turnsWindow?: boolean;
}

export interface Isa {
  readonly reader: Reader;
  /** The probe trap. All code but the instruction under test is this, so a run ends wherever control goes next. */
  readonly trap: Uint8Array;
  /** How many words of the engine's state instructions can change. */
  stateWords(engine: Engine): number;
  /** Where the pc is among them. */
  readonly pcWord: number;
  readonly npcWord?: number;
  /** All else that is compared, but for the integer registers. */
  readonly fields: readonly Field[];

  /** Replaces the mappings that a machine has at reset. `systemCalls` is where those are to enter. */
  map(machine: Machine, engine: Engine, mappings: readonly Mapping[], systemCalls: Address): void;
  /** Turns the state at reset into the one of this number, about to run the instruction at `pc`. */
  arrange(machine: Machine, engine: Engine, start: Start): void;
  inDelaySlot(state: Int32Array): boolean;
  /** Puts what the engine keeps lazily into `copy`, a copy of its state at a trap, in one fixed form. */
  settle(machine: Machine, copy: Int32Array): void;

  /** Whether the instruction could, with privilege, stop or remap the machine. Such a one is only run without. */
  upsetsMachine(bytes: Uint8Array): boolean;
  forms(random: Random, long: boolean): Iterable<Form>;
}

export interface Start {
  readonly number: number;
  readonly pc: Address;
  readonly user: boolean;
  readonly random: Random;
  readonly values: Values;
}

/** What the registers hold in a start state: the first is all pointers, so that most instructions complete. */
export function registerValue({ number, random, values }: Start): bigint {
  const small = () => BigInt(random.pick([0, 0, 1, 1, 2, 8, 16, -8]));
  if (number % 4 === 0) return values.pointer(true);
  if (number % 4 === 1) return random.oneIn(2) ? values.pointer(random.oneIn(2)) : small();
  if (number % 4 === 2) return values.boundary();
  return random.oneIn(2) ? values.target() : small();
}

export function halves(value: bigint): [low: number, high: number] {
  return [Number(BigInt.asIntN(32, value)), Number(BigInt.asIntN(32, value >> 32n))];
}
