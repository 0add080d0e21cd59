/** SPARC V9 instructions, as site analysis sees them: a control transfer and its delay slot make one step. */
import type { Address } from '../../../emulator/cpu.js';
import { Register } from '../../../emulator/sparc/cpu.js';
import {
  ALWAYS,
  decodeSparc,
  INSTRUCTION_SIZE,
  isArithmetic,
  isBranch,
  isDelayed,
  NEVER,
  NOP,
  Op3,
  readsPc,
  type SparcInstruction,
  wordAt,
  writesRd,
} from '../../../emulator/sparc/decode.js';
import type { Code } from '../code.js';
import type { Flow, Reader, Step } from '../reader.js';
import { evaluate, pcThunkRegister } from './constants.js';

/** A call leaves its own address in %o7, so the callee returns this far beyond it. */
export const RETURN_OFFSET = 2 * INSTRUCTION_SIZE;

const COUPLE = 'it is part of a control-transfer couple';

function instructionAt(code: Code, address: Address): SparcInstruction | undefined {
  const region = code.regionAt(address);
  return region && decodeSparc(wordAt(region.bytes, address - region.start));
}

/** Whether a `jmpl` or `return` goes back to the caller: `ret`, `retl` or `return %i7 + 8`. */
export function isReturn(transfer: SparcInstruction): boolean {
  const { rd, rs1, rs2, immediate } = transfer;
  if (isArithmetic(transfer, Op3.RETURN)) return true;
  const linked = rs1 === Register.O7 || rs1 === Register.I7;
  return isArithmetic(transfer, Op3.JMPL) && rd === 0 && linked && rs2 === undefined && immediate === RETURN_OFFSET;
}

/**
 * Where the value of a register that a transfer used is to be found once its delay slot has run, or undefined if the
 * value is gone by then.
 */
export function registerAfter(
  register: number,
  transfer: SparcInstruction,
  slot: SparcInstruction,
): number | undefined {
  const turns = Number(isArithmetic(transfer, Op3.RETURN)) + Number(isArithmetic(slot, Op3.RESTORE));
  if (register === Register.G0) return register;
  if (turns > 1 || isArithmetic(slot, Op3.SAVE)) return undefined;
  if (isArithmetic(transfer, Op3.JMPL) && transfer.rd === register) return undefined;
  let after = register;
  if (turns === 1 && register >= Register.O0) {
    if (register < Register.I0) return undefined;
    after = register - Register.I0 + Register.O0;
  }
  // `ldd` writes a pair of registers.
  const pair = slot.kind === 'memory' && (slot.op3 & 0b101111) === 0b000011;
  return writesRd(slot) && (slot.rd === after || (pair && slot.rd + 1 === after)) ? undefined : after;
}

/** Whether the target of a transfer can still be worked out once its delay slot has run. */
export function targetSurvives(transfer: SparcInstruction, slot: SparcInstruction): boolean {
  if (transfer.kind !== 'arithmetic') return true;
  if (registerAfter(transfer.rs1, transfer, slot) === undefined) return false;
  return transfer.rs2 === undefined || registerAfter(transfer.rs2, transfer, slot) !== undefined;
}

function whyUnwatchable(transfer: SparcInstruction, slot: SparcInstruction): string | undefined {
  if (readsPc(slot) || isArithmetic(slot, Op3.TCC)) return 'its delay slot reads %pc or traps';
  if (targetSurvives(transfer, slot)) return undefined;
  // A jump has no value to wait for, so it can be watched before its delay slot, if the window is the same.
  const early = !isReturn(transfer) && !isArithmetic(slot, Op3.RESTORE) && !isArithmetic(slot, Op3.SAVE);
  return early ? undefined : 'its delay slot overwrites its target';
}

/** A call whose delay slot gives back the window, or the caller's own return address, never comes back. */
function isTailCall(slot: SparcInstruction): boolean {
  return isArithmetic(slot, Op3.RESTORE) || (writesRd(slot) && slot.rd === Register.O7 && !adjustsReturn(slot));
}

/** `add %o7, n, %o7` in a call's delay slot makes the callee return somewhere else. */
function adjustsReturn(slot: SparcInstruction): boolean {
  return isArithmetic(slot, Op3.ADD) && slot.rd === Register.O7 && slot.rs1 === Register.O7 && slot.rs2 === undefined;
}

function flowOf(transfer: SparcInstruction, slot: SparcInstruction): Flow {
  if (transfer.kind === 'call') return isTailCall(slot) ? 'jump' : 'call';
  if (isBranch(transfer)) {
    if (transfer.condition === NEVER) return 'next';
    return transfer.condition === ALWAYS ? 'jump' : 'branch';
  }
  if (isReturn(transfer)) return 'return';
  return transfer.rd === Register.G0 || isTailCall(slot) ? 'indirect-jump' : 'indirect-call';
}

