/** Top-level declarations of variables and types, and the definitions of inlines and translators. */
import type { Environment, Global } from '../environment.js';
import { fail } from '../errors.js';
import type { Expr, Parameter, Scope } from '../ir.js';
import { MAX_NESTING, MAX_TRANSLATORS } from '../limits.js';
import { didYouMean } from '../suggest.js';
import type { Declaration, InlineDefinition, Name, Node, TranslatorDefinition } from '../syntax/ast.js';
import { membersOf } from '../types/layout.js';
import { isStringLike, sameType } from '../types/rules.js';
import { nameOf, type Type } from '../types/type.js';
import { Context } from './context.js';
import { convert, isAssignable, quoted } from './conversions.js';
import { type Declared, declare, refuseScoped, typeOfName } from './declarators.js';
import { check } from './expressions.js';
import { PREFIXES } from './names.js';
import { baseType } from './specifiers.js';
import { requireObjectType } from './tagged.js';

const UNUSABLE_CLASSES = new Set(['auto', 'register', 'static']);
const SCOPES: Readonly<Record<string, Scope>> = { self: 'thread', this: 'local' };

function refuseClass({ span }: Node): never {
  fail('D_DECL_BADCLASS', 'specified storage class not appropriate in D', span);
}

function refuseUseless({ span }: Node): never {
  fail('D_DECL_USELESS', 'useless declaration', span);
}

export function checkDeclaration(environment: Environment, node: Declaration): void {
  const context = new Context(environment);
  const base = baseType(context, node.specifiers);
  const { storage = '' } = base;
  if (UNUSABLE_CLASSES.has(storage)) refuseClass(node);
  const declaresTag = node.specifiers.some(({ kind }) => kind === 'composite' || kind === 'enum');
  if (node.declarators.length === 0 && !declaresTag) refuseUseless(node);

  for (const declarator of node.declarators) {
    const declared = declare(context, base, declarator);
    const { name = refuseUseless(node), type, keys } = declared;
    if (storage === 'extern' || (type.kind === 'function' && !storage)) {
      environment.externals.set(name.text.slice(name.text.lastIndexOf('`') + 1), type);
    } else if (storage === 'typedef') {
      refuseScoped(name, 'typedef name');
      if (keys) fail('D_DECL_ARRSUB', `an associative array is not a type: ${name.text}`, name.span);
      if (environment.globals.has(name.text) || environment.findBuiltin(name.text)) {
        fail('D_DECL_IDRED', `global variable identifier redeclared: ${name.text}`, name.span);
      }
      if (environment.types.has(name.text)) fail('D_DECL_IDRED', `typedef redeclared: ${name.text}`, name.span);
      environment.types.set(name.text, { ...type, alias: name.text });
    } else {
      declareVariable(environment, SCOPES[storage] ?? 'global', name, declared);
    }
  }
}

function kindOf(symbol: Global): string {
  if (symbol.kind === 'enumerator') return symbol.kind;
  const kind = (symbol.kind === 'variable' ? symbol.keys : symbol.parameters) ? 'associative array' : 'scalar';
  return symbol.kind === 'inline' ? `${kind} inline` : kind;
}

function declareVariable(environment: Environment, scope: Scope, name: Name, declared: Declared): void {
  const { text, span } = name;
  const { type } = declared;
  const keys = declared.keys?.map((key) => key.type);
  refuseScoped(name, 'variable name');
  if (keys && scope === 'local') {
    fail('D_DECL_LOCASSC', `associative arrays may not be declared as local variables: ${text}`, span);
  }
  if (type.kind === 'array' && type.length === 0) {
    fail('D_DECL_ARRNULL', `array declaration requires array dimension or tuple signature: ${text}`, span);
  }
  requireObjectType(type, `cannot declare void object: ${text}`, text, span);

  const builtin = scope === 'global' ? environment.findBuiltin(text) : undefined;
  const known = environment.tableOf(scope).get(text);
  if (!builtin && !known) {
    environment.createVariable(scope, text, type, keys, span);
    return;
  }
  // A declaration may be repeated, as long as it says the same.
  const sameKeys = (others: readonly Type[] | undefined) =>
    others?.length === keys?.length && (keys ?? []).every((key, at) => others && sameType(key, others[at]));
  if (known?.kind === 'variable' && sameType(known.type, type) && sameKeys(known.keys)) return;
  const current = `${keys ? 'associative array' : 'scalar'} ${nameOf(type)}`;
  const previous = known ? `${kindOf(known)} ${known.kind === 'variable' ? nameOf(known.type) : ''}` : builtin?.kind;
  const message = `identifier redeclared: ${PREFIXES[scope]}${text}\n\t current: ${current}\n\tprevious: ${previous}`;
  fail('D_DECL_IDRED', message.trimEnd(), span);
}

