/** Defines and finds structs, unions and enums. */
import type { Environment } from '../environment.js';
import { fail } from '../errors.js';
import type { Span } from '../source.js';
import { STABLE } from '../stability.js';
import type { MemberDeclaration, Name, Specifier } from '../syntax/ast.js';
import { type Field, layOut, membersOf } from '../types/layout.js';
import { type CompositeType, INT, integerType, nameOf, sizeOf, type Type, wrap } from '../types/type.js';
import type { Context } from './context.js';
import { declare, MAX_OBJECT_SIZE, refuseScoped } from './declarators.js';
import { check } from './expressions.js';
import { baseType } from './specifiers.js';

const INT_MAX = 2 ** 31 - 1;
const DUPLICATE = 'Duplicate member or variable name';

/** A script may define one of the kernel's tags for itself, but not one of its own twice. */
export function refuseRedefinition(environment: Environment, keyword: string, tag: string, span: Span): void {
  const known = environment.types.get(`${keyword} ${tag}`);
  const defined = known?.kind === 'composite' ? known.body.layout : known?.kind === 'integer';
  if (defined) fail('D_DECL_TYPERED', `type redeclared: ${keyword} ${tag}`, span);
}

/** A tag that nothing has defined is declared by its first use. */
function findTag(environment: Environment, keyword: string, tag: Name, incomplete: Type): Type {
  const name = `${keyword} ${tag.text}`;
  const known = environment.findType(name);
  if (known) return known;
  if (name.includes('`')) {
    fail('D_UNKNOWN', `failed to resolve type ${name}: Unknown type name`, tag.span, environment.programs.hint(name));
  }
  environment.types.set(name, incomplete);
  return incomplete;
}

export function compositeType(context: Context, node: Specifier & { kind: 'composite' }): Type {
  const { environment } = context;
  const { keyword, tag, members } = node;
  const fresh: CompositeType = { kind: 'composite', body: { keyword, tag: tag?.text ?? '', layout: undefined } };
  if (!members) return tag ? findTag(environment, keyword, tag, fresh) : fresh;

  if (tag) refuseScoped(tag, 'type name');
  const declared = tag ? environment.types.get(`${keyword} ${tag.text}`) : undefined;
  const type = declared?.kind === 'composite' ? declared : fresh;
  if (tag) environment.types.set(`${keyword} ${tag.text}`, type);
  const names = new Set<string>();
  const fields = members.flatMap((member) => fieldsOf(context, member, names));
  const layout = layOut(keyword, fields);
  if (layout.size > MAX_OBJECT_SIZE) fail('D_DECL_ARRBIG', `${nameOf(type)} is too big`, node.span);
  if (tag) refuseRedefinition(environment, keyword, tag.text, tag.span);
  type.body.layout = layout;
  return type;
}

function fieldsOf(context: Context, { specifiers, fields, span }: MemberDeclaration, names: Set<string>): Field[] {
  const base = baseType(context, specifiers);
  const claim = (name: string, place: Span) => {
    if (names.has(name)) fail('D_UNKNOWN', `failed to define member '${name}': ${DUPLICATE}`, place);
    if (name !== '') names.add(name);
  };
  if (fields.length === 0) {
    const body = base.type.kind === 'composite' && !base.type.alias ? base.type.body : undefined;
    if (!body?.layout || body.tag !== '') fail('D_DECL_MNAME', 'member declaration requires a name', span);
    for (const name of membersOf(body.layout).keys()) claim(name, span);
    return [{ name: '', type: base.type }];
  }

  return fields.map((field) => {
    const { name: declared, type, keys } = declare(context, base, field.declarator);
    const name = declared?.text ?? '';
    const shown = name || '(anon)';
    if (declared) refuseScoped(declared, 'member name');
    if (keys) fail('D_DECL_ARRSUB', `associative arrays may not be members: ${shown}`, field.span);
    requireObjectType(type, `cannot have void member: ${shown}`, shown, field.span);
    claim(name, field.span);
    if (!field.width) return { name, type };

    const width = check(context, field.width);
    // One with no name and no width ends the unit.
    if (width.kind !== 'constant' || width.value < (declared ? 1 : 0)) {
      fail('D_DECL_BFCONST', 'positive integral constant expression expected as bit-field size', width.span);
    }
    if (type.kind !== 'integer') fail('D_DECL_BFTYPE', `invalid type for bit-field: ${shown}`, field.span);
    if (width.value > 8 * type.size) fail('D_DECL_BFSIZE', `bit-field too big for type: ${shown}`, width.span);
    return { name, type, bitSize: Number(width.value) };
  });
}

/** A variable, a member or an array's element must have a size. */
export function requireObjectType(type: Type, ifVoid: string, name: string, span: Span): void {
  if (type.kind === 'void' || type.kind === 'function') fail('D_DECL_VOIDOBJ', ifVoid, span);
  if (type.kind === 'array') requireObjectType(type.of, ifVoid, name, span);
  else if (sizeOf(type) === 0) fail('D_DECL_INCOMPLETE', `incomplete struct/union/enum ${nameOf(type)}: ${name}`, span);
}

export function enumType(context: Context, { tag, enumerators }: Specifier & { kind: 'enum' }): Type {
  const { environment } = context;
  const name = `enum ${tag?.text ?? '(anon)'}`;
  if (tag && !enumerators) return findTag(environment, 'enum', tag, { kind: 'opaque', name });

  if (tag) refuseScoped(tag, 'type name');
  const values: Record<string, number> = Object.create(null);
  let next = 0n;
  for (const { name: enumerator, value: given } of enumerators ?? []) {
    const { text, span } = enumerator;
    refuseScoped(enumerator, 'enumerator name');
    const value = given ? check(context, given) : undefined;
    if (value && value.kind !== 'constant') {
      fail('D_DECL_ENCONST', `enumerator '${text}' must be assigned to an integral constant expression`, value.span);
    }
    next = value?.value ?? next;
    if (wrap(next, INT) !== next)
      fail('D_DECL_ENOFLOW', `enumerator '${text}' value overflows INT_MAX (${INT_MAX})`, span);
    if (text in values) fail('D_UNKNOWN', `failed to define enumerator '${text}': ${DUPLICATE}`, span);
    if (environment.globals.has(text) || environment.findBuiltin(text))
      fail('D_DECL_IDRED', `identifier redeclared: ${text}`, span);
    environment.globals.set(text, { kind: 'enumerator', value: next, attributes: STABLE });
    values[text] = Number(next++);
  }
  const type = { ...integerType(name, INT.size, true), enumerators: values };
  if (tag) environment.types.set(name, type);
  return type;
}
