/**
 * A patched x86-64 instruction. Its first byte becomes `int3`, and its copy is:
 *
 *     the instruction, with any RIP-relative displacement adjusted
 *     jmp to the instruction after the original
 *
 * A copy touches neither the stack nor the flags, so the red zone is safe. Whatever transfers control is emulated,
 * since a copy would branch from, or push, the wrong address. If the emulation meets memory that the processor would
 * fault on, the copy runs after all: it takes that fault, and the guest then comes back to the trap.
 */
import { readAddress, writeAddress } from '../../../emulator/address.js';
import { type Address, UNMAPPED } from '../../../emulator/cpu.js';
import type { X86Cpu } from '../../../emulator/x86/cpu.js';
import {
  conditionHolds,
  decodeX86,
  isNop,
  Opcode,
  Prefix,
  RIP,
  type X86Instruction,
  ZERO_FLAG,
} from '../../../emulator/x86/decode.js';
import { isCanonical } from '../../../emulator/x86/mmu.js';
import { operandAddress } from '../../../emulator/x86/operand.js';
import type { Region } from '../code.js';
import { Site, type Space } from '../site.js';

const TRAP = Uint8Array.of(Opcode.INT3);
const JMP_LENGTH = 5;
const WORD = 8;
const RCX = 1;
const RSP = 4;

/** A 64-bit value on its way to or from memory. Emulation is never re-entered while it is in use. */
const word = new Int32Array(2);
const wordBytes = new Uint8Array(word.buffer);

export class X86Site extends Site {
  readonly trap = TRAP;
  readonly finishOffset = undefined;
  private readonly instruction: X86Instruction;
  private readonly next: Address;

  constructor(space: Space, address: Address, region: Region) {
    super(space, address, region);
    this.instruction = decodeX86(region.bytes, address - region.start) as X86Instruction;
    this.next = address + this.instruction.length;
  }

  static stepOverTrap(cpu: X86Cpu): void {
    cpu.pc += TRAP.length;
  }

  copy(at: Address): Uint8Array {
    const { length, memory } = this.instruction;
    const copy = new Uint8Array(length + JMP_LENGTH);
    const view = new DataView(copy.buffer);
    const { bytes, start } = this.region;
    copy.set(bytes.subarray(this.address - start, this.next - start));
    if (memory?.base === RIP) view.setInt32(memory.displacementAt, memory.displacement + this.address - at, true);
    copy[length] = Opcode.JMP;
    view.setInt32(length + 1, this.next - (at + copy.length), true);
    return copy;
  }

  proceed(cpu: X86Cpu): void {
    if (!this.emulate(cpu)) cpu.pc = this.space.enterCopy(this, this.next);
  }

  /** Returns false, having changed nothing, if the instruction is to run out of line. */
  private emulate(cpu: X86Cpu): boolean {
    const { instruction, next } = this;
    switch (instruction.flow) {
      case 'branch':
        if (this.isTaken(cpu)) return this.jump(cpu, next + instruction.immediate);
        cpu.pc = next;
        return true;
      case 'jump':
        return this.jump(cpu, next + instruction.immediate);
      case 'call':
        return this.call(cpu, next + instruction.immediate);
      case 'indirect-call':
        return this.readOperand(cpu) && this.callIndirectly(cpu, word[0], word[1]);
      case 'indirect-jump':
        return this.readOperand(cpu) && this.jump(cpu, wordAsAddress());
      case 'return':
        return this.return(cpu);
      default:
        // With either prefix it is no instruction at all, as its copy will find.
        if (instruction.prefixes & (Prefix.LOCK | Prefix.VECTOR)) return false;
        if (instruction.opcode !== Opcode.SYSCALL) return this.emulatePlain(cpu);
        cpu.syscall(next);
        return true;
    }
  }

  /** These could run out of line. But they are what most functions start with, and what static probes are. */
  private emulatePlain(cpu: X86Cpu): boolean {
    const { instruction } = this;
    if ((instruction.opcode & ~0b111) === Opcode.PUSH && (instruction.prefixes & ~Prefix.REX_W) === 0) {
      cpu.readRegister(instruction.register, word, 0);
      if (!this.push(cpu)) return false;
    } else if (!isNop(instruction)) {
      return false;
    }
    cpu.pc = this.next;
    return true;
  }

  private isTaken(cpu: X86Cpu): boolean {
    const { opcode } = this.instruction;
    if (opcode < Opcode.LOOPNE || opcode > Opcode.JRCXZ) return conditionHolds(opcode, cpu.flags);
    cpu.readRegister(RCX, word, 0);
    if (opcode === Opcode.JRCXZ) return (word[0] | word[1]) === 0;
    if (word[0]-- === 0) word[1]--;
    cpu.writeRegister(RCX, word[0], word[1]);
    if ((word[0] | word[1]) === 0) return false;
    return opcode === Opcode.LOOP || ((cpu.flags & ZERO_FLAG) !== 0) === (opcode === Opcode.LOOPE);
  }

  private jump(cpu: X86Cpu, target: Address): boolean {
    this.fireExits(cpu, target);
    // A non-canonical target is left to the processor, so that the program sees the very fault it earned.
    if (!isCanonical(target)) return false;
    cpu.pc = target;
    this.closeLoop(cpu, target);
    return true;
  }

  private call(cpu: X86Cpu, target: Address): boolean {
    writeAddress(word, 0, this.next);
    if (!this.push(cpu)) return false;
    cpu.pc = target;
    return true;
  }

  /** The target may be too wild for an Address, and a copy would push its own. */
  private callIndirectly(cpu: X86Cpu, low: number, high: number): boolean {
    if (!this.call(cpu, 0)) return false;
    cpu.writePc(low, high);
    return true;
  }

  private return(cpu: X86Cpu): boolean {
    const stack = cpu.address(RSP);
    if (!this.access(cpu, stack, false) || !this.jump(cpu, wordAsAddress())) return false;
    cpu.setAddress(RSP, stack + WORD + (this.instruction.immediate & 0xffff));
    return true;
  }

  private push(cpu: X86Cpu): boolean {
    const stack = cpu.address(RSP) - WORD;
    if (!this.access(cpu, stack, true)) return false;
    cpu.setAddress(RSP, stack);
    return true;
  }

  private readOperand(cpu: X86Cpu): boolean {
    const { memory, register } = this.instruction;
    if (memory) return this.access(cpu, operandAddress(cpu, memory, this.next), false);
    cpu.readRegister(register, word, 0);
    return true;
  }

  /** Loads `word` or stores it, if the running code could do so without a fault. */
  private access(cpu: X86Cpu, address: Address, store: boolean): boolean {
    const { memory } = this.space;
    const first = cpu.translateAccess(address, store);
    if (first === UNMAPPED || first >= memory.size) return false;
    if ((first & (WORD - 1)) === 0) {
      for (let half = 0; half < 2; half++) {
        if (store) memory.words[(first >> 2) + half] = word[half];
        else word[half] = memory.words[(first >> 2) + half];
      }
      return true;
    }
    // A misaligned word may straddle two pages.
    const last = cpu.translateAccess(address + WORD - 1, store);
    if (last === UNMAPPED || last >= memory.size) return false;
    const inFirst = cpu.pageSize - (first % cpu.pageSize);
    for (let i = 0; i < WORD; i++) {
      const physical = i < inFirst ? first + i : last - (WORD - 1 - i);
      if (store) memory.bytes[physical] = wordBytes[i];
      else wordBytes[i] = memory.bytes[physical];
    }
    return true;
  }
}

function wordAsAddress(): Address {
  return readAddress(word, 0);
}
