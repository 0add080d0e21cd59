/**
 * The D compiler. Text passes through these, in order:
 *
 *   decode.ts        bytes to clean text
 *   preprocessor/    under -C only
 *   syntax/          tokens, then a tree by grammar.ne, one top-level item at a time
 *   check/           names and types: declarations as they are read, and clauses once all is read (see ir.ts)
 *   branches.ts      if and else
 *   actions/         statements to the Program's actions
 *   codegen/         each of their expressions to a DIF object
 */
import { ProviderError } from '../probe.js';
import type { Clause, Program } from '../program.js';
import { withoutDoubles } from '../synonyms.js';
import { Values } from './actions/values.js';
import { Context } from './check/context.js';
import { compileClause } from './clause.js';
import { decode } from './decode.js';
import { MatchedProbes, readDescription } from './descriptions.js';
import { Environment } from './environment.js';
import { CompileError, Diagnostic, fail } from './errors.js';
import { declaredProbes } from './interfaces.js';
import { Library } from './library.js';
import { inOrderOfDependence, type LibraryFiles, SYSTEM_LIBRARIES } from './library-order.js';
import { MAX_SOURCE_SIZE } from './limits.js';
import { Macros } from './macros.js';
import { Pragmas } from './pragmas.js';
import { preprocess } from './preprocessor/preprocessor.js';
import { define, lexerHost } from './reader.js';
import type { CompilerSettings, SourceInput, SourceKind } from './settings.js';
import { Source } from './source.js';
import { STANDARD, weakest } from './stability.js';
import type * as ast from './syntax/ast.js';
import { parseItems } from './syntax/parser.js';
import { KernelTypeTable } from './types/kernel.js';

export { CompileError } from './errors.js';
export type { CompilerSettings, PreprocessorSettings, SourceInput, SourceKind } from './settings.js';

/** One for each consumer: all its scripts and specifiers share variables, aggregations and declarations. */
export class Compiler {
  readonly #environment: Environment;
  readonly #library: Library;
  readonly #macros: Macros;
  #latest: SourceInput | undefined;

  constructor(readonly settings: CompilerSettings) {
    const kernel = new KernelTypeTable(() => settings.target.types);
    this.#library = new Library(settings, kernel);
    this.#environment = new Environment(settings, kernel, this.#library);
    this.#macros = new Macros(settings);
  }

