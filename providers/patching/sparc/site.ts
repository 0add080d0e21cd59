/**
 * A patched SPARC instruction. Its copy is two words:
 *
 *     the instruction
 *     ta 0x38
 *
 * Usually only the first runs: pc is pointed at it and npc is left alone, so control comes straight back, even if the
 * instruction is a delay slot. Only instructions that use their own address have to be emulated.
 *
 * A function is left by a transfer and its delay slot, and it is the slot that often computes the result. So an exit
 * is watched at its delay slot, and the copy then runs on into the second trap, where the return probe fires.
 */
import type { Address, Cpu } from '../../../emulator/cpu.js';
import { NO_TRAP, PROBE_INSTRUCTION, Register, type SparcCpu } from '../../../emulator/sparc/cpu.js';
import {
  ALWAYS,
  bytesOfWords,
  decodeSparc,
  floatConditionHolds,
  INSTRUCTION_SIZE,
  integerConditionHolds,
  isBranch,
  Op3,
  readsPc,
  registerConditionHolds,
  type SparcInstruction,
  wordAt,
  XCC,
} from '../../../emulator/sparc/decode.js';
import { Trap } from '../../../emulator/sparc/traps.js';
import type { Region } from '../code.js';
import { leavesBy } from '../hooks.js';
import { Site, type Space } from '../site.js';
import { registerAfter, targetSurvives } from './reader.js';

const TRAP = bytesOfWords(PROBE_INSTRUCTION);

/** Two 64-bit operands. Emulation is never re-entered, so one array serves. */
const operands = new Int32Array(4);

export class SparcSite extends Site {
  readonly trap = TRAP;
  readonly finishOffset = INSTRUCTION_SIZE;
  private readonly instruction: SparcInstruction;
  private previous: SparcInstruction | undefined;

  constructor(space: Space, address: Address, region: Region) {
    super(space, address, region);
    this.instruction = decodeSparc(wordAt(region.bytes, address - region.start));
  }

  /** The instruction before, for a site that is its delay slot. */
  private get transfer(): SparcInstruction {
    const { bytes, start } = this.region;
    this.previous ??= decodeSparc(wordAt(bytes, this.address - INSTRUCTION_SIZE - start));
    return this.previous;
  }

  static stepOverTrap(cpu: SparcCpu): void {
    cpu.advance();
  }

  copy(): Uint8Array {
    return bytesOfWords(this.instruction.word, PROBE_INSTRUCTION);
  }

  /** The guest will come back here after switching the floating-point unit on, so no probe may fire yet. */
  override arrive(cpu: SparcCpu): void {
    if (this.instruction.kind === 'float-branch' && !cpu.floatEnabled) cpu.deliverTrap(Trap.FP_DISABLED);
    else super.arrive(cpu);
  }

  proceed(cpu: SparcCpu): void {
    const { instruction } = this;
    const next = cpu.npc;
    // The only branch that is watched at itself is `ba,a`, which has no delay slot.
    let watched = this.watches(isBranch(instruction) ? this.address + instruction.immediate : next);
    // A target that cannot be found again after the slot, or is too wild for an Address, must stay where it is, in npc.
    if (
      watched &&
      !isBranch(instruction) &&
      !(Number.isSafeInteger(next) && targetSurvives(this.transfer, instruction))
    ) {
      this.fireExits(cpu, next);
      cpu.pc = this.address;
      watched = false;
    }
    if (this.emulate(cpu)) {
      if (watched) this.complete(cpu, cpu.pc);
      return;
    }
    const copy = this.space.enterCopy(this, next);
    cpu.pc = copy;
    if (watched) cpu.npc = copy + this.finishOffset;
  }

  /** The target is worked out again, not remembered, since other threads may have passed here between the two traps. */
  override finish(cpu: Cpu): void {
    const { transfer, instruction } = this;
    if (transfer.kind !== 'arithmetic') {
      this.complete(cpu as SparcCpu, this.address - INSTRUCTION_SIZE + transfer.immediate);
      return;
    }
    const { rs1, rs2, immediate } = transfer;
    const base = cpu.address(registerAfter(rs1, transfer, instruction) as number);
    const offset = rs2 === undefined ? immediate : cpu.address(registerAfter(rs2, transfer, instruction) as number);
    this.complete(cpu as SparcCpu, base + offset);
  }

