/** Resolves names: variables, inlines, constants, kernel symbols, aggregations, and the elements of arrays. */
import { BUILTIN_ARRAYS, BUILTIN_VARIABLES, type BuiltinVariableName } from '../../dif/numbers.js';
import { BUILTINS, versionHint } from '../builtins.js';
import type { Global } from '../environment.js';
import { fail } from '../errors.js';
import type { Expr, ExprOf, Scope } from '../ir.js';
import type { Span } from '../source.js';
import { PRIVATE } from '../stability.js';
import { didYouMean } from '../suggest.js';
import type { ExpressionOf } from '../syntax/ast.js';
import { sameType } from '../types/rules.js';
import { AGGREGATION, INT, INT64, LONG, nameOf, pointerTo, type Type, UINT64, wrap } from '../types/type.js';
import type { Context } from './context.js';
import { constant, convert, isAssignable } from './conversions.js';
import { matchKeys, mismatch, refuseCount, refuseUnusableKeys, storedType } from './prototypes.js';
import { applyTranslator, bind, findTranslator } from './translation.js';

export type NameNode = ExpressionOf<'name'>;

export const PREFIXES: Readonly<Record<Scope, string>> = { global: '', thread: 'self->', local: 'this->' };

export const fullName = ({ scope, name }: NameNode) => PREFIXES[scope] + name;

function lookUp({ environment }: Context, { scope, name }: NameNode): Global | undefined {
  return scope === 'global' ? environment.findGlobal(name) : environment.tableOf(scope).get(name);
}

/** Whether an assignment to the name would create a variable. It may hide a constant that is only the kernel's. */
export function isNew(context: Context, node: NameNode): boolean {
  const { scope, name } = node;
  const { environment, parameters } = context;
  const reserved = environment.findBuiltin(name) || parameters.has(name) || environment.externals.has(name);
  return !(scope === 'global' && reserved) && !/[`@]/.test(name) && !lookUp(context, node);
}

/** Whether `name[...]` is a lookup by keys, and not C's indexing. */
export function takesKeys(context: Context, node: NameNode): boolean {
  if (node.scope === 'global') {
    if (context.parameters.has(node.name)) return false;
    if (node.name.startsWith('@') || BUILTINS.get(node.name)?.kind === 'associative array') return true;
  }
  const symbol = lookUp(context, node);
  if (!symbol) return isNew(context, node);
  return (symbol.kind === 'variable' && !!symbol.keys) || (symbol.kind === 'inline' && !!symbol.parameters);
}

export function resolveName(context: Context, node: NameNode): Expr {
  const { scope, name, span } = node;
  const { environment } = context;
  if (scope === 'global') {
    const parameter = context.parameters.get(name);
    if (parameter) return { kind: 'parameter', parameter, type: parameter.type, span };
    if (name.startsWith('@')) return wholeAggregation(context, node);
    if (name.includes('`')) return kernelSymbol(context, name, span);
    const builtin = environment.findBuiltin(name);
    if (builtin) {
      if (builtin.kind !== 'scalar') refuseAsScalar(builtin.kind, node);
      context.relyOn(builtin.attributes, `scalar ${name}`, span);
      const type = environment.library.typeFromText(builtin.type);
      return { kind: 'builtin', id: BUILTIN_VARIABLES[name as BuiltinVariableName], type, span };
    }
  }

  const symbol = lookUp(context, node);
  if (!symbol) return (scope === 'global' && fallback(context, name, span)) || refuseUnknown(context, node, false);
  if (takesKeys(context, node)) refuseAsScalar('associative array', node);
  context.relyOn(symbol.attributes, `scalar ${fullName(node)}`, span);
  if (symbol.kind === 'enumerator') return constant(symbol.value, INT, span);
  if (symbol.kind === 'variable') return { kind: 'variable', variable: symbol, keys: [], type: symbol.type, span };
  const { value } = symbol;
  // An inline that only renames a variable can be assigned to, as the variable can.
  const renamed = value.kind === 'convert' && !value.explicit ? value.operand : value;
  if (renamed.kind === 'variable' && sameType(renamed.type, value.type)) return { ...renamed, span };
  return value.kind === 'constant' || value.kind === 'string' ? { ...value, span } : bind([], value, value.type, span);
}

