/** The types of `args[]` for a function that was compiled with -g. */
import type { ProbeArgument } from '../../dtrace/probe.js';
import type { ProgramTypes, Prototype } from '../../images/elf/dwarf/program.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import type { TypeId } from '../../images/types.js';
import { declare, fitsRegister, underlying } from '../fbt/arguments.js';
import type { Convention } from '../patching/convention.js';
import type { Boundary } from '../patching/function-probes.js';

const OFFSET: ProbeArgument = { native: 'int' };

export function typedArguments(
  types: ProgramTypes | undefined,
  convention: Convention,
  symbol: ElfSymbol,
  boundary: Boundary,
): ProbeArgument[] {
  const prototype = types?.prototypeOf(symbol);
  if (!types || !prototype) return [];
  const { table } = types;
  const typed = (id: TypeId): ProbeArgument => {
    const native = declare(table, id, '');
    return underlying(table, id).kind === 'float'
      ? { native, unavailable: 'it is in a floating-point register, which D cannot read' }
      : { native, ofProgram: { types: table, id } };
  };
  const isFloat = (id: TypeId) => {
    const type = underlying(table, id);
    return type.kind === 'float' && type.size <= 8;
  };
  const isScalar = (id: TypeId) => fitsRegister(table, id) || isFloat(id);
  if (boundary === 'return') return isScalar(prototype.returns) ? [OFFSET, typed(prototype.returns)] : [OFFSET];

  const list: ProbeArgument[] = [];
  let from = firstSlot(types, prototype, convention);
  let floats = 0;
  for (const { name, type } of prototype.parameters) {
    // A struct that is passed by value moves all that follow it, so the list ends there.
    if (from === undefined || !isScalar(type)) break;
    list.push({ ...typed(type), name, from });
    if (!isFloat(type)) from++;
    else if (convention.floatRegisters === 0) from++;
    else if (++floats > convention.floatRegisters) break;
  }
  return list;
}

/** Undefined if it cannot be told whether a pointer to the result comes first. */
function firstSlot({ table }: ProgramTypes, { returns, isC }: Prototype, convention: Convention): number | undefined {
  const result = underlying(table, returns);
  if (result.kind !== 'struct' && result.kind !== 'union' && result.kind !== 'array') return 0;
  if (result.kind !== 'array' && result.size > convention.largestResult) return 1;
  return isC ? 0 : undefined;
}
