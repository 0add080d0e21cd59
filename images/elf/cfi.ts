// Call frame information: how to find a function's caller from any instruction in it, with or without a frame pointer.

import { unlessDamaged } from '../error.js';
import { type Rows, readRows } from './cfi/program.js';
import { type Fde, readFdes } from './cfi/records.js';
import type { FrameRule } from './cfi/rule.js';
import type { Elf } from './elf.js';
import { lastAtOrBelow } from './search.js';

export { FRAME_REGISTERS, type FrameRule, type Place } from './cfi/rule.js';

const NO_ROWS: Rows = { starts: [], rules: [] };

/**
 * The .eh_frame of a file. It is indexed at the first look-up, and a function's rules are worked out at the first
 * look-up in that function. From then on a look-up is two binary searches, and allocates nothing.
 */
export class FrameTable {
  private fdes: Fde[] | undefined;
  private starts: number[] = [];
  private rows: (Rows | undefined)[] = [];

  constructor(private readonly elf: Elf) {}

  /**
   * The rule that holds just before the instruction at `pc` runs. For a caller's frame, pass an address inside its call
   * instruction, since the one after a call that never returns may be another function's.
   *
   * Undefined where there is no rule, or one that needs a DWARF expression, as signal trampolines and the PLT do.
   */
  ruleAt(pc: number): FrameRule | undefined {
    const fdes = this.fdes ?? this.index();
    const index = lastAtOrBelow(this.starts, pc);
    if (index < 0 || pc >= fdes[index].end) return undefined;
    const { starts, rules } = this.rows[index] ?? this.interpret(index, fdes[index]);
    return rules[lastAtOrBelow(starts, pc)];
  }

  private index(): Fde[] {
    this.fdes = unlessDamaged(() => readFdes(this.elf), []).sort((a, b) => a.start - b.start);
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
