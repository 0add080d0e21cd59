/** A function with more instructions than a process's scratch pages have room to copy, so that each place is used again. */
import { hexWord } from '../../dtrace/dif/hex.js';
import type { Architecture } from '../../emulator/cpu.js';
import { Random } from '../random.js';
import type { Specimen } from './specimen.js';

const littleEndian = (value: number) => hexWord(value).match(/../g)?.reverse().join('');

/** A copy takes 12 bytes on x86-64, and 8 on SPARC, and there are 128 KiB. */
const LISTINGS = {
  x86_64: {
    count: 11_500,
    add: (amount: number) => `+  4881c7${littleEndian(amount)}  add $${amount}, %rdi`,
    end: ['+  4889f8  mov %rdi, %rax', 'R  c3  ret'],
  },
  sparc64: {
    count: 17_000,
    add: (amount: number) => `+  ${hexWord(0x90022000 | (amount & 0x1fff))}  add %o0, ${amount}, %o0`,
    end: ['R  81c3e008  retl', '+  01000000  nop'],
  },
};

/** It adds amounts that differ and come to nothing, so a stale copy gives another result. */
export function longSpecimen(architecture: Architecture): Specimen {
  const { count, add, end } = LISTINGS[architecture];
  const random = new Random('long');
  const totals = [0, ...Array.from({ length: count }, () => random.below(2000)), 0];
  const listing = ['f:', ...totals.slice(1).map((total, at) => add(total - totals[at])), ...end].join('\n');
  return {
    name: 'a very long function',
    listing,
    calls: [
      [5, 5],
      [9, 9],
    ],
  };
}
