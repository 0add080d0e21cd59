/** Where the engine must end a block that it would have run on. */
import type { Address } from '../cpu.js';
import type { Board } from '../processor.js';
import { decodeX86, type X86Instruction } from './decode.js';
import { fetchBytes, MAX_LENGTH, operandSize } from './fetch.js';
import { PAGE_SIZE } from './mmu.js';

/** These trap from inside one of QEMU's helper functions. See `Engine.losesHelperTraps`. */
const OPCODES = new Set([
  ...[0x8e, 0x0fa1, 0x0fa9, 0x0fb2, 0x0fb4, 0x0fb5], // loads of segment registers
  ...[0xca, 0xcb, 0xcf, 0x0f07, 0x0f35], // lret, iret, sysret, sysexit
  ...[0x0f00, 0x0f01, 0x0f02, 0x0f03, 0x0f31, 0x0f33], // system instructions and counters
  ...[0x9b, 0x0fae, 0x0fc7, 0x0ff7], // fwait, fxsave and fxrstor, cmpxchg16b, maskmov
]);

/** Where ModRM selects the operation. */
const EXTENSIONS = new Map([
  [0xf6, [6, 7]], // div, idiv
  [0xf7, [6, 7]],
  [0xff, [3, 5]], // lcall, ljmp
  [0xd9, [2]], // fnop
  [0xdb, [5, 7]], // fldt, fstpt
  [0xdf, [4]], // fbld
]);

export const CLTD = 0x99;
const TWO_INSTRUCTIONS = 2 * MAX_LENGTH;

function trapsInHelper({ opcode, extension }: X86Instruction): boolean {
  return OPCODES.has(opcode) || (EXTENSIONS.get(opcode)?.includes(extension) ?? false);
}

/** `cltd` and a 32-bit `idiv` stay together, so that screening.ts sees that the division is harmless. */
function startsDivision(bytes: Uint8Array, at: number, end: number): boolean {
  const next = bytes[at] === CLTD ? decodeX86(bytes, at + 1, end) : undefined;
  return next?.opcode === 0xf7 && next.extension === 7 && operandSize(next) === 4;
}

/**
 * Whether the block must end after the instruction at `address`.
 *
 * QEMU lets a block run on into the next page, and if that is not mapped it faults before the block's first
 * instruction. Engines start blocks at different places, so they would fault at different times. Ending the block
 * makes the fault that of the first instruction that needs the page, as on the hardware.
 */
export function endsBlock({ engine, memory }: Board, address: Address): boolean {
  const leftInPage = PAGE_SIZE - (address & (PAGE_SIZE - 1));
  if (leftInPage >= TWO_INSTRUCTIONS && !engine.losesHelperTraps) return false;
  const bytes = fetchBytes(engine.state, memory, address, TWO_INSTRUCTIONS + 1);
  const end = Math.min(bytes.length, leftInPage);
  const first = decodeX86(bytes, 0, end);
  const second = first && decodeX86(bytes, first.length, end);
  if (first === undefined || second === undefined) return true;
  if (!engine.losesHelperTraps || startsDivision(bytes, 0, end)) return false;
  return trapsInHelper(second) || startsDivision(bytes, first.length, end);
}
