/**
 * Keeps from the engine the few instructions on which it would abort the host process, or that it would get wrong.
 *
 * Just before the translator reads one, it is covered with an illegal instruction that the engine does handle, which
 * ends the block and traps. The cover comes off at that trap, or whatever happens first.
 */
import { UNMAPPED } from './cpu.js';
import type { Memory } from './memory.js';
import type { ProcessorModel } from './processor.js';

export class Screen {
  private covered: { readonly physical: number; readonly bytes: Uint8Array } | undefined;

  constructor(
    private readonly processor: ProcessorModel,
    private readonly memory: Memory,
  ) {}

  /** Takes the halves of the address of the instruction that is about to be translated. */
  check(low: number, high: number): void {
    this.uncover();
    const physical = this.processor.findScreened(low, high);
    if (physical === UNMAPPED) return;
    const cover = this.processor.illegalInstruction;
    this.covered = { physical, bytes: this.memory.bytes.slice(physical, physical + cover.length) };
    this.memory.bytes.set(cover, physical);
  }

  uncover(): void {
    if (this.covered === undefined) return;
    this.memory.bytes.set(this.covered.bytes, this.covered.physical);
    this.covered = undefined;
  }
}
