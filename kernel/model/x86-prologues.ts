/** Finds the caller of x86-64 code that has no call frame information, from the shape of the code itself. */
import type { Address } from '../../emulator/cpu.js';
import { decodeX86, type X86Instruction } from '../../emulator/x86/decode.js';
import type { FrameRule } from '../../images/elf/cfi.js';
import type { ModuleSymbol, Text } from './module.js';
import { remembered } from './remembered.js';

/** DWARF's numbers. */
const [RBP, RSP] = [6, 7];

const AT_ENTRY: FrameRule = {
  cfaRegister: RSP,
  cfaOffset: 8,
  cfaExpression: undefined,
  returnAddress: { kind: 'stack', offset: -8 },
  saved: [],
  windowSaved: false,
};
const AFTER_PUSH: FrameRule = { ...AT_ENTRY, cfaOffset: 16 };

/** Where the function has put the other registers that it must preserve is not known. */
const WITH_FRAME_POINTER: FrameRule = {
  ...AFTER_PUSH,
  cfaRegister: RBP,
  saved: [
    { register: RBP, place: { kind: 'stack', offset: -16 } },
    ...[3, 12, 13, 14, 15].map((register) => ({ register, place: { kind: 'none' } as const })),
  ],
};

const ENDBR64 = [0xf3, 0x0f, 0x1e, 0xfa];
const PUSH_RBP = [0x55];
const MOV_RSP_TO_RBP = [0x48, 0x89, 0xe5];
const POP_RBP = [0x5d];
const LEAVE = [0xc9];
const RET = [0xc3];

const LONGEST_INSTRUCTION = 15;
const LONGEST_CALL = 8;
/** A compiler may put other instructions among those of the prologue, but not many. */
const LONGEST_PROLOGUE = 64;

/** The rule that the function's first instructions show to hold at `pc`, if they show one. */
function ruleByPrologue(code: Text, pc: Address, called: boolean): FrameRule | undefined {
  if (!called && code.holds(pc, RET)) return AT_ENTRY;
  const symbol = code.symbolAt(called ? pc - 1 : pc);
  if (!symbol) return undefined;
  const start = symbol.address + (code.holds(symbol.address, ENDBR64) ? ENDBR64.length : 0);
  if (pc <= start) return AT_ENTRY;

  let pushedAt: Address | undefined;
  for (let at = start; at < pc && at < start + LONGEST_PROLOGUE; ) {
    if (pushedAt !== undefined && code.holds(at, MOV_RSP_TO_RBP)) {
      return called || !hasLeftFrame(code, pc, symbol) ? WITH_FRAME_POINTER : undefined;
    }
    if (code.holds(at, PUSH_RBP)) pushedAt = at;
    const instruction = instructionAt(code, at, pc);
    if (instruction?.flow !== 'next') return undefined;
    at += instruction.length;
  }
  return pushedAt === start && pc === start + PUSH_RBP.length ? AFTER_PUSH : undefined;
}

/** Whether the function is on its way out, with no `pop %rbp` or `leave` still to come. */
function hasLeftFrame(code: Text, pc: Address, { address, size }: ModuleSymbol): boolean {
  for (let at = pc; at < pc + LONGEST_PROLOGUE && !code.holds(at, POP_RBP) && !code.holds(at, LEAVE); ) {
    const instruction = instructionAt(code, at, address + size);
    if (!instruction) return false;
    at += instruction.length;
    const target = at + instruction.immediate;
    if (instruction.flow === 'jump') return target < address || target >= address + size;
    if (instruction.flow !== 'next') return instruction.flow === 'return';
  }
  return false;
}

function instructionAt(code: Text, address: Address, end: Address): X86Instruction | undefined {
  const bytes = code.bytesAt(address, Math.max(Math.min(LONGEST_INSTRUCTION, end - address), 0));
  return bytes && decodeX86(bytes, 0, bytes.length);
}

/** `called` says that `pc` is a return address. What the rule leads to must pass `confirmsGuess`. */
export function guessRule(code: Text, pc: Address, called: boolean): FrameRule {
  return ruleByPrologue(code, pc, called) ?? WITH_FRAME_POINTER;
}

/**
 * A return address comes straight after a call. If the function is not seen to keep a frame pointer, %rbp may be that
 * of some outer frame, so the call must also be one of this very function. With no symbol, that cannot be asked.
 */
export function confirmsGuess(code: Text, pc: Address, called: boolean, returnAddress: Address): boolean {
  const start = (called ? startIfCalled : startIfNotCalled)(code, pc);
  const calls = callsBefore(code, returnAddress);
  return start === undefined ? calls.length > 0 : calls.includes(start);
}

function startWithoutPrologue(code: Text, pc: Address, called: boolean): Address | undefined {
  return ruleByPrologue(code, pc, called) ? undefined : code.symbolAt(called ? pc - 1 : pc)?.address;
}

const startIfCalled = remembered((code, pc) => startWithoutPrologue(code, pc, true));
const startIfNotCalled = remembered((code, pc) => startWithoutPrologue(code, pc, false));

/** The target of each call that could end at an address. That of an indirect one is undefined. */
const callsBefore = remembered((code, end) => {
  const targets: (Address | undefined)[] = [];
  for (let length = 2; length <= LONGEST_CALL; length++) {
    const call = instructionAt(code, end - length, end);
    if (call?.length !== length) continue;
    if (call.flow === 'indirect-call') targets.push(undefined);
    if (call.flow === 'call') targets.push(end + call.immediate);
  }
  return targets;
});