  private watches(target: Address): boolean {
    if (target === this.loopsTo) return true;
    for (let i = 0; i < this.exits.length; i++) {
      // Control may also come to a delay slot by a branch, and then just goes on to the next instruction.
      if (this.exits[i].transfer.kind === 'return' && target === this.address + INSTRUCTION_SIZE) return false;
      if (leavesBy(this.exits[i], target)) return true;
    }
    return false;
  }

  private complete(cpu: SparcCpu, target: Address): void {
    this.fireExits(cpu, target);
    cpu.pc = target;
    cpu.npc = target + INSTRUCTION_SIZE;
    this.closeLoop(cpu, target);
  }

  /** Returns false, having changed nothing, if the instruction is to run out of line. */
  private emulate(cpu: SparcCpu): boolean {
    const { instruction, address } = this;
    switch (instruction.kind) {
      case 'sethi':
        cpu.writeRegister(instruction.rd, instruction.immediate | 0, 0);
        cpu.advance();
        return true;
      case 'call':
        cpu.setAddress(Register.O7, address);
        transferTo(cpu, address + instruction.immediate);
        return true;
      case 'branch':
      case 'float-branch':
      case 'register-branch':
        this.branch(cpu);
        return true;
      case 'arithmetic':
        return this.emulateArithmetic(cpu);
      default:
        return false;
    }
  }

  private branch(cpu: SparcCpu): void {
    const { annul, condition, immediate } = this.instruction;
    const taken = isTaken(cpu, this.instruction);
    if (taken) transferTo(cpu, this.address + immediate);
    else cpu.advance();
    // The annul bit skips the delay slot of a branch that is not taken, and also that of "branch always".
    if (annul && (!taken || condition === ALWAYS)) cpu.advance();
  }

  private emulateArithmetic(cpu: SparcCpu): boolean {
    const { instruction } = this;
    const { op3, rd } = instruction;
    if (readsPc(instruction)) {
      cpu.setAddress(rd, this.address);
      cpu.advance();
      return true;
    }
    if (op3 === Op3.JMPL) {
      addOperands(cpu, instruction);
      // Out of line it takes the alignment trap, before it has stored any address.
      if (operands[0] % INSTRUCTION_SIZE !== 0) return false;
      cpu.setAddress(rd, this.address);
      cpu.advance();
      cpu.writeNpc(operands[0], operands[1]);
      return true;
    }
    // These two could run out of line, and do when they would trap. But nearly every function starts and ends with one.
    if (op3 === Op3.SAVE ? cpu.saveTrap !== NO_TRAP : op3 !== Op3.RESTORE || cpu.restoreTrap !== NO_TRAP) return false;
    addOperands(cpu, instruction);
    if (op3 === Op3.SAVE) cpu.saveWindow();
    else cpu.restoreWindow();
    cpu.writeRegister(rd, operands[0], operands[1]);
    cpu.advance();
    return true;
  }
}

function transferTo(cpu: SparcCpu, target: Address): void {
  cpu.pc = cpu.npc;
  cpu.npc = target;
}

/** Leaves the sum in the first of `operands`. */
function addOperands(cpu: SparcCpu, { rs1, rs2, immediate }: SparcInstruction): void {
  cpu.readRegister(rs1, operands, 0);
  operands[2] = immediate;
  operands[3] = immediate >> 31;
  if (rs2 !== undefined) cpu.readRegister(rs2, operands, 2);
  const low = (operands[0] >>> 0) + (operands[2] >>> 0);
  operands[0] = low;
  operands[1] += operands[3] + (low > 0xffffffff ? 1 : 0);
}

function isTaken(cpu: SparcCpu, { kind, condition, codes, rs1 }: SparcInstruction): boolean {
  if (kind === 'float-branch') return floatConditionHolds(condition, cpu.floatCondition(codes));
  if (kind === 'branch') return integerConditionHolds(condition, cpu.conditionCodes >> (codes === XCC ? 4 : 0));
  cpu.readRegister(rs1, operands, 0);
  return registerConditionHolds(condition, operands[0], operands[1]);
}