/** Names that come from the guest, and that any declaration hides. */
function fallback(context: Context, name: string, span: Span): Expr | undefined {
  const { settings, kernel, externals } = context.environment;
  if (externals.has(name)) return kernelSymbol(context, `\`${name}`, span);
  const { registers } = settings.target;
  const value = Object.hasOwn(registers, name) ? registers[name] : kernel.constants.get(name);
  if (value === undefined) return undefined;
  return constant(value, wrap(BigInt(value), INT) === BigInt(value) ? INT : LONG, span);
}

function refuseAsScalar(kind: string, node: NameNode): never {
  fail('D_IDENT_BADREF', `${kind} '${fullName(node)}' may not be referenced as scalar`, node.span);
}

function refuseUnknown({ environment }: Context, node: NameNode, indexed: boolean): never {
  const { scope, name, span } = node;
  const { kernel, library, settings } = environment;
  const hint = () => {
    const otherScope = (['thread', 'local', 'global'] as const).find((each) => environment.tableOf(each).has(name));
    if (otherScope) return `did you mean ${PREFIXES[otherScope]}${name}?`;
    const own = [...environment.tableOf(scope).keys()];
    if (scope !== 'global') {
      return didYouMean(name, own, PREFIXES[scope]) ?? 'assign to it in an earlier clause, or declare it';
    }
    if (kernel.typeOfSymbol(name)) return `the kernel's variable is \`${name}`;
    const constants = [...Object.keys(settings.target.registers), ...kernel.constants.keys()];
    return versionHint(name) ?? didYouMean(name, [...own, ...BUILTINS.keys(), ...library.names('name'), ...constants]);
  };
  if (scope === 'global' && !indexed)
    fail('D_IDENT_UNDEF', `failed to resolve ${name}: Unknown variable name`, span, hint);
  fail('D_VAR_UNDEF', `${fullName(node)} has not yet been declared or assigned`, span, hint);
}

function kernelSymbol(context: Context, text: string, span: Span): Expr {
  const { environment } = context;
  const [module, name] = [text.slice(0, text.lastIndexOf('`')), text.slice(text.lastIndexOf('`') + 1)];
  const typeHint = environment.programs.hint(text);
  if (typeHint) fail('D_IDENT_UNDEF', `failed to resolve ${text}: Unknown type name`, span, typeHint);
  if (module.includes('`')) fail('D_SYM_BADREF', `user symbol ${text} may not be referenced in D`, span);
  if (!environment.isKernelModule(module)) {
    const hint = `the only module is ${environment.settings.target.kernelModule}`;
    fail('D_IDENT_UNDEF', `failed to resolve ${text}: Unknown module name`, span, hint);
  }
  const symbol = environment.settings.target.kernelSymbol(name);
  if (!symbol) {
    const hint = didYouMean(name, environment.kernel.symbolNames, '`');
    fail('D_IDENT_UNDEF', `failed to resolve ${text}: Unknown symbol name`, span, hint);
  }
  const type = environment.externals.get(name) ?? environment.kernel.typeOfSymbol(name);
  if (!type) {
    const message = `no symbolic type information is available for ${symbol.module}\`${name}`;
    fail('D_SYM_NOTYPES', message, span, `declare it, as in: extern char ${name}[];`);
  }
  context.relyOn(PRIVATE, `symbol ${text}`, span);
  const address: Expr = {
    kind: 'address',
    value: BigInt.asUintN(64, BigInt(symbol.address)),
    type: pointerTo(type),
    span,
  };
  return { kind: 'load', address, type, span };
}

/** The size of the kernel's symbol, if the name is one, and otherwise 0. */
export function symbolSize({ environment }: Context, name: string): number {
  const at = name.lastIndexOf('`');
  return at < 0 ? 0 : (environment.settings.target.kernelSymbol(name.slice(at + 1))?.size ?? 0);
}

