/** The address that a memory operand names. */
import type { Address, Cpu } from '../cpu.js';
import { type MemoryOperand, NO_REGISTER, RIP } from './decode.js';

const word = new Int32Array(2);

/**
 * `next` is the address of the following instruction. The halves are added apart, since the terms may be too large for
 * an Address even where their sum is not.
 */
export function operandAddress(cpu: Cpu, operand: MemoryOperand, next: Address, only32Bits = false): Address {
  const { base, index, scale, displacement } = operand;
  if (base === RIP) return only32Bits ? (next + displacement) >>> 0 : next + displacement;
  let low = displacement;
  let high = 0;
  if (base !== NO_REGISTER) {
    cpu.readRegister(base, word, 0);
    low += word[0] >>> 0;
    high += word[1];
  }
  if (index !== NO_REGISTER) {
    cpu.readRegister(index, word, 0);
    low += (word[0] >>> 0) * scale;
    high += word[1] * scale;
  }
  return only32Bits ? low >>> 0 : ((high + Math.floor(low / 2 ** 32)) | 0) * 2 ** 32 + (low >>> 0);
}
