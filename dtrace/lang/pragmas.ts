/** Control lines: those that begin with "#" and that no preprocessor has taken away. */
import { D_VERSIONS, OptionError, readAttributes } from '../options.js';
import type { Environment, Global } from './environment.js';
import { fail } from './errors.js';
import { type Span, textOf } from './source.js';

const PREPROCESSOR_DIRECTIVES = /^(?:define|undef|include|if|ifdef|ifndef|elif|else|endif)$/;
const PROVIDER_PARTS = ['provider', 'module', 'function', 'name', 'args'];

/** A pragma about a name, which may be defined further down. */
interface Pending {
  readonly pragma: string;
  readonly name: string;
  readonly span: Span;
  apply(symbol: Global): void;
}

function malformed(pragma: string, form: string, span: Span): never {
  fail('D_PRAGMA_MALFORM', `malformed #pragma ${pragma} ${form}`, span);
}

/** One for each script. */
export class Pragmas {
  readonly #pending = new Map<string, Pending[]>();

  /** `hasLibrary` is given only for a file that is itself a library. */
  constructor(
    readonly environment: Environment,
    readonly hasLibrary?: (name: string) => boolean,
  ) {}

  read(span: Span): void {
    const line = textOf(span).slice(1).replaceAll('\\\n', '');
    if (line.startsWith('!')) return;
    const words = [...(line.match(/"[^"]*"|\/\*.*?(?:\*\/|$)|\/\/.*|(?:[^\s"/]|\/(?![*/]))+/g) ?? [])].filter(
      (word) => !/^\/[*/]/.test(word),
    );
    const isPragma = words[0] === 'pragma';
    const isD = isPragma && words[1] === 'D';
    const [name, ...rest] = words.slice(isD ? 2 : isPragma ? 1 : 0);
    if (name === undefined || name === 'ident') return;
    if (name === 'error') fail('D_PRAGERR', `#error: ${rest.join(' ')}`, span);
    if (name === 'line') renumber(rest, span);
    else if (/^\d+$/.test(name)) renumber([name, ...rest.slice(0, 1)], span);
    else if (isD) this.#dPragma(name, rest, span);
    else if (!isPragma) {
      const hint = PREPROCESSOR_DIRECTIVES.test(name) ? 'run the preprocessor with -C' : undefined;
      fail('D_PRAGCTL_INVAL', `invalid control directive: #${name}`, span, hint);
    }
    // As in C, a pragma for some other compiler is ignored.
  }

  /** Applies the pragmas that were waiting for this name. */
  settle(name: string): void {
    const symbol = this.environment.globals.get(name);
    if (!symbol) return;
    for (const pending of this.#pending.get(name) ?? []) pending.apply(symbol);
    this.#pending.delete(name);
  }

  settleAll(): void {
    for (const name of [...this.#pending.keys()]) this.settle(name);
  }

  refuseUnused(): void {
    this.settleAll();
    for (const [{ pragma, name, span }] of this.#pending.values()) {
      fail('D_PRAGMA_UNUSED', `unused #pragma ${pragma}`, span, `nothing is called ${name}`);
    }
  }

  #dPragma(name: string, words: string[], span: Span): void {
    if (name === 'option') this.#option(words, span);
    else if (name === 'attributes') this.#attributes(words, span);
    else if (name === 'binding') this.#binding(words, span);
    else if (name === 'depends_on') this.#dependsOn(words, span);
    else
      fail('D_PRAGMA_INVAL', `invalid D pragma: ${name}`, span, 'there are option, attributes, binding and depends_on');
  }

  #option([setting, ...extra]: string[], span: Span): void {
    if (setting === undefined || !/^[a-zA-Z_]/.test(setting)) malformed('option', '<option>=<val>', span);
    if (extra.length > 0) {
      fail(
        'D_PRAGMA_MALFORM',
        'superfluous arguments specified for #pragma option',
        span,
        'write name=value, with no spaces',
      );
    }
    const [name, ...parts] = setting.split('=');
    const value = parts.length > 0 ? parts.join('=') : undefined;
    try {
      this.environment.settings.options.set(name, value, 'pragma');
    } catch (error) {
      if (!(error instanceof OptionError)) throw error;
      const hint = setting.endsWith(';') ? 'a pragma does not end with ";"' : undefined;
      const to = value === undefined ? '' : ` to '${value}'`;
      fail('D_PRAGMA_OPTSET', `failed to set option '${name}'${to}: ${error.message}`, span, hint);
    }
  }

  #attributes([text, name, provider, part]: string[], span: Span): void {
    if (name === undefined) malformed('attributes', '<attributes> <ident>', span);
    const attributes =
      readAttributes(text) ?? fail('D_PRAGMA_INVAL', 'invalid attributes specified by #pragma attributes', span);
    if (name !== 'provider' || provider === undefined) {
      this.#about({ pragma: 'attributes', name, span, apply: (symbol) => Object.assign(symbol, { attributes }) });
    } else if (!PROVIDER_PARTS.includes(part)) {
      fail('D_PRAGMA_INVAL', `invalid component "${part ?? ''}" in attribute #pragma for provider ${provider}`, span);
    }
  }

  /** The version in which a name appeared. A script's own names are visible in every version, so it is only checked. */
  #binding([version, name]: string[], span: Span): void {
    if (name === undefined || !version.startsWith('"')) malformed('binding', '"version" <ident>', span);
    if (!D_VERSIONS.includes(version.slice(1, -1))) {
      fail('D_PRAGMA_INVAL', 'invalid version string specified by #pragma binding', span);
    }
    this.#about({ pragma: 'binding', name, span, apply: () => {} });
  }

  #about(pending: Pending): void {
    const { pragma, name, span } = pending;
    const { globals, library } = this.environment;
    if (this.environment.findBuiltin(name) || (!globals.has(name) && library.has(`name ${name}`))) {
      fail('D_PRAGMA_SCOPE', `#pragma ${pragma} cannot modify entity defined outside program scope`, span);
    }
    this.#pending.set(name, [...(this.#pending.get(name) ?? []).filter((each) => each.pragma !== pragma), pending]);
    this.settle(name);
  }

  #dependsOn([kind, name]: string[], span: Span): void {
    const { environment } = this;
    if (name === undefined) malformed('depends_on', '<class> <name>', span);
    if (kind === 'library') {
      if (!this.hasLibrary) fail('D_PRAGMA_DEPEND', 'main program may not explicitly depend on a library', span);
      if (!this.hasLibrary(name)) fail('D_PRAGMA_DEPEND', `program requires library ${name}`, span);
      return;
    }
    if (kind !== 'module' && kind !== 'provider') {
      fail('D_PRAGMA_INVAL', `invalid class ${kind} specified by #pragma depends_on`, span);
    }
    const hasProbes = () =>
      environment.settings.probes.match({ provider: name, module: '', function: '', name: '' }).length > 0;
    const met = kind === 'module' ? environment.isKernelModule(name) : environment.providers.has(name) || hasProbes();
    if (!met) fail('D_PRAGMA_DEPEND', `program requires ${kind} ${name}`, span);
  }
}

function renumber([line, file]: string[], span: Span): void {
  if (!/^\d+$/.test(line ?? '') || (file !== undefined && !file.startsWith('"'))) {
    fail('D_PRAGMA_MALFORM', 'malformed #line <line> [ ["file"] state ]', span);
  }
  span.source.renumber(span.end + 1, Number(line), file?.slice(1, -1));
}