/** The value of an inline or of a translator's member, in the declared type. An array of char is filled as a string. */
function asDeclared(environment: Environment, value: Expr, type: Type): Expr {
  if (value.kind === 'translation') return value;
  return convert(value, type.kind === 'array' && isStringLike(type) ? environment.string : type);
}

export function defineInline(environment: Environment, node: InlineDefinition): void {
  const context = new Context(environment);
  const base = baseType(context, node.specifiers);
  if (base.storage) refuseClass(node);
  const { name = refuseUseless(node), type, keys } = declare(context, base, node.declarator);
  const { text, span } = name;
  refuseScoped(name, 'inline name');
  const known = environment.globals.get(text);
  const previous = known ? kindOf(known) : environment.findBuiltin(text)?.kind;
  if (previous) {
    fail('D_DECL_IDRED', `identifier redefined: ${text}\n\t current: inline definition\n\tprevious: ${previous}`, span);
  }
  if (type.kind === 'void' || type.kind === 'function')
    fail('D_DECL_VOIDOBJ', `cannot declare void inline: ${text}`, span);

  const parameters = keys?.map((key): Parameter => ({ name: key.name?.text ?? '', type: key.type }));
  for (const parameter of parameters ?? []) context.parameters.set(parameter.name, parameter);
  const given = check(context, node.value);
  if (!isAssignable(type, given)) {
    const types = `"${nameOf(type)}" = ${quoted(given)}`;
    fail('D_OP_INCOMPAT', `inline ${text} definition uses incompatible types: ${types}`, given.span);
  }
  const value = asDeclared(environment, given, type);
  environment.globals.set(text, { kind: 'inline', name: text, parameters, value, attributes: context.attributes });
}

export function defineTranslator(environment: Environment, node: TranslatorDefinition): void {
  const context = new Context(environment);
  const output = typeOfName(context, node.output);
  const input: Parameter = { name: node.parameter.text, type: typeOfName(context, node.input) };
  const { span } = node.output;
  if (output.kind !== 'composite') fail('D_XLATE_SOU', 'translator output type must be a struct or union', span);
  const { layout, tag } = output.body;
  if (!layout) fail('D_XLATE_SOU', `incomplete struct/union/enum ${nameOf(output)}`, span);
  if (input.type.kind === 'void') fail('D_XLATE_TYPE', 'translator input type may not be void', node.input.span);
  const siblings = environment.translators.get(tag) ?? [];
  if (siblings.some((each) => sameType(each.output, output) && sameType(each.input.type, input.type))) {
    fail(
      'D_XLATE_REDECL',
      `translator from ${nameOf(input.type)} to ${nameOf(output)} has already been declared`,
      span,
    );
  }

  if (siblings.filter((each) => sameType(each.output, output)).length >= MAX_TRANSLATORS) {
    fail('D_LIMIT', `${nameOf(output)} has more translators than the limit of ${MAX_TRANSLATORS}`, span);
  }

  context.parameters.set(input.name, input);
  const members = new Map<string, Expr>();
  const declared = membersOf(layout);
  let depth = 1;
  for (const { name, value: expression } of node.members) {
    const subject = `translator member ${name.text}`;
    const member = declared.get(name.text);
    if (!member) {
      const hint = didYouMean(name.text, declared.keys());
      fail('D_XLATE_MEMB', `${subject} is not a member of ${nameOf(output)}`, name.span, hint);
    }
    const value = check(context, expression);
    if (!isAssignable(member.type, value)) {
      const types = `"${nameOf(member.type)}" = ${quoted(value)}`;
      fail('D_XLATE_INCOMPAT', `${subject} definition uses incompatible types: ${types}`, value.span);
    }
    if (value.kind === 'translation') depth = Math.max(depth, value.translator.depth + 1);
    if (depth > MAX_NESTING)
      fail('D_LIMIT', `translators are nested deeper than the limit of ${MAX_NESTING}`, value.span);
    members.set(name.text, asDeclared(environment, value, member.type));
  }
  siblings.push({ output, input, members, depth, attributes: context.attributes });
  environment.translators.set(tag, siblings);
}
