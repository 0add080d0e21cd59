// The functions of a stripped file. Their names are gone, but .eh_frame still says where each starts and ends.
import { readFdes } from './cfi/records.js';
import type { Elf } from './elf.js';

export interface UnnamedFunction {
  readonly start: number;
  readonly end: number;
  /** Whether it starts with a frame already made, as does the unlikely part that gcc splits off a function. */
  readonly isFragment: boolean;
}

/** DW_CFA_nop, and the three DW_CFA_advance_loc that take an operand. The fourth has one in its low six bits. */
const NO_CHANGE = [0, 2, 3, 4];
const ADVANCE = 0b01;

export function readUnnamedFunctions(elf: Elf): UnnamedFunction[] {
  // One entry covers all the stubs of a linkage table. And that of a signal's return starts a byte before its code.
  const tables = elf.sections.filter(({ name }) => name.startsWith('.plt'));
  const isInTable = (at: number) => tables.some(({ address, size }) => at >= address && at < address + size);
  return readFdes(elf)
    .filter(({ start, cie }) => !isInTable(start) && !cie.isSignalFrame)
    .map(({ start, end, instructions: [first = 0] }) => {
      return { start, end, isFragment: !NO_CHANGE.includes(first) && first >> 6 !== ADVANCE };
    });
}
