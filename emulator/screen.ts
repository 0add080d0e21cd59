/**
 * Keeps from the engine the instructions on which it would abort the host process, or that it would get wrong.
 *
 * Just before the translator reads one, it is covered with other bytes: an equivalent that the engine gets right, or an
 * illegal instruction, at whose trap the processor's model takes over. The cover comes off before any guest code runs.
 */
import type { Memory } from './memory.js';

export class Screen {
  /** Pairs of a physical address and the byte that belongs there. */
  private readonly covered: number[] = [];

  constructor(private readonly memory: Memory) {}

  cover(physical: number, byte: number): void {
    this.covered.push(physical, this.memory.bytes[physical]);
    this.memory.bytes[physical] = byte;
  }

  uncover(): void {
    const { covered, memory } = this;
    if (covered.length === 0) return;
    for (let at = covered.length - 2; at >= 0; at -= 2) memory.bytes[covered[at]] = covered[at + 1];
    covered.length = 0;
  }
}
