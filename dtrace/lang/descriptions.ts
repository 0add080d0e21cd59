/** Reads probe descriptions, finds their probes, and gives `args[]` its types. */
import {
  type Attributes,
  type Probe,
  type ProbeArgument,
  type ProbeCatalog,
  type ProbeDescription,
  type ProbeName,
  ProviderError,
} from '../probe.js';
import { asOnSolaris } from '../synonyms.js';
import { lacksTarget, NO_TARGET } from './advice.js';
import { enforceMinimum, type ProbeArguments } from './check/context.js';
import type { ArgumentTypes, Environment } from './environment.js';
import { Diagnostic, fail } from './errors.js';
import type { Macros } from './macros.js';
import type { SourceKind } from './settings.js';
import { type Span, textOf } from './source.js';
import { UNSTABLE, weakest } from './stability.js';
import { didYouMean } from './suggest.js';
import type { Name } from './syntax/ast.js';
import { sizeOf, type Type } from './types/type.js';

const FIELDS = ['provider', 'module', 'function', 'name'] as const;
const ANY: ProbeName = { provider: '', module: '', function: '', name: '' };

const nameOf = (probe: ProbeName) => FIELDS.map((field) => probe[field]).join(':');
const isPattern = (field: string) => field === '' || /[*?[\\]/.test(field);

/** The description's fields are counted back from the one that the kind of specifier ends with. */
export function readDescription({ text, span }: Name, kind: SourceKind, macros: Macros): ProbeDescription {
  const last = kind === 'script' || kind === 'id' ? 'name' : kind;
  const refuse = (reason: string, hint?: string) =>
    fail('D_PDESC_INVAL', `invalid probe description "${text}": ${reason}`, span, hint);
  const expanded = text.replace(/\$\$?(\d+|[a-zA-Z_]\w*|)/g, (macro, name, at) => {
    const value = macros.text(name, '') ?? (text[at - 1] === '\\' ? macro : undefined);
    return value ?? refuse('Undefined macro variable in probe description', dollarHint(text, at));
  });
  if (/^\d+$/.test(expanded) && last === 'name') return { ...ANY, id: Number(expanded) };
  if (kind === 'id') refuse('A probe identifier is a number');
  const parts = expanded.split(/(?<!\\):/);
  const first = FIELDS.indexOf(last) + 1 - parts.length;
  if (first < 0) {
    const form = `the form is ${FIELDS.slice(0, FIELDS.indexOf(last) + 1).join(':')}`;
    refuse('Overspecified probe description', scopeHint(parts.slice(2, last === 'name' ? -1 : undefined)) ?? form);
  }
  return { ...ANY, ...Object.fromEntries(parts.map((part, index) => [FIELDS[first + index], part])) };
}

/** For a `$` after the provider, where Rust's symbols have them. */
function dollarHint(text: string, at: number): string | undefined {
  const word = text.slice(text.lastIndexOf(':', at) + 1).split(':')[0];
  if (!text.slice(0, at).includes(':') || /^\$\$?\d+$/.test(word)) return undefined;
  return `if the $ is part of a name, put a backslash before it: ${word.replace(/\\?\$/g, '\\$$')}`;
}

function scopeHint(surplus: readonly string[]): string | undefined {
  const name = surplus.join(':');
  if (!/[^:]::[^:]/.test(name)) return undefined;
  return `put a backslash before each colon of a C++ or Rust name: ${name.replaceAll(':', '\\:')}`;
}

export class MatchedProbes implements ProbeArguments {
  readonly #environment: Environment;
  readonly description: ProbeDescription;
  readonly #probes: readonly Probe[];
  readonly #types = new Map<bigint, ArgumentTypes>();
  /** Those of the arguments, and those of the fields that the description spells out. */
  readonly attributes: Attributes = UNSTABLE;
  readonly nameAttributes: Attributes;

  constructor(environment: Environment, description: ProbeDescription, span: Span, alone: boolean) {
    const { probes, options, target } = environment.settings;
    this.#environment = environment;
    const asWritten = { ...description, asWritten: true };
    this.description = options.demangle || description.function.includes('\\:') ? asWritten : description;
    try {
      this.#probes = probes.match(this.description);
      // Without the option, symbols come first, so that a pattern takes in no more than it says.
      const byWrittenName = this.#probes.length === 0 ? probes.match(asWritten) : [];
      if (byWrittenName.length > 0) [this.description, this.#probes] = [asWritten, byWrittenName];
      const counterpart = this.#probes.length === 0 && asOnSolaris(description, probes, target.kernelModule);
      if (counterpart) [this.description, this.#probes] = [counterpart, probes.match(counterpart)];
    } catch (error) {
      if (error instanceof ProviderError) fail(error.tag, error.message, span);
      throw error;
    }
    const [first] = this.#probes;
    const mayBeAbsent = () => !alone && probes.withheld(description).some(({ absent }) => absent);
    if (!first && !options.zdefs && !mayBeAbsent()) refuseUnmatched(environment, this.description, span);
    let named = UNSTABLE;
    if (first && this.#probes.every((probe) => probe.provider === first.provider)) {
      const promised = probes.attributes(first);
      const spelt = FIELDS.filter((field) => description.id !== undefined || !isPattern(description[field]));
      this.attributes = promised.arguments;
      named = spelt.map((field) => promised[field]).reduce(weakest, promised.provider);
    }
    enforceMinimum(environment, named, `probe description ${nameOf(description)}`, span);
    // A description that leaves its provider open may match those of later releases too. That is reported, but `amin`
    // goes by what it matches today.
    this.nameAttributes = isPattern(description.provider) && description.id === undefined ? UNSTABLE : named;
  }

  typesOf(index: bigint, span: Span): ArgumentTypes {
    const types = this.#types.get(index) ?? this.#findTypes(Number(index), span);
    this.#types.set(index, types);
    return types;
  }

  /** However many probes there are, `args[n]` may be used if they all agree on what it is. */
  #findTypes(index: number, span: Span): ArgumentTypes {
    const [first] = this.#probes;
    const shown = nameOf(this.description);
    const outOfRange = (count: number) => {
      const hint =
        count > 0 ? `the last is args[${count - 1}]` : `it has no typed arguments: use arg${Math.max(index, 0)}`;
      return fail('D_ARGS_IDX', `index ${index} is out of range for ${shown} args[ ]`, span, hint);
    };
    const unstable = (hint: string) => {
      const reason = `probe description ${shown} matches an unstable set of probes`;
      return fail('D_ARGS_MULTI', `args[ ] may not be referenced because ${reason}`, span, hint);
    };

    const { provider, name } = this.#probes.length === 1 ? first : this.description;
    const declared = this.#environment.providers.get(provider.replace(/[\d*]+$/, ''))?.get(name)?.outputs;
    if (declared) return declared[index] ?? outOfRange(declared.length);
    if (!first) return unstable('it matches no probe yet, so their types are not known');

    const all = first.arguments?.() ?? [];
    const argument: ProbeArgument | undefined = all[index];
    const differs = (other: ProbeArgument | undefined) =>
      other?.native !== argument?.native ||
      other?.translated !== argument?.translated ||
      (other?.from ?? index) !== (argument?.from ?? index) ||
      !this.#haveOneType(argument, other);
    const odd = this.#probes.find((probe) => differs(probe.arguments?.()[index]));
    if (odd) unstable(`${nameOf(first)} and ${nameOf(odd)} disagree on it`);
    if (!argument) return outOfRange(all.length);

    if (argument.unavailable) fail('D_ARGS_TYPE', `args[${index}] cannot be used`, span, argument.unavailable);

    const resolve = (text: string, which: string, otherwise?: string): Type => {
      try {
        const { library } = this.#environment;
        return argument.plain === undefined ? library.typeFromText(text) : library.typeIn(this.#environment, text);
      } catch (error) {
        if (!(error instanceof Diagnostic)) throw error;
        if (otherwise !== undefined) return resolve(otherwise, which);
        return fail('D_ARGS_TYPE', `failed to resolve ${which} type for args[${index}]`, span, `it is ${text}`);
      }
    };
    const { native, translated, plain, from = index } = argument;
    const type = this.#typeInProgram(argument) ?? resolve(native, 'native', plain);
    return {
      native: plain !== undefined && type.kind === 'pointer' ? { ...type, user: true } : type,
      translated: translated ? resolve(translated, 'translated') : undefined,
      from,
    };
  }

  #typeInProgram(argument: ProbeArgument | undefined): Type | undefined {
    return (
      argument?.ofProgram && this.#environment.programs.tableOf(argument.ofProgram.types).at(argument.ofProgram.id)
    );
  }

  /** Two source files, or two libraries, may mean different things by one name. */
  #haveOneType(...pair: (ProbeArgument | undefined)[]): boolean {
    const [a, b] = pair.map((argument) => this.#typeInProgram(argument));
    return a === b || (a !== undefined && b !== undefined && shapeOf(a) === shapeOf(b));
  }
}

function shapeOf(type: Type): string {
  if (type.kind === 'pointer') return `*${shapeOf(type.to)}`;
  const members = type.kind === 'composite' ? type.body.layout?.members : undefined;
  return [sizeOf(type), ...(members ?? []).map(({ name, bitOffset }) => `${name} ${bitOffset}`)].join();
}

/** `syscall:read:entry`: the right words, in the wrong fields. */
function withOtherColons(probes: ProbeCatalog, description: ProbeDescription): ProbeName | undefined {
  const [provider, ...others] = FIELDS.map((field) => description[field]).filter(Boolean);
  const placings = [
    [['name'], ['function'], ['module']],
    [
      ['function', 'name'],
      ['module', 'name'],
      ['module', 'function'],
    ],
  ];
  return (placings[others.length - 1] ?? [])
    .map((fields) => ({ ...ANY, provider, ...Object.fromEntries(fields.map((field, at) => [field, others[at]])) }))
    .find((candidate) => matchQuietly(probes, candidate).length > 0);
}

function matchQuietly(probes: ProbeCatalog, description: ProbeDescription): readonly Probe[] {
  try {
    return probes.match(description);
  } catch (error) {
    if (error instanceof ProviderError) return [];
    throw error;
  }
}

function refuseUnmatched(environment: Environment, description: ProbeDescription, span: Span): never {
  const { probes } = environment.settings;
  if (description.id !== undefined) {
    fail('D_PDESC_INVAL', `invalid probe identifier ${description.id}: No probe matches description`, span);
  }
  const message = `probe description ${nameOf(description)} does not match any probes`;
  const [withheld] = probes.withheld(description);
  if (withheld) fail('D_PDESC_ZERO', message, span, `${nameOf(withheld)} is withheld: ${withheld.reason}`);
  const advice = probes.hint?.(description);
  if (advice) fail('D_PDESC_ZERO', message, span, advice);

  if (lacksTarget(environment) && textOf(span).includes('$target')) fail('D_PDESC_ZERO', message, span, NO_TARGET);
  const meant = withOtherColons(probes, description);
  if (meant) fail('D_PDESC_ZERO', message, span, `did you mean ${nameOf(meant)}? The form is ${FIELDS.join(':')}`);

  // If the description would match without one of its fields, that is the one to doubt.
  for (const field of FIELDS.toReversed()) {
    const word = description[field];
    if (isPattern(word)) continue;
    const others = matchQuietly(probes, { ...description, [field]: '' });
    const hint = didYouMean(word, new Set(others.map((probe) => probe[field])));
    if (!hint) continue;
    const at = `:${textOf(span)}:`.indexOf(`:${word}:`);
    fail(
      'D_PDESC_ZERO',
      message,
      at < 0 ? span : span.source.span(span.start + at, span.start + at + word.length),
      hint,
    );
  }
  return fail('D_PDESC_ZERO', message, span);
}
