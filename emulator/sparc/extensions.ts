/** Which extension an instruction that the processor lacks belongs to, and so which compiler flag brought it in. */
import type { MissingExtension } from '../disassembled.js';
import { isCompareAndBranch, isQuad, Opcode, opcode } from './instructions.js';

/** The values of `opf` from here up came with VIS 3, and so did `addxc` and `umulxhi` among the lower ones. */
const FIRST_VIS_3 = 0x100;
const EARLY_VIS_3 = [0x11, 0x13, 0x16, 0x17];

export function missingSparcExtension(bytes: Uint8Array): MissingExtension | undefined {
  const instruction = bytes.subarray(0, 4).reduce((word, byte) => (word << 8) | byte, 0);
  const extension = (name: string, flag: string) => ({ name, flag, ceiling: '-mcpu=v9' });
  if (isQuad(instruction)) return extension('quad precision in hardware', '-mhard-quad-float');
  if (isCompareAndBranch(instruction)) return extension('compare-and-branch', '-mcbcond');
  if (opcode(instruction) === Opcode.MULTIPLY_ADD) return extension('fused multiply-add', '-mfmaf');
  if (opcode(instruction) !== Opcode.VIS) return undefined;
  const opf = (instruction >> 5) & 0x1ff;
  return opf >= FIRST_VIS_3 || EARLY_VIS_3.includes(opf)
    ? extension('VIS 3', '-mvis3')
    : extension('all of VIS', '-mvis');
}