  /** Throws a CompileError. */
  compile(input: SourceInput): Program {
    this.#latest = input;
    this.#macros.scriptName = input.name;
    return this.#reporting(() => {
      const { preprocessor, options } = this.settings;
      this.#library.defineAdded();
      const text = decode(input.text);
      const source =
        preprocessor?.enabled || options.cpp ? preprocess(text, input.name, this.#environment) : new Source(text);
      const pragmas = new Pragmas(this.#environment);
      const known = new Set(this.#environment.providers.keys());
      const program = this.#compileClauses(this.#read(source, input.kind, pragmas), input.kind);
      pragmas.refuseUnused();
      const environment = this.#environment;
      const fresh = [...environment.providers.keys()].filter((name) => !known.has(name));
      return { ...program, declaredProbes: () => this.#reporting(() => declaredProbes(environment, fresh), input) };
    });
  }

  /**
   * Call it before the first `compile`. As in dtrace(1), a file that needs a provider or a library that is not here is
   * passed over, and a mistake in one does not stop the script. Unlike there, the mistake is reported.
   */
  addLibraries(files: LibraryFiles): void {
    const compiled = new Set<string>();
    const isAvailable = (name: string) => compiled.has(name) || (!files.has(name) && SYSTEM_LIBRARIES.has(name));
    for (const name of inOrderOfDependence(files)) {
      const input = { kind: 'script', text: '', ...files.get(name) } as const;
      try {
        this.#reporting(() => this.#readLibrary(input, new Pragmas(this.#environment, isAvailable)), input);
        compiled.add(name);
      } catch (error) {
        if (!(error instanceof CompileError)) throw error;
        const isForElsewhere = error.tag === 'D_PRAGMA_DEPEND' && !error.message.includes(' library ');
        if (!isForElsewhere) this.settings.options.notify(`skipping the rest of a library: ${error.render()}`);
      }
    }
  }

  #readLibrary({ text }: SourceInput, pragmas: Pragmas): void {
    const host = lexerHost(this.#environment, this.#macros, pragmas);
    for (const item of parseItems(new Source(decode(text)), host, false)) {
      if (item.kind === 'clause') fail('D_SYNTAX', 'a library may not have clauses', item.descriptions[0].span);
      define(this.#environment, item);
    }
    pragmas.settleAll();
  }

  /** Call it after the last `compile`. Throws a CompileError if a macro argument was never used. */
  finish(): void {
    this.#reporting(() => this.#macros.refuseUnused());
  }

  #reporting<Result>(work: () => Result, input = this.#latest): Result {
    try {
      return work();
    } catch (error) {
      const cause = error instanceof ProviderError ? new Diagnostic(error.tag, error.message) : error;
      throw cause instanceof Diagnostic ? new CompileError(cause, input) : cause;
    }
  }

  /** The clauses wait, so that every declaration and option in a script applies to all of them. */
  #read(source: Source, kind: SourceKind, pragmas: Pragmas): ast.Clause[] {
    const { options } = this.settings;
    const host = lexerHost(this.#environment, this.#macros, pragmas);
    const clauses: ast.Clause[] = [];
    let empty = true;
    for (const item of parseItems(source, host, kind !== 'script' || options.pspec)) {
      empty = false;
      if (item.kind === 'clause') clauses.push(kind === 'script' ? requireBody(item) : item);
      else define(this.#environment, item);
    }
    if (empty && !options.empty) fail('D_EMPTY', 'empty D program translation unit', undefined);
    pragmas.settleAll();
    return clauses;
  }

  #compileClauses(nodes: readonly ast.Clause[], kind: SourceKind): Program {
    const groups: Clause[][] = [];
    const stability = { descriptions: STANDARD, statements: STANDARD };
    const budget = { instructions: 0 };
    let characters = 0;
    for (const node of nodes) {
      characters +=
        node.descriptions.length * (node.span.end - node.descriptions[node.descriptions.length - 1].span.end);
      if (characters > MAX_SOURCE_SIZE) {
        const message = `program is larger than the limit of ${MAX_SOURCE_SIZE} bytes`;
        fail('D_LIMIT', message, node.span, 'a clause counts once for each of its descriptions');
      }
      const clauses: Clause[] = [];
      groups.push(clauses);
      for (const name of node.descriptions) {
        const given = readDescription(name, kind, this.#macros);
        const probes = new MatchedProbes(this.#environment, given, name.span, node.descriptions.length === 1);
        const { description } = probes;
        const context = new Context(this.#environment, probes);
        for (const clause of compileClause(new Values(context, budget), node, description)) clauses.push(clause);
        stability.descriptions = weakest(stability.descriptions, probes.nameAttributes);
        stability.statements = weakest(stability.statements, context.attributes);
      }
    }
    return { clauses: withoutDoubles(groups, this.#environment.settings.probes), stability };
  }
}

/** Only on the command line may the braces be left out. In a file their absence is far more often a mistake. */
function requireBody(clause: ast.Clause): ast.Clause {
  if (clause.body) return clause;
  if (clause.predicate) {
    fail('D_SYNTAX', 'expected actions { } following probe description and predicate', clause.predicate.span);
  }
  const { text, span } = clause.descriptions[clause.descriptions.length - 1];
  const hint = /_t$/.test(text) ? `if ${text} is meant as a type, it is not defined` : undefined;
  return fail('D_SYNTAX', 'expected predicate and/or actions following probe description', span, hint);
}
