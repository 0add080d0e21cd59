/** The D library of dtrace/lib/. A script pays only for the definitions that it names. */
import { DEFINITIONS, type Definition } from '../lib/index.js';
import { Context } from './check/context.js';
import { typeOfName } from './check/declarators.js';
import { Environment, type LazyLibrary } from './environment.js';
import { Diagnostic, fail } from './errors.js';
import { Macros } from './macros.js';
import { Pragmas } from './pragmas.js';
import { define, lexerHost } from './reader.js';
import type { CompilerSettings } from './settings.js';
import { Source } from './source.js';
import type { LexerHost } from './syntax/lexer.js';
import { parseItems, parseTypeName } from './syntax/parser.js';
import { BASIC_TYPES, INTRINSIC_TYPEDEFS } from './types/intrinsics.js';
import type { KernelTypeTable } from './types/kernel.js';
import type { Type } from './types/type.js';

export class Library implements LazyLibrary {
  readonly environment: Environment;
  readonly #host: LexerHost;
  readonly #loaded = new Set<Definition>();
  readonly #types: Map<string, Type>;
  readonly #added: readonly Definition[];

  constructor(settings: CompilerSettings, kernel: KernelTypeTable) {
    this.environment = new Environment(settings, kernel, this);
    this.#host = lexerHost(this.environment, new Macros(settings), new Pragmas(this.environment));
    this.#added = (settings.libraries ?? []).map(({ name, text }) => ({ file: name, line: 1, text }));
    this.#types = new Map([...BASIC_TYPES, ...INTRINSIC_TYPEDEFS, ['string', this.environment.string]]);
  }

  has(key: string): boolean {
    if (key.startsWith('type ') && this.#added.length > 0 && this.environment.types.has(key.slice('type '.length)))
      return true;
    return DEFINITIONS.has(key) && !this.environment.settings.options.nolibs;
  }

  names(kind: 'name' | 'type'): string[] {
    return [...DEFINITIONS.keys()].filter((key) => key.startsWith(`${kind} `)).map((key) => key.slice(kind.length + 1));
  }

  load(key: string): void {
    const definitions = this.has(key) && DEFINITIONS.get(key);
    if (!definitions) return;
    if (key.startsWith('name ')) this.#defineFirstThatFits(definitions);
    else for (const definition of definitions) this.#define(definition);
  }

  /** Unlike the built-in definitions, these are all compiled before any script is. */
  defineAdded(): void {
    for (const definition of this.#added) this.#define(definition);
  }

  /** An inline may have further definitions, for older kernels that lack a member which the first one reads. */
  #defineFirstThatFits([first, ...others]: readonly Definition[]): void {
    try {
      this.#define(first);
    } catch (error) {
      if (others.length === 0 || !(error instanceof Diagnostic)) throw error;
      this.#defineFirstThatFits(others);
    }
  }

  #define(definition: Definition): void {
    if (this.#loaded.has(definition)) return;
    this.#loaded.add(definition);
    const source = new Source(definition.text);
    source.renumber(0, definition.line, definition.file);
    for (const item of parseItems(source, this.#host, false)) define(this.environment, item);
  }

  /** For the prototypes of built-in functions, and the arguments of probes. No script's declarations affect it. */
  typeFromText(text: string): Type {
    const type = this.#types.get(text) ?? this.typeIn(this.environment, text);
    this.#types.set(text, type);
    return type;
  }

  /** The text may come from a traced program, so it has no macros and no pragmas. */
  typeIn(environment: Environment, text: string): Type {
    const host = { ...this.#host, isTypeName: (name: string) => environment.isTypeName(name) };
    const node = /[#${]/.test(text) ? undefined : parseTypeName(new Source(text), host);
    return typeOfName(new Context(environment), node ?? fail('D_SYNTAX', 'this is not the name of a type', undefined));
  }
}
