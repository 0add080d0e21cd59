/** The types of traced programs, which a script names as pid`TYPE, pid123`TYPE or pid`MODULE`TYPE. */
import type { KernelTypes } from '../../target.js';
import type { CompilerSettings } from '../settings.js';
import { KernelTypeTable } from './kernel.js';
import type { Type } from './type.js';

const SCOPED = /^(\w+ )?pid(\d*)`(?:([\w.]+)`)?(\w+)$/;

export class ProgramTypeTables {
  readonly #tables = new WeakMap<KernelTypes, KernelTypeTable>();

  constructor(private readonly settings: CompilerSettings) {}

  /** Every pointer in such a type leads into the process. */
  tableOf(types: KernelTypes): KernelTypeTable {
    const table = this.#tables.get(types) ?? new KernelTypeTable(() => types, true);
    this.#tables.set(types, table);
    return table;
  }

  /** The program is searched first, and then its libraries. */
  find(text: string): Type | undefined {
    const [, keyword = '', pid, module = '', name] = SCOPED.exec(text) ?? [];
    if (name === undefined) return undefined;
    for (const types of this.#typesOf(this.#processOf(pid), module)) {
      const table = this.tableOf(types);
      const found = table.find(keyword + name) ?? findInCpp(table, keyword, name);
      if (found) return found;
    }
    return undefined;
  }

  /** Why `find` may have found nothing, for a name that is meant for it. */
  hint(text: string): string | undefined {
    const [, , pid, module = '', name] = SCOPED.exec(text) ?? [];
    if (name === undefined) return undefined;
    const process = this.#processOf(pid);
    if (process === 0) return 'pid` means the process of -c or -p, and there is none';
    if (this.settings.mayGrab?.(process) === false) return `process ${process} is not one of this user's`;
    const [any] = this.#typesOf(process, module);
    return any ? `process ${process} has no type ${name}` : `no types are known of process ${process}: compile with -g`;
  }

  #processOf(digits: string): number {
    return Number(digits || (this.settings.macroVariables?.target ?? 0));
  }

  #typesOf(pid: number, module: string): Iterable<KernelTypes> {
    const { target, mayGrab } = this.settings;
    return mayGrab?.(pid) === false ? [] : (target.programTypes?.(pid, module) ?? []);
  }
}

/** C++ and Rust need no keyword. D has no way to write a namespace, so a name will do if only one has it. */
function findInCpp(table: KernelTypeTable, keyword: string, name: string): Type | undefined {
  const tags = [...table.names.keys()].filter((each) => each.startsWith(keyword));
  const [outermost, nested] = [' ', '::'].map((before) => tags.filter((each) => each.endsWith(before + name)));
  const [only, ...others] = outermost.length > 0 ? outermost : nested;
  return only && others.length === 0 ? table.find(only) : undefined;
}