function plainStep(address: Address, instruction: SparcInstruction): Step {
  const padding = instruction.word === NOP || instruction.word === 0;
  let flow: Flow = isArithmetic(instruction, Op3.TCC) ? 'trap' : 'next';
  let unmovable: string | undefined;
  if (instruction.kind === 'illegal') unmovable = 'it is illegal, so it may be data';
  if (isArithmetic(instruction, Op3.DONE)) unmovable = 'it returns from a trap';
  if (unmovable) flow = 'stop';
  return { address, length: INSTRUCTION_SIZE, flow, next: address + INSTRUCTION_SIZE, padding, unmovable };
}

function onlyNops(code: Code, start: Address, end: Address): boolean {
  let address = start;
  while (address < end && instructionAt(code, address)?.word === NOP) address += INSTRUCTION_SIZE;
  return address === end && end > start;
}

function transferStep(code: Code, address: Address, end: Address, transfer: SparcInstruction): Step | undefined {
  const slotAddress = address + INSTRUCTION_SIZE;
  const step = {
    address,
    length: INSTRUCTION_SIZE,
    target: transfer.kind === 'arithmetic' ? undefined : address + transfer.immediate,
    next: address + RETURN_OFFSET,
    padding: false,
  };
  // `ba,a` and `bn,a` never run their delay slot, so it need not be an instruction.
  if (isBranch(transfer) && transfer.annul && (transfer.condition === ALWAYS || transfer.condition === NEVER)) {
    const flow = transfer.condition === ALWAYS ? 'jump' : 'next';
    // An assembler fills a long gap with nops, and a branch over them.
    const padding = flow === 'jump' && transfer.immediate > 0 && onlyNops(code, slotAddress, step.target as Address);
    return { ...step, flow, padding };
  }
  const slot = slotAddress + INSTRUCTION_SIZE <= end ? instructionAt(code, slotAddress) : undefined;
  if (!slot || slot.kind === 'illegal') return undefined;
  const delaySlot = { address: slotAddress, length: INSTRUCTION_SIZE };
  if (isDelayed(slot) || isArithmetic(slot, Op3.DONE)) {
    return { ...step, flow: 'stop', lost: true, unmovable: COUPLE, delaySlot: { ...delaySlot, unmovable: COUPLE } };
  }
  const thunk = transfer.kind === 'call' && pcThunkRegister(code, address + transfer.immediate) !== undefined;
  const flow = thunk ? 'call' : flowOf(transfer, slot);
  if ((flow === 'call' || flow === 'indirect-call') && !thunk && adjustsReturn(slot)) step.next += slot.immediate;
  return { ...step, flow, delaySlot, unwatchable: whyUnwatchable(transfer, slot) };
}

export const sparcReader: Reader = {
  alignment: INSTRUCTION_SIZE,
  littleEndian: false,
  tableFormats: [
    { size: 8, relative: false },
    { size: 4, relative: false },
    { size: 4, relative: true },
  ],

  step(code, address, end) {
    if (address % INSTRUCTION_SIZE !== 0 || address + INSTRUCTION_SIZE > end) return undefined;
    const instruction = instructionAt(code, address);
    if (!instruction) return undefined;
    return isDelayed(instruction) ? transferStep(code, address, end, instruction) : plainStep(address, instruction);
  },

  possibleJumps(bytes, listener) {
    for (let at = 0; at + INSTRUCTION_SIZE <= bytes.length; at += INSTRUCTION_SIZE) {
      // Arithmetic, loads and stores start with a 1.
      const instruction = bytes[at] < 0x80 ? decodeSparc(wordAt(bytes, at)) : undefined;
      if (instruction && (instruction.kind === 'call' || isBranch(instruction))) listener(at + instruction.immediate);
    }
  },

  evaluate(code, step, constants, listener) {
    const instruction = instructionAt(code, step.address) as SparcInstruction;
    const slot = step.delaySlot && instructionAt(code, step.delaySlot.address);
    evaluate(instruction, step.address, constants, listener);
    // An annulled slot runs only if the branch is taken.
    const taken = step.flow === 'branch' ? constants.slice() : constants;
    if (slot) evaluate(slot, step.address + INSTRUCTION_SIZE, taken, listener);
    if (slot && taken !== constants && !instruction.annul) Object.assign(constants, taken);
    const loaded = step.flow === 'call' ? pcThunkRegister(code, step.target as Address) : undefined;
    if (loaded !== undefined) constants[loaded] += step.address;
    return taken;
  },
};
