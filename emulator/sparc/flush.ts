/**
 * The `flush` instruction, with which a program announces code that it has written. The engine takes it for a no-op and
 * would go on running old translations, so it is screened from the engine and carried out here.
 */

import { UNMAPPED } from '../cpu.js';
import type { Board } from '../processor.js';
import { effectiveAddress } from './instructions.js';
import { DATA_TAG_ACCESS } from './layout.js';
import { currentContext, PAGE_SIZE, type Tlb } from './tlb.js';

/** Nanoseconds of guest time, in proportion to the host's work, so that a loop of flushes does not stop the clock. */
const COST = 20;
const COST_OF_DROP = 10_000;

export class Flusher {
  /** Pages that may have translations. Dropping is slow, and glibc flushes dozens of times as each program starts. */
  private readonly translated = new Set<number>();
  private readonly address = new Int32Array(2);

  constructor(
    private readonly board: Board,
    private readonly dataTlb: Tlb,
  ) {}

  translating(physical: number): void {
    this.translated.add(Math.floor(physical / PAGE_SIZE));
  }

  /** Returns false, having set the tag for the miss handler, if the data TLB lacks the address. */
  flush(instruction: number): boolean {
    const { state } = this.board.engine;
    effectiveAddress(state, instruction, this.address, 0);
    const [low, high] = this.address;
    const physical = this.dataTlb.translate(state, low, high);
    if (physical === UNMAPPED) {
      state[DATA_TAG_ACCESS] = (low & -PAGE_SIZE) | currentContext(state);
      state[DATA_TAG_ACCESS + 1] = high;
      return false;
    }

    const page = Math.floor(physical / PAGE_SIZE);
    const mayBeStale = this.translated.delete(page);
    if (mayBeStale) this.board.codeChanged(page * PAGE_SIZE, PAGE_SIZE);
    this.board.charge(mayBeStale ? COST_OF_DROP : COST);
    return true;
  }
}
