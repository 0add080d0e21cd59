/** The suite's vocabulary. No check is told whether a safeguard has been removed: each reports what it has seen. */
import type { BootOptions } from '../api/boot-options.js';

export enum Gravity {
  /** A rule was broken, and the guest has got away with it so far. */
  Breach,
  /** A probe fired within another. */
  Nesting,
  /** The guest died, hung or gave another result, or data was lost. */
  Damage,
}

export interface Harm {
  readonly gravity: Gravity;
  readonly message: string;
  readonly details: readonly string[];
  /** The parts that were at work when it happened. Narrowing tries these first. */
  readonly suspects: readonly string[];
}

export interface Finding {
  /** The gravest first. */
  readonly harms: readonly Harm[];
  /** The names of what was switched on, and could be left out: probes, or DIF objects. */
  readonly parts: readonly string[];
  readonly figures: Readonly<Record<string, number>>;
  readonly notes: readonly string[];
  readonly skipped?: string;
}

/** The parts to switch on. Undefined means all. */
export type Selection = ReadonlySet<string> | undefined;

export interface Check {
  readonly id: string;
  readonly claim: string;
  /** Others do most of its work, so it runs only under `--long`, or if it is asked for. */
  readonly isSpare?: boolean;
  /** Each run has a machine of its own, so what it finds depends on nothing but the Setup and the selection. */
  run(only: Selection): Promise<Finding>;
}

/** The providers whose probes a check enables. */
export interface Subject {
  /** For the check's id: a provider's name, or "all". */
  readonly name: string;
  readonly providers: readonly string[];
}

/** The machine, and what runs on it. */
export interface Scenario {
  readonly boot: BootOptions;
  readonly seed: number;
  readonly long: boolean;
  readonly commands: readonly (readonly string[])[];
  readonly background: readonly (readonly string[])[];
}
