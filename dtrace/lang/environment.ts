/**
 * Every name that has been declared. A consumer's scripts share one Environment and the D library has another, so a
 * script may reuse one of the library's names without changing what the library means by it.
 */
import { MAX_INDEX } from '../dif/encoding.js';
import { FIRST_USER_VARIABLE } from '../dif/numbers.js';
import { D_VERSIONS } from '../options.js';
import { BUILTINS, type Builtin } from './builtins.js';
import { fail } from './errors.js';
import type { AggregationSymbol, Enumerator, Inline, Scope, Translator, Variable } from './ir.js';
import type { CompilerSettings } from './settings.js';
import type { Span } from './source.js';
import { STABLE } from './stability.js';
import { INTRINSIC_TYPEDEFS } from './types/intrinsics.js';
import type { KernelTypeTable } from './types/kernel.js';
import { ProgramTypeTables } from './types/programs.js';
import type { Composite, Type } from './types/type.js';

export type Global = Variable | Inline | Enumerator;

export interface ArgumentTypes {
  readonly native: Type;
  readonly translated: Type | undefined;
  readonly from: number;
}

export interface ProbePrototype {
  readonly inputs: readonly Type[];
  readonly outputs: readonly ArgumentTypes[];
  readonly span: Span;
}

/** The D library. It compiles a definition when that is first asked for. */
export interface LazyLibrary {
  readonly environment: Environment;
  /** `key` is "name NAME", "type NAME" or "translator TAG". */
  has(key: string): boolean;
  load(key: string): void;
  names(kind: 'name' | 'type'): string[];
  typeFromText(text: string): Type;
  typeIn(environment: Environment, text: string): Type;
}

/** What scripts from other systems call the kernel before a backquote. */
const KERNEL_MODULES = new Set(['', 'kernel', 'unix', 'genunix', 'vmlinux']);

export class Environment {
  /** Typedefs by name, and tags as "struct name". */
  readonly types = new Map<string, Type>();
  readonly globals = new Map<string, Global>();
  readonly threadLocals = new Map<string, Variable>();
  readonly clauseLocals = new Map<string, Variable>();
  /** Declared `extern`: the types of kernel symbols. */
  readonly externals = new Map<string, Type>();
  readonly aggregations = new Map<string, AggregationSymbol>();
  /** By the tag of the struct or union that they make. */
  readonly translators = new Map<string, Translator[]>();
  /** Declared providers, with the arguments of each probe. */
  readonly providers = new Map<string, Map<string, ProbePrototype>>();
  readonly string: Type;
  readonly programs: ProgramTypeTables;
  readonly #nextId = { global: FIRST_USER_VARIABLE, thread: FIRST_USER_VARIABLE, local: FIRST_USER_VARIABLE };
  #serial = 0;
  #definedAggregations = 0;

  constructor(
    readonly settings: CompilerSettings,
    readonly kernel: KernelTypeTable,
    readonly library: LazyLibrary,
  ) {
    this.programs = new ProgramTypeTables(settings);
    this.string = {
      kind: 'string',
      get size() {
        return settings.options.strsize;
      },
    };
  }

  isKernelModule(module: string): boolean {
    return KERNEL_MODULES.has(module) || module === this.settings.target.kernelModule;
  }

  /** Whether a word is a typedef's name here. It compiles nothing, since the lexer asks about every word. */
  isTypeName(name: string): boolean {
    if (name.includes('`')) return this.findType(name) !== undefined;
    if (this.globals.has(name)) return false;
    return (
      this.types.has(name) || INTRINSIC_TYPEDEFS.has(name) || this.library.has(`type ${name}`) || this.kernel.has(name)
    );
  }

  /** A script's own types hide D's, and D's hide the kernel's, which a backquote always reaches. */
  findType(name: string): Type | undefined {
    if (/^(\w+ )?pid\d*`/.test(name)) return this.programs.find(name);
    const scoped = /^(\w+ )?(\w*)`(\w+)$/.exec(name);
    if (scoped) {
      const [, keyword = '', module, bare] = scoped;
      if (module === 'D' || module === 'C') return this.findType(keyword + bare);
      return this.isKernelModule(module) ? this.kernel.find(keyword + bare) : undefined;
    }
    const own = this.types.get(name) ?? INTRINSIC_TYPEDEFS.get(name);
    if (own) return own;
    this.library.load(`type ${name}`);
    return this.library.environment.types.get(name) ?? this.kernel.find(name);
  }

  /** A script that is bound to a version of D does not see later additions, and so may use their names for its own. */
  findBuiltin(name: string): Builtin | undefined {
    const builtin = BUILTINS.get(name);
    const { version } = this.settings.options;
    if (!builtin || version === undefined || this === this.library.environment) return builtin;
    return D_VERSIONS.indexOf(builtin.since) <= D_VERSIONS.indexOf(version) ? builtin : undefined;
  }

  findGlobal(name: string): Global | undefined {
    const own = this.globals.get(name);
    if (own) return own;
    this.library.load(`name ${name}`);
    return this.library.environment.globals.get(name);
  }

  translatorsTo({ tag }: Composite): Translator[] {
    this.library.load(`translator ${tag}`);
    const { environment } = this.library;
    const inherited = environment === this ? undefined : environment.translators.get(tag);
    return [...(this.translators.get(tag) ?? []), ...(inherited ?? [])];
  }

  tableOf(scope: Scope): Map<string, Global> {
    if (scope === 'global') return this.globals;
    return scope === 'thread' ? this.threadLocals : this.clauseLocals;
  }

  createVariable(scope: Scope, name: string, type: Type, keys: readonly Type[] | undefined, span: Span): Variable {
    const id = this.#nextId[scope]++;
    if (id > MAX_INDEX)
      fail('D_ID_OFLOW', `cannot create ${name}: limit on number of ${scope} variables exceeded`, span);
    const variable: Variable = { kind: 'variable', name, id, scope, type, keys, attributes: STABLE };
    this.tableOf(scope).set(name, variable);
    return variable;
  }

  /** A clause-local variable of the compiler's own. No script can name it, because of the "%". */
  temporary(name: string, type: Type, span: Span): Variable {
    return this.clauseLocals.get(`%${name}`) ?? this.createVariable('local', `%${name}`, type, undefined, span);
  }

  /** A number that has not been given before, from 1. */
  nextSerial(): number {
    return ++this.#serial;
  }

  nextAggregationId(): number {
    return ++this.#definedAggregations;
  }
}
