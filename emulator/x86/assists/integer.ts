/** The integer instructions that the engine gets wrong. */
import { readAddress } from '../../address.js';
import { Opcode, Prefix } from '../decode.js';
import { isCanonical } from '../mmu.js';
import { Flag, Register } from '../state.js';
import { Vector } from '../traps.js';
import { type Execution, Fault } from './execution.js';

/** The engine divides first and looks for overflow afterwards, so -2^63 / -1 is a division error of the host's. */
export function divideSigned32(execution: Execution): void {
  const { cpu } = execution;
  const divisor = BigInt.asIntN(32, execution.integer(4));
  const high = BigInt.asIntN(32, execution.register(Register.Rdx));
  const dividend = (high << 32n) | BigInt.asUintN(32, execution.register(Register.Rax));
  if (divisor === 0n) throw new Fault(Vector.DivideError);
  const quotient = dividend / divisor;
  if (quotient !== BigInt.asIntN(32, quotient)) throw new Fault(Vector.DivideError);
  cpu.writeRegister(Register.Rax, Number(quotient), 0);
  cpu.writeRegister(Register.Rdx, Number(dividend % divisor), 0);
}

/** Of two registers. The engine writes both, and so clears the upper half of the one that should be left alone. */
export function compareAndExchange32(execution: Execution): void {
  const { cpu, decoded, fetched } = execution;
  const low = (register: number) => Number(BigInt.asIntN(32, execution.register(register)));
  const [expected, found] = [low(Register.Rax), low(decoded.register)];
  if (expected === found) cpu.writeRegister(decoded.register, low(fetched.reg), 0);
  else cpu.writeRegister(Register.Rax, found, 0);
  cpu.flags = (cpu.flags & ~Flag.Arithmetic) | flagsOfSubtraction(expected, found);
}

function flagsOfSubtraction(left: number, right: number): number {
  const result = (left - right) | 0;
  let ones = 0;
  for (let bit = 0; bit < 8; bit++) ones += (result >> bit) & 1;
  return (
    (left >>> 0 < right >>> 0 ? Flag.Carry : 0) |
    (ones % 2 === 0 ? Flag.Parity : 0) |
    ((left ^ right ^ result) & Flag.Adjust) |
    (result === 0 ? Flag.Zero : 0) |
    (result < 0 ? Flag.Sign : 0) |
    (result === left - right ? 0 : Flag.Overflow)
  );
}

/** `loope` and `loopne`. When the count runs out, the engine loses the flags that the same block has set. */
export function loopWhile(execution: Execution): void {
  const { cpu, decoded } = execution;
  const count = BigInt.asUintN(decoded.prefixes & Prefix.ADDRESS_32 ? 32 : 64, execution.register(Register.Rcx) - 1n);
  cpu.writeRegister(Register.Rcx, Number(count & 0xffff_ffffn), Number(count >> 32n));
  const isEqual = (cpu.flags & Flag.Zero) !== 0;
  if (count !== 0n && isEqual === (decoded.opcode === Opcode.LOOPE)) execution.next += decoded.immediate;
}

/** The engine takes the count of bytes for a signed number. */
export function returnAndPop(execution: Execution): void {
  const { cpu, decoded } = execution;
  const top = cpu.address(Register.Rsp);
  const target = readAddress(new Int32Array(execution.load(8, top).buffer), 0);
  if (!isCanonical(target)) throw new Fault(Vector.GeneralProtection);
  cpu.setAddress(Register.Rsp, top + 8 + (decoded.immediate & 0xffff));
  execution.next = target;
}
