/**
 * Whether SPARC code has a register window of its own at some instruction, which decides where its caller is. SPARC
 * compilers leave call frame information out unless asked, so this mostly has to read the code.
 */
import type { Address } from '../../emulator/cpu.js';
import { Register } from '../../emulator/sparc/cpu.js';
import {
  ALWAYS,
  decodeSparc,
  INSTRUCTION_SIZE,
  isArithmetic,
  isBranch,
  isDelayed,
  Op3,
  type SparcInstruction,
  wordAt,
  writesRd,
} from '../../emulator/sparc/decode.js';
import type { Text } from './module.js';

const FURTHEST_LOOK = 256;

function instructionAt(code: Text, address: Address): SparcInstruction | undefined {
  const bytes = code.bytesAt(address, INSTRUCTION_SIZE);
  return bytes && decodeSparc(wordAt(bytes, 0));
}

function runsDelaySlot(instruction: SparcInstruction): boolean {
  return isDelayed(instruction) && !(isBranch(instruction) && instruction.annul);
}

/** Undefined if the code does not show it. */
export function hasOwnWindow(code: Text, pc: Address): boolean | undefined {
  const previous = instructionAt(code, pc - INSTRUCTION_SIZE);
  // The delay slot of `return` runs in the caller's window, and not even .eh_frame always says so.
  if (previous && isArithmetic(previous, Op3.RETURN)) return false;
  const rule = code.ruleAt(pc);
  if (rule) return rule.windowSaved;
  const start = code.symbolAt(pc)?.address;
  const inDelaySlot = previous !== undefined && pc !== start && runsDelaySlot(previous);
  return lookAhead(code, inDelaySlot ? pc - INSTRUCTION_SIZE : pc) ?? lookBack(code, start, pc);
}

/**
 * Position-independent code learns its own address by calling `retl; add %o7, ...`, which even a function without a
 * window may do.
 */
export function callsForOwnAddress(code: Text, address: Address): boolean {
  const call = instructionAt(code, address);
  if (call?.kind !== 'call') return false;
  const first = instructionAt(code, address + call.immediate);
  const second = instructionAt(code, address + call.immediate + INSTRUCTION_SIZE);
  return (
    !!first && !!second && isArithmetic(first, Op3.JMPL) && first.rs1 === Register.O7 && second.rs1 === Register.O7
  );
}

/**
 * Every path onwards from an instruction agrees on the answer, so one path is enough. What lies before it in memory is
 * a worse guide: a function's early exit, which needs no window, often stands after its `save`.
 */
function lookAhead(code: Text, from: Address): boolean | undefined {
  for (let at = from, steps = 0; steps < FURTHEST_LOOK; steps++) {
    const instruction = instructionAt(code, at);
    const slot = instruction && isDelayed(instruction) ? instructionAt(code, at + INSTRUCTION_SIZE) : undefined;
    if (!instruction || instruction.kind === 'illegal') return undefined;
    const shown = shownBy(instruction) ?? (slot && runsDelaySlot(instruction) ? shownBy(slot) : undefined);
    if (shown !== undefined) return shown;

    const isJump = isArithmetic(instruction, Op3.JMPL);
    const isCall = instruction.kind === 'call' ? !callsForOwnAddress(code, at) : isJump && instruction.rd !== 0;
    // A tail call from a function without a window puts %o7 back in its delay slot.
    if (isCall) return !(slot && writesRd(slot) && slot.rd === Register.O7);
    if (isJump) return instruction.rs1 === Register.O7 ? false : undefined;
    if (instruction.kind === 'branch' && instruction.condition === ALWAYS) at += instruction.immediate;
    else at += (slot ? 2 : 1) * INSTRUCTION_SIZE;
  }
  return undefined;
}

function shownBy(instruction: SparcInstruction): boolean | undefined {
  if (isArithmetic(instruction, Op3.SAVE)) return false;
  if (isArithmetic(instruction, Op3.RESTORE) || isArithmetic(instruction, Op3.RETURN)) return true;
  // Without a window, the %l and %i registers are the caller's.
  return writesRd(instruction) && instruction.rd >= Register.L0 ? true : undefined;
}

function lookBack(code: Text, start: Address | undefined, pc: Address): boolean | undefined {
  if (start === undefined) return undefined;
  for (let at = start; at < pc; at += INSTRUCTION_SIZE) {
    const instruction = instructionAt(code, at);
    if (instruction && isArithmetic(instruction, Op3.SAVE)) return true;
  }
  return false;
}
