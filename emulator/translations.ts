/** Keeps what the engine has cached, of code and of addresses, true to the guest's memory and to the CPU in it. */
import type { Coverage } from './debugger.js';
import type { Engine } from './engine/engine.js';
import type { ProcessorModel } from './processor.js';
import { StaleCode } from './stale-code.js';

/** Bytes of guest code between two chances for the engine to enlarge its TLB. */
const TLB_REVIEW_BYTES = 16_000_000;

export const NO_INSTRUCTIONS: Coverage = [];

export class Translations {
  private readonly staleCode: StaleCode;
  private staleAddresses = false;
  private coverage = NO_INSTRUCTIONS;
  private untilTlbReview = TLB_REVIEW_BYTES;

  constructor(
    private readonly engine: Engine,
    private readonly processor: ProcessorModel,
    private readonly instructionHook: () => void,
  ) {
    this.staleCode = new StaleCode(engine.ram.length);
  }

  codeChanged(physical: number, length: number): void {
    this.staleCode.add(physical, length);
  }

  /** The engine's own TLB was filled for another CPU's page tables or TLBs. */
  addressesChanged(): void {
    this.staleAddresses = true;
  }

  /** The engine fits its TLB to the load only when it flushes it, and a program alone on the machine causes no flush. */
  executed(bytes: number): void {
    this.untilTlbReview -= bytes;
    if (this.untilTlbReview <= 0) this.staleAddresses = true;
  }

  /** Called before each run. The instruction hook is to be compiled into the instructions of `coverage`. */
  update(coverage: Coverage): void {
    const { engine, staleCode } = this;
    if (this.staleAddresses) {
      this.staleAddresses = false;
      this.untilTlbReview = TLB_REVIEW_BYTES;
      // Dropping the translations of any page flushes it too, more slowly.
      if (!engine.flushTlb()) staleCode.add(0, 1);
    }
    if (staleCode.isEmpty && coverage === this.coverage) return;
    this.processor.withoutMmu(() => {
      if (coverage !== this.coverage) {
        engine.observeInstructions(this.instructionHook, coverage);
        this.coverage = coverage;
        staleCode.add(0, engine.ram.length);
      }
      for (const { start, end } of staleCode.take()) engine.dropTranslations(start, end - start);
    });
  }
}
