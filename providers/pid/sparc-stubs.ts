/** On SPARC the loader links a call by writing code: the shortest few instructions that reach the function. */
import type { Address } from '../../emulator/cpu.js';
import {
  ALWAYS,
  bits,
  decodeSparc,
  INSTRUCTION_SIZE,
  isArithmetic,
  isBranch,
  Op3,
} from '../../emulator/sparc/decode.js';
import type { UserMemory } from '../../kernel/model/page-tables.js';

const STUB_INSTRUCTIONS = 8;
const OPERATIONS: Readonly<Record<number, (a: bigint, b: bigint) => bigint>> = {
  2: (a, b) => a | b,
  3: (a, b) => a ^ b,
  37: (a, b) => a << (b & 63n),
};

/** Where a stub leads. One that has not been linked yet leads to the table's own first entries. */
export function stubTarget(memory: UserMemory, stub: Address): Address | undefined {
  const registers = new Array<bigint>(32).fill(0n);
  for (let at = stub; at < stub + STUB_INSTRUCTIONS * INSTRUCTION_SIZE; at += INSTRUCTION_SIZE) {
    const word = memory.int(at);
    if (word === undefined) return undefined;
    const instruction = decodeSparc(word);
    const { kind, rd, rs1, rs2, immediate, op3 } = instruction;
    if (kind === 'call' || (isBranch(instruction) && instruction.condition === ALWAYS)) return at + immediate;
    if (kind === 'sethi' && rd !== 0) registers[rd] = BigInt(bits(word, 21, 0)) << 10n;
    if (kind !== 'arithmetic') continue;
    const [a, b] = [registers[rs1], rs2 === undefined ? BigInt(immediate) : registers[rs2]];
    if (isArithmetic(instruction, Op3.JMPL)) return Number(a + b);
    if (rd !== 0) registers[rd] = OPERATIONS[op3]?.(a, b) ?? 0n;
  }
  return undefined;
}