function wholeAggregation({ environment }: Context, { name, span }: NameNode): Expr {
  const symbol = environment.aggregations.get(name);
  if (!symbol) {
    const hint = didYouMean(name, environment.aggregations.keys()) ?? 'a statement above must assign to it';
    fail('D_IDENT_UNDEF', `unknown aggregation: ${name}`, span, hint);
  }
  return { kind: 'aggregation', symbol, keys: [], type: AGGREGATION, span };
}

/** The first use of an aggregation fixes the types of its keys. */
export function aggregationElement(context: Context, name: string, keys: Expr[], span: Span): ExprOf<'aggregation'> {
  const { aggregations } = context.environment;
  refuseUnusableKeys(keys, 'aggregation');
  const symbol = aggregations.get(name) ?? { name, keys: keys.map((key) => storedType(context, key)) };
  aggregations.set(name, symbol);
  matchKeys(name, symbol.keys, keys, span);
  return { kind: 'aggregation', symbol, keys, type: AGGREGATION, span };
}

/** For a name that `takesKeys`. */
export function resolveElement(context: Context, node: NameNode, keys: Expr[], span: Span): Expr {
  const name = fullName(node);
  if (name.startsWith('@')) return aggregationElement(context, name, keys, span);
  if (name === 'args' || name === 'uregs') return builtinElement(context, name, keys, span);
  if (node.scope === 'local') refuseLocalArray(node);
  const symbol = lookUp(context, node);
  if (!symbol || symbol.kind === 'enumerator') return refuseUnknown(context, node, true);

  const signature = (symbol.kind === 'variable' ? symbol.keys : symbol.parameters?.map(({ type }) => type)) ?? [];
  refuseUnusableKeys(keys, 'associative array');
  matchKeys(name, signature, keys, span);
  context.relyOn(symbol.attributes, `associative array ${name}`, span);
  const converted = keys.map((key, index) => convert(key, signature[index]));
  if (symbol.kind === 'variable')
    return { kind: 'variable', variable: symbol, keys: converted, type: symbol.type, span };
  const bindings = (symbol.parameters ?? []).map((parameter, index) => ({ parameter, value: converted[index] }));
  return bind(bindings, symbol.value, symbol.value.type, span);
}

export function refuseLocalArray(node: NameNode): never {
  const message = `local variables may not be used as associative arrays: ${node.name}`;
  fail('D_ARR_LOCAL', message, node.span, `use self->${node.name} or a global`);
}

function builtinElement(context: Context, name: 'args' | 'uregs', keys: Expr[], span: Span): Expr {
  if (keys.length !== 1) refuseCount(`${name}[ ]`, 'arg', keys.length, '1', span);
  const [key] = keys;
  if (key.kind !== 'constant')
    fail('D_PROTO_ARG', mismatch(`${name}[ ]`, 'argument', 0, 'integer constant', key.type), key.span);
  const raw = (index: number, type: Type): Expr => ({ kind: 'builtin', id: BUILTIN_ARRAYS[name], index, type, span });
  if (name === 'uregs') {
    if (key.value < 0 || wrap(key.value, INT) !== key.value) {
      fail('D_REGS_IDX', `index ${key.value} is out of range for array uregs`, key.span);
    }
    return raw(Number(key.value), UINT64);
  }

  if (!context.probes) fail('D_ARGS_NONE', 'args[ ] may not be referenced outside of a probe clause', span);
  const { native, translated, from } = context.probes.typesOf(key.value, span);
  context.relyOn(context.probes.attributes, 'associative array args', span);
  const value = convert(raw(from, INT64), native);
  if (!translated) return bind([], value, native, span);
  const translator = findTranslator(context, value, translated);
  if (translator) return applyTranslator(context, translator, value, translated, span);
  if (isAssignable(translated, value)) return bind([], convert(value, translated), translated, span);
  const message = `translator for args[${key.value}] from ${nameOf(native)} to ${nameOf(translated)} is not defined`;
  return fail('D_ARGS_XLATOR', message, span);
}
