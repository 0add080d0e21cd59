/**
 * Rule 5: every DIF object passes here before it may run, whoever made it.
 *
 * What can be known from the text is checked once, here, so that the VM need not. What depends on values, such as the
 * address of a load or a store, is checked as the code runs: see loads.ts and stores.ts in runtime/.
 */

import type { Difo, DifType, DifVariable } from './difo.js';
import { indexOf, labelOf, MAX_INDEX, Op, opOf, REGISTERS, r1Of, r2Of, rdOf, TupleType } from './encoding.js';
import { hex } from './hex.js';
import { BUILTIN_ARRAYS, BUILTIN_VARIABLES, FIRST_USER_VARIABLE, namesOf, SUBROUTINES } from './numbers.js';
import { formOf, isAssociative, scopeOf } from './operands.js';

export const MAX_INSTRUCTIONS = 1 << 16;
/** In bytes, for a variable or a result. */
export const MAX_VALUE_SIZE = 1 << 22;

const KNOWN_ARRAYS = namesOf(BUILTIN_ARRAYS);
const KNOWN_VARIABLES = namesOf(BUILTIN_VARIABLES);
const KNOWN_SUBROUTINES = namesOf(SUBROUTINES);

/** `pc` is the index of the offending instruction, if the fault lies in one. */
export class DifError extends Error {
  constructor(
    readonly pc: number | undefined,
    reason: string,
  ) {
    super(pc === undefined ? reason : `instruction ${pc}: ${reason}`);
  }
}

type Declared = ReadonlyMap<string, DifVariable>;

/** Throws a DifError at the first thing that is wrong. */
export function validate(difo: Difo): void {
  const { code, strings } = difo;
  if (code.length > MAX_INSTRUCTIONS) throw new DifError(undefined, `more than ${MAX_INSTRUCTIONS} instructions`);
  if (strings.length > 0 && strings.at(-1) !== 0) throw new DifError(undefined, 'the last string has no terminator');
  checkType('the result', difo.returns);
  const declared = checkVariables(difo.variables);
  for (let pc = 0; pc < code.length; pc++) checkInstruction(difo, declared, pc);
  if (code.length === 0 || opOf(code[code.length - 1]) !== Op.Ret) {
    throw new DifError(undefined, 'the last instruction is not ret');
  }
}

function checkInstruction(difo: Difo, declared: Declared, pc: number): void {
  const instruction = difo.code[pc];
  const op = opOf(instruction);
  const [r1, r2, rd, index] = [r1Of(instruction), r2Of(instruction), rdOf(instruction), indexOf(instruction)];

  switch (formOf(op)) {
    case 'binary':
      checkSources(pc, r1, r2);
      checkDestination(pc, rd);
      break;
    case 'unary':
    case 'load':
    case 'store':
      checkSources(pc, r1);
      checkReserved(pc, r2);
      checkDestination(pc, rd);
      break;
    case 'compare':
      checkSources(pc, r1, r2);
      checkReserved(pc, rd);
      break;
    case 'test':
      checkSources(pc, r1);
      checkReserved(pc, r2 | rd);
      break;
    case 'branch':
      checkBranch(pc, labelOf(instruction), difo.code.length);
      break;
    case 'return':
      checkReserved(pc, r1 | r2);
      checkSources(pc, rd);
      break;
    case 'bare':
      checkReserved(pc, r1 | r2 | rd);
      break;
    case 'integer':
      if (index >= difo.integers.length) throw new DifError(pc, `integer ${index} is not in the table`);
      checkDestination(pc, rd);
      break;
    case 'string':
      if (index >= difo.strings.length) throw new DifError(pc, `string ${index} is not in the table`);
      checkDestination(pc, rd);
      break;
    case 'array':
      if (op !== Op.Ldga || !KNOWN_ARRAYS.has(r1)) throw new DifError(pc, `there is no built-in array ${r1}`);
      checkSources(pc, r2);
      checkDestination(pc, rd);
      break;
    case 'get':
      if (op !== Op.Ldgs || !KNOWN_VARIABLES.has(index)) checkDeclared(pc, op, index, declared);
      checkDestination(pc, rd);
      break;
    case 'set':
      if (index < FIRST_USER_VARIABLE) throw new DifError(pc, `store to built-in variable ${hex(index)}`);
      checkDeclared(pc, op, index, declared);
      checkSources(pc, rd);
      break;
    case 'call':
      if (!KNOWN_SUBROUTINES.has(index)) throw new DifError(pc, `there is no subroutine ${index}`);
      checkDestination(pc, rd);
      break;
    case 'push':
      if (op === Op.Pushtv) checkReserved(pc, r1);
      else if (!(r1 in TupleType)) throw new DifError(pc, `there is no type of reference ${r1}`);
      checkSources(pc, r2, rd);
      break;
    default:
      // That includes xlate and xlarg, which a linker must replace before the code runs.
      throw new DifError(pc, `invalid opcode ${op}`);
  }
}

