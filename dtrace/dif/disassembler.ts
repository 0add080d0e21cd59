/** Listings of DIF, in the layout of `dtrace -S`. It copes with code that the validator would refuse. */

import type { Difo, DifType, DifVariable } from './difo.js';
import { indexOf, labelOf, Op, opOf, r1Of, r2Of, rdOf, TupleType } from './encoding.js';
import { hex, hexWord } from './hex.js';
import { BUILTIN_ARRAYS, BUILTIN_VARIABLES, namesOf, SUBROUTINES } from './numbers.js';
import { formOf, scopeOf } from './operands.js';

const BUILTIN_NAMES = namesOf({ ...BUILTIN_ARRAYS, ...BUILTIN_VARIABLES });
const SUBROUTINE_NAMES = namesOf(SUBROUTINES);
const SCOPE_TAGS = { global: 'glb', thread: 'tls', local: 'loc' } as const;

/** The whole listing, with the variable table. It starts with an empty line and ends with a newline. */
export function disassemble(difo: Difo): string {
  const lines = ['', `DIFO returns ${describeType(difo.returns)}`, 'OFF OPCODE      INSTRUCTION'];
  difo.code.forEach((instruction, pc) => {
    const word = hexWord(instruction);
    lines.push(`${String(pc).padStart(2, '0')}: ${word}    ${disassembleInstruction(difo, pc)}`);
  });
  if (difo.variables.length > 0) {
    lines.push('', 'NAME             ID   KND SCP FLAG TYPE');
    for (const variable of difo.variables) lines.push(describeVariable(difo, variable));
  }
  return `${lines.join('\n')}\n`;
}

/** One instruction, such as `ldgs DT_VAR(278), %r1`, with any comment after two tabs. */
export function disassembleInstruction(difo: Difo, pc: number): string {
  const instruction = difo.code[pc];
  const op = opOf(instruction);
  if (formOf(op) === undefined) return '(illegal opcode)';
  const text = `${Op[op].toLowerCase().padEnd(4)} ${operands(instruction)}`.trimEnd();
  const note = comment(difo, instruction);
  return note === undefined ? text : `${text}\t\t! ${note}`;
}

function operands(instruction: number): string {
  const op = opOf(instruction);
  const [r1, r2, rd] = [r1Of, r2Of, rdOf].map((field) => `%r${field(instruction)}`);
  const index = indexOf(instruction);
  const type = `DT_TYPE(${r1Of(instruction)})`;
  const byForm = {
    binary: `${r1}, ${r2}, ${rd}`,
    unary: `${r1}, ${rd}`,
    load: `[${r1}], ${rd}`,
    store: `${r1}, [${rd}]`,
    compare: `${r1}, ${r2}`,
    test: r1,
    branch: `${labelOf(instruction)}`,
    return: rd,
    bare: '',
    integer: `DT_INTEGER[${index}], ${rd}`,
    string: `DT_STRING[${index}], ${rd}`,
    array: `DT_VAR(${r1Of(instruction)}), ${r2}, ${rd}`,
    get: `DT_VAR(${index}), ${rd}`,
    set: `${rd}, DT_VAR(${index})`,
    call: `DIF_SUBR(${index}), ${rd}`,
    push: op === Op.Pushtv ? `${type}, ${rd}` : `${type}, ${r2}, ${rd}`,
    translate: `DT_XLREF[${index}], ${rd}`,
  };
  return byForm[formOf(op) ?? 'bare'];
}

function comment(difo: Difo, instruction: number): string | undefined {
  const op = opOf(instruction);
  const index = indexOf(instruction);
  const named = (id: number, name: string | undefined) => name && `DT_VAR(${id}) = "${name}"`;
  switch (formOf(op)) {
    case 'integer':
      return index < difo.integers.length ? hex(difo.integers[index]) : undefined;
    case 'string':
      return index < difo.strings.length ? JSON.stringify(stringAt(difo.strings, index)) : undefined;
    case 'array':
      return named(r1Of(instruction), BUILTIN_NAMES.get(r1Of(instruction)));
    case 'get':
    case 'set': {
      const variable = difo.variables.find(({ id, scope }) => id === index && scope === scopeOf(op));
      return named(index, variable?.name ?? BUILTIN_NAMES.get(index));
    }
    case 'call':
      return SUBROUTINE_NAMES.get(index);
    case 'push':
      return `DT_TYPE(${r1Of(instruction)}) = ${r1Of(instruction) === TupleType.String ? 'string' : 'D type'}`;
    default:
      return undefined;
  }
}

function stringAt(strings: Uint8Array, start: number): string {
  const end = strings.indexOf(0, start);
  return new TextDecoder().decode(strings.subarray(start, end < 0 ? undefined : end));
}

function describeVariable(difo: Difo, { name, id, scope, associative, type }: DifVariable): string {
  const uses = (form: string) =>
    difo.code.some((word) => formOf(opOf(word)) === form && indexOf(word) === id && scopeOf(opOf(word)) === scope);
  const flags = [uses('get') && 'r', uses('set') && 'w'].filter(Boolean).join('/');
  const kind = associative ? 'arr' : 'scl';
  return [
    name.padEnd(16),
    id.toString(16).padEnd(4),
    kind,
    SCOPE_TAGS[scope],
    flags.padEnd(4),
    describeType(type),
  ].join(' ');
}

function describeType({ kind, size }: DifType): string {
  if (kind === 'scalar') return `D type (integer) (size ${size})`;
  return `${kind === 'string' ? 'string' : 'D type'} (unknown) by ref (size ${size})`;
}
