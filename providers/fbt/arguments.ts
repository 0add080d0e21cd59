/** The types of a kernel function's `args[]`, from the image's own types. */
import type { ProbeArgument } from '../../dtrace/probe.js';
import type { TypeEntry, TypeId, TypeTable } from '../../images/types.js';
import type { Convention } from '../patching/convention.js';
import type { Boundary } from '../patching/function-probes.js';

const OFFSET: ProbeArgument = { native: 'int' };

export function typedArguments(
  table: TypeTable,
  convention: Convention,
  name: string,
  boundary: Boundary,
): ProbeArgument[] {
  const type = Object.hasOwn(table.symbols, name) ? underlying(table, table.symbols[name]) : undefined;
  if (type?.kind !== 'function') return boundary === 'return' ? [OFFSET] : [];
  if (boundary === 'return') {
    return fitsRegister(table, type.returns) ? [OFFSET, { native: declare(table, type.returns, '') }] : [OFFSET];
  }

  const result = underlying(table, type.returns);
  const hidden =
    (result.kind === 'struct' || result.kind === 'union') && result.size > convention.largestResult ? 1 : 0;
  // A struct that is passed by value moves all that follow it, so the list ends there.
  const end = type.parameters.findIndex((parameter) => !fitsRegister(table, parameter));
  return type.parameters
    .slice(0, end < 0 ? undefined : end)
    .map((parameter, i) => ({ native: declare(table, parameter, ''), from: i + hidden }));
}

export function underlying(table: TypeTable, id: TypeId): TypeEntry {
  const type = table.types[id];
  return type.kind === 'typedef' || type.kind === 'qualified' ? underlying(table, type.to) : type;
}

export function fitsRegister(table: TypeTable, id: TypeId): boolean {
  const type = underlying(table, id);
  return type.kind === 'pointer' || ((type.kind === 'integer' || type.kind === 'enum') && type.size <= 8);
}

/** C declares inside out: `inner` is what has been built so far around the missing name. */
export function declare(table: TypeTable, id: TypeId, inner: string): string {
  const type = table.types[id];
  const around = (specifier: string) => `${specifier} ${inner}`.trim();
  const bound = inner.startsWith('*') ? `(${inner})` : inner;
  switch (type.kind) {
    case 'pointer':
      return declare(table, type.to, `*${inner}`);
    case 'array':
      return declare(table, type.of, `${bound}[${type.length}]`);
    case 'function':
      return declare(table, type.returns, `${bound}()`);
    case 'qualified': {
      const target = declare(table, type.to, inner);
      return type.qualifier === 'const' && table.types[type.to].kind !== 'pointer' ? `const ${target}` : target;
    }
    case 'struct':
    case 'union':
      return around(type.name ? `${type.kind} ${type.name}` : 'void');
    case 'enum':
      return around(type.name ? `enum ${type.name}` : 'int');
    case 'void':
      return around('void');
    default:
      return around(type.name);
  }
}