/** Every branch goes forwards, so a DIF object of n instructions ends within n steps. */
function checkBranch(pc: number, target: number, length: number): void {
  if (target >= length) throw new DifError(pc, `branch to ${target}, past the end`);
  if (target <= pc) throw new DifError(pc, `backward branch to ${target}`);
}

/** The VM indexes its register file unchecked, and the trace buffer lies just beyond it. */
function checkSources(pc: number, ...registers: number[]): void {
  for (const register of registers) {
    if (register >= REGISTERS) throw new DifError(pc, `there is no register %r${register}`);
  }
}

function checkDestination(pc: number, register: number): void {
  checkSources(pc, register);
  if (register === 0) throw new DifError(pc, '%r0 cannot be a destination');
}

function checkReserved(pc: number, bits: number): void {
  if (bits !== 0) throw new DifError(pc, 'an unused field is not zero');
}

function checkDeclared(pc: number, op: Op, id: number, declared: Declared): void {
  const name = identify(scopeOf(op), id);
  const variable = declared.get(name);
  if (!variable) throw new DifError(pc, `${name} is not in the table`);
  if (variable.associative !== isAssociative(op)) {
    throw new DifError(pc, `${name} ${variable.associative ? 'is' : 'is not'} an associative array`);
  }
}

function checkVariables(variables: readonly DifVariable[]): Declared {
  const declared = new Map<string, DifVariable>();
  for (const variable of variables) {
    const { id, scope, associative, type } = variable;
    const name = identify(scope, id);
    if (!['global', 'thread', 'local'].includes(scope)) throw new DifError(undefined, `${name} has an unknown scope`);
    if (!isWithin(id, FIRST_USER_VARIABLE, MAX_INDEX)) throw new DifError(undefined, `${name} has an invalid id`);
    if (declared.has(name)) throw new DifError(undefined, `${name} is declared twice`);
    if (associative && scope === 'local') throw new DifError(undefined, `${name} cannot be an associative array`);
    checkType(name, type);
    if (type.size === 0) throw new DifError(undefined, `${name} has no size`);
    declared.set(name, variable);
  }
  return declared;
}

function checkType(owner: string, { kind, size }: DifType): void {
  if (!['scalar', 'string', 'reference'].includes(kind)) throw new DifError(undefined, `${owner} has an unknown type`);
  const valid =
    kind === 'scalar' ? [0, 1, 2, 4, 8].includes(size) : isWithin(size, kind === 'string' ? 1 : 0, MAX_VALUE_SIZE);
  if (!valid) throw new DifError(undefined, `${owner} is a ${kind} of ${size} bytes`);
}

const isWithin = (value: number, least: number, most: number) =>
  Number.isInteger(value) && value >= least && value <= most;
const identify = (scope: string, id: number) => `${scope} variable ${Number.isInteger(id) ? hex(id) : id}`;
