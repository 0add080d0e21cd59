/**
 * Names for moments of a run, which hold in every repeat of it.
 *
 * Counting instructions would take a hook on each, which makes the guest hundreds of times slower. So a run is cut into
 * epochs, at the machine's milestones, at each `breakpoint()` action and at the guest's death, and instructions are
 * counted only within one:
 *
 *     epoch 41                     epoch 42
 *     |----------------------------|-----x-------x---x----+-+-+-+------|
 *                                  the third visit to x ^       ^ and four steps on
 */
import type { Address } from '../../emulator/cpu.js';

export interface Position {
  readonly epoch: number;
  /** The state of the machine as the epoch began, by which a repeat that has gone another way knows it. */
  readonly fingerprint?: string;
  /** Without this, it is the very start of the epoch. */
  readonly within?: { readonly pc: Address; readonly visit: number; readonly steps: number };
}

/** Keeps a run's position, from the instructions that it is shown. */
export class Odometer {
  private epoch = -1;
  private fingerprint = '';
  /** The instructions shown in this epoch, the last of them, and by address, which of them were there. */
  private steps = 0;
  private pc = 0;
  private readonly visits = new Map<Address, number[]>();
  private anchor: { readonly pc: Address; readonly visit: number; readonly step: number } | undefined;

  startEpoch(fingerprint: string): void {
    this.epoch++;
    this.fingerprint = fingerprint;
    this.steps = 0;
    this.visits.clear();
    this.anchor = undefined;
  }

  visit(pc: Address): void {
    this.pc = pc;
    const earlier = this.visits.get(pc);
    if (earlier) earlier.push(++this.steps);
    else this.visits.set(pc, [++this.steps]);
  }

  /**
   * It has been shown every visit to the last address, if maybe not to others. For the rest of the epoch it must be
   * shown every instruction, and counts from here.
   */
  dropAnchor(): void {
    if (this.steps > 0) this.anchor ??= { pc: this.pc, visit: this.visits.get(this.pc)?.length ?? 0, step: this.steps };
  }

  get atStartOfEpoch(): boolean {
    return this.steps === 0;
  }

  get position(): Position {
    const { epoch, fingerprint, anchor, pc, steps } = this;
    if (steps === 0) return { epoch, fingerprint };
    const within = anchor
      ? { pc: anchor.pc, visit: anchor.visit, steps: steps - anchor.step }
      : { pc, visit: this.visits.get(pc)?.length ?? 0, steps: 0 };
    return { epoch, fingerprint, within };
  }

  /** Whether it must be shown every instruction of this epoch, to count on or to know `goal` when it gets there. */
  needsEveryStep(goal: Position | undefined): boolean {
    return this.anchor !== undefined || goal?.epoch === this.epoch;
  }

  isAt({ epoch, within }: Position): boolean {
    if (epoch !== this.epoch) return false;
    if (!within) return this.steps === 0;
    return this.visits.get(within.pc)?.[within.visit - 1] === this.steps - within.steps;
  }

  hasMissed({ epoch, fingerprint = this.fingerprint }: Position): boolean {
    return epoch < this.epoch || (epoch === this.epoch && fingerprint !== this.fingerprint);
  }
}
