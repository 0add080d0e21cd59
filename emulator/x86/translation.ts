/** The instructions that need care when the engine translates them. */
import { readAddress, writeAddress } from '../address.js';
import { type Address, type Cpu, UNMAPPED } from '../cpu.js';
import type { Engine } from '../engine/engine.js';
import type { Memory } from '../memory.js';
import type { Board } from '../processor.js';
import { decodeX86, Opcode, Prefix, type X86Instruction } from './decode.js';
import { PAGE_SIZE, walk } from './mmu.js';
import { operandAddress } from './operand.js';
import { moveMxcsr, movesMxcsr } from './sse-status.js';
import { State, UnicornRegister } from './state.js';
import { Vector } from './traps.js';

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
  [0xd9, [4, 6]], // fldenv, fstenv
  [0xdb, [5, 7]], // fldt, fstpt
  [0xdd, [4, 6]], // frstor, fsave
  [0xdf, [4, 6]], // fbld, fbstp
]);

const BIT_TESTS = [0x0fa3, 0x0fab, 0x0fb3, 0x0fba, 0x0fbb];
const PORT_ACCESSES = [0x6c, 0x6d, 0x6e, 0x6f, 0xe4, 0xe5, 0xe6, 0xe7, 0xec, 0xed, 0xee, 0xef];
const PEXTRW = 0x0fc5;
const PEXTRW_SSE4 = 0x0f3a15;

/**
 * Besides a bit test of a register with a `lock` prefix, on which it aborts, the engine never sees these. It would let
 * ring 3 use ports, and would skip `sysenter`. unicorn.js aborts on `pextrw`, which must take the same time on both.
 */
const SCREENED = new Set([...PORT_ACCESSES, Opcode.SYSENTER, PEXTRW, PEXTRW_SSE4]);

const REX = 0x4;
const REX_R = 4;
const REX_W = 8;
const IRET = 0xcf;
const PREFIXES = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65, 0x66, 0x67, 0xf0, 0xf2, 0xf3];
const ESCAPES = [0x0f, 0xc4, 0xc5];
const SCREENED_FIRST_BYTES = new Set([...PREFIXES, ...ESCAPES, ...PORT_ACCESSES, IRET]);
const TWO_INSTRUCTIONS = 30;

/** The engine lets a 32-bit `iret` enter virtual-8086 mode from any ring, with any I/O privilege. Only `iretq` runs. */
function isNarrowIret({ opcode, length }: X86Instruction, bytes: Uint8Array): boolean {
  return opcode === IRET && !(bytes[length - 2] >> 4 === REX && bytes[length - 2] & REX_W);
}

function trapsInHelper({ opcode, extension }: X86Instruction): boolean {
  return OPCODES.has(opcode) || (EXTENSIONS.get(opcode)?.includes(extension) ?? false);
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
  const bytes = fetch(engine.state, memory, address);
  const end = Math.min(bytes.length, leftInPage);
  const first = decodeX86(bytes, 0, end);
  const second = first && decodeX86(bytes, first.length, end);
  return second === undefined || (engine.losesHelperTraps && trapsInHelper(second));
}

/** See `ProcessorModel.findScreened`. */
export function findScreened(state: Int32Array, memory: Memory, address: Address): number {
  const physical = walk(state, memory, address, 0);
  if (!memory.contains(physical, 1)) return UNMAPPED;
  // This runs for every instruction that is translated, and the first byte rules most of them out.
  let first = memory.bytes[physical];
  if (first >> 4 === REX && (physical + 1) % PAGE_SIZE !== 0) first = memory.bytes[physical + 1];
  if (first >> 4 !== REX && !SCREENED_FIRST_BYTES.has(first)) return UNMAPPED;

  const bytes = fetch(state, memory, address);
  const instruction = decodeX86(bytes, 0);
  if (instruction === undefined) return UNMAPPED;
  const { opcode, prefixes, memory: operand } = instruction;
  const lockedBitTest = BIT_TESTS.includes(opcode) && prefixes & Prefix.LOCK && operand === undefined;
  const screened = lockedBitTest || SCREENED.has(opcode) || isNarrowIret(instruction, bytes) || movesMxcsr(instruction);
  return screened ? physical : UNMAPPED;
}

/** After an invalid opcode at rip: the trap that the instruction really calls for, or none if it has been carried out. */
export function finishScreened(board: Board, cpu: Cpu): Vector | undefined {
  const { engine, memory } = board;
  const bytes = fetch(engine.state, memory, readAddress(engine.state, State.Rip));
  const instruction = decodeX86(bytes, 0);
  if (instruction === undefined || instruction.prefixes & (Prefix.LOCK | Prefix.VECTOR)) return Vector.InvalidOpcode;
  // The machine has no ports, for any ring.
  if (PORT_ACCESSES.includes(instruction.opcode)) return Vector.GeneralProtection;
  if (isNarrowIret(instruction, bytes)) return Vector.GeneralProtection;
  if (instruction.memory && movesMxcsr(instruction)) {
    return moveMxcsr(board, instruction, operandAddress(cpu, instruction.memory, cpu.pc + instruction.length));
  }
  if (instruction.opcode !== PEXTRW || instruction.memory !== undefined) return Vector.InvalidOpcode;
  extractWord(engine, instruction, bytes);
  return undefined;
}

/** SSE2's `pextrw`, which copies 16 bits out of a vector register. */
function extractWord(engine: Engine, instruction: X86Instruction, bytes: Uint8Array): void {
  const { state } = engine;
  const { length, prefixes, register, extension, immediate } = instruction;
  const isSse = (prefixes & Prefix.OPERAND_16) !== 0;
  const vector = new Int32Array(isSse ? 4 : 2);
  engine.readRegister(isSse ? UnicornRegister.Xmm0 + register : UnicornRegister.Fpu0 + (register & 7), vector);
  const elements = new Uint16Array(vector.buffer);
  // REX, if it is there, comes just before the two bytes of opcode, ModRM and the immediate.
  const rex = bytes[length - 5] >> 4 === REX ? bytes[length - 5] : 0;
  const destination = extension + (rex & REX_R ? 8 : 0);
  writeAddress(state, State.Registers + 2 * destination, elements[immediate & (elements.length - 1)]);
  writeAddress(state, State.Rip, readAddress(state, State.Rip) + length);
}

/** Enough bytes for two instructions, as far as they are mapped. */
function fetch(state: Int32Array, memory: Memory, address: Address): Uint8Array {
  const physical = walk(state, memory, address, 0);
  const length = Math.min(TWO_INSTRUCTIONS, PAGE_SIZE - (physical % PAGE_SIZE));
  if (!memory.contains(physical, length)) return new Uint8Array(0);
  const bytes = memory.bytes.subarray(physical, physical + length);
  return length === TWO_INSTRUCTIONS ? bytes : Uint8Array.of(...bytes, ...fetch(state, memory, address + length));
}
