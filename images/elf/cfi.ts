// Call frame information: how to find a function's caller from any instruction in it, with or without a frame pointer.

import { unlessDamaged } from '../error.js';
import { type Rows, readRows } from './cfi/program.js';
import { type Fde, readFdes } from './cfi/records.js';
import type { FrameRule } from './cfi/rule.js';
import type { Elf } from './elf.js';
import { lastAtOrBelow } from './search.js';

export { ExpressionMachine, type FrameState } from './cfi/expression.js';
export type { FrameRule, Place } from './cfi/rule.js';

const NO_ROWS: Rows = { starts: [], rules: [] };

/**
 * The .eh_frame and .debug_frame of a file. They are indexed at the first look-up, and a function's rules are worked
 * out at the first look-up in it. From then on a look-up is two binary searches, and allocates nothing.
 */
export class FrameTable {
  private fdes: Fde[] | undefined;
  private starts: number[] = [];
  private rows: (Rows | undefined)[] = [];

  constructor(private readonly elf: Elf) {}

  /**
   * The rule that holds just before the instruction at `pc` runs. For a caller's frame, pass an address inside its call
   * instruction, since the one after a call that never returns may be another function's.
   */
  ruleAt(pc: number): FrameRule | undefined {
    const fdes = this.fdes ?? this.index();
    const index = lastAtOrBelow(this.starts, pc);
    if (index < 0 || pc >= fdes[index].end) return undefined;
    const { starts, rules } = this.rows[index] ?? this.interpret(index, fdes[index]);
    return rules[lastAtOrBelow(starts, pc)];
  }

  /** Where the function ends that holds `pc`, if it has any rules. */
  endOfFunction(pc: number): number | undefined {
    const fdes = this.fdes ?? this.index();
    const index = lastAtOrBelow(this.starts, pc);
    return index >= 0 && pc < fdes[index].end ? fdes[index].end : undefined;
  }

  private index(): Fde[] {
    const sections = ['.debug_frame', '.eh_frame'] as const;
    this.fdes = sections
      .flatMap((name) => unlessDamaged(() => readFdes(this.elf, name), []))
      .sort((a, b) => a.start - b.start);
    this.starts = this.fdes.map(({ start }) => start);
    this.rows = this.fdes.map(() => undefined);
    return this.fdes;
  }

  private interpret(index: number, fde: Fde): Rows {
    const rows = unlessDamaged(() => readRows(this.elf, fde), NO_ROWS);
    this.rows[index] = rows;
    return rows;
  }
}
