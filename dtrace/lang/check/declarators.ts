/** The second half of a declaration: the pointers, arrays and functions that it derives from the base type. */
import { fail } from '../errors.js';
import { MAX_NESTING } from '../limits.js';
import type { Declarator, Name, Parameter, TypeName } from '../syntax/ast.js';
import { pointee } from '../types/rules.js';
import { nameOf, pointerTo, sizeOf, type Type } from '../types/type.js';
import type { Context } from './context.js';
import { check } from './expressions.js';
import { type BaseType, baseType } from './specifiers.js';

export interface Declared {
  readonly name: Name | undefined;
  /** For an associative array, that of its elements. */
  readonly type: Type;
  /** Those of an associative array. */
  readonly keys: readonly Declared[] | undefined;
}

export const MAX_OBJECT_SIZE = 2 ** 32 - 1;

export function refuseScoped({ text, span }: Name, what: string): void {
  if (text.includes('`')) fail('D_DECL_SCOPE', `D scoping operator may not be used in a ${what}: ${text}`, span);
  if (text.startsWith('@')) fail('D_SYNTAX', `syntax error near "${text}"`, span, 'aggregations need no declaration');
}

export function declare(context: Context, base: BaseType, declarator: Declarator | null): Declared {
  let { type } = base;
  let keys: Declared[] | undefined;
  for (let layer = declarator; layer; layer = layer.inner) {
    if (layer.kind === 'name') return { name: layer, type, keys };
    if (keys) fail('D_DECL_ARRSUB', 'an associative array cannot be part of another type', layer.span);
    if (layer.kind === 'pointer') type = pointerTo(type, base.user);
    else if (layer.kind === 'array') type = arrayOf(context, type, layer);
    else if (layer.kind === 'tuple') keys = parametersOf(context, layer.parameters, 'array');
    else {
      parametersOf(context, layer.parameters, 'function');
      type = { kind: 'function', returns: type };
    }
    refuseDeep(type, layer);
  }
  return { name: undefined, type, keys };
}

/** Typedefs could otherwise pile up layers without end. */
function refuseDeep(type: Type, { span }: Declarator): void {
  let depth = 0;
  for (let part: Type | undefined = type; part; depth++) part = part.kind === 'function' ? part.returns : pointee(part);
  if (depth > MAX_NESTING) fail('D_LIMIT', `type is nested deeper than the limit of ${MAX_NESTING}`, span);
}

function arrayOf(context: Context, element: Type, layer: Declarator & { kind: 'array' }): Type {
  if (!layer.length) return { kind: 'array', of: element, length: 0 };
  const length = check(context, layer.length);
  if (length.kind !== 'constant' || length.value <= 0) {
    const message = 'positive integral constant expression or tuple signature expected as array declaration subscript';
    fail('D_DECL_ARRSUB', message, length.span);
  }
  if (Number(length.value) * Math.max(sizeOf(element), 1) > MAX_OBJECT_SIZE) {
    fail('D_DECL_ARRBIG', 'array dimension too big', length.span);
  }
  return { kind: 'array', of: element, length: Number(length.value) };
}

/** `(void)` is an empty list, except as an array's keys. Only a function may have "...". */
export function parametersOf(
  context: Context,
  list: readonly Parameter[],
  kind: 'array' | 'function' | 'probe input' | 'probe output',
): Declared[] {
  const names = new Set<string>();
  return list.flatMap((parameter, index) => {
    const { span } = parameter;
    if (parameter.kind === 'ellipsis') {
      if (kind === 'function' && index === list.length - 1) return [];
      fail('D_DECL_PROTO_VARARGS', `${kind} prototype may not use a variable-length argument list`, span);
    }
    const base = baseType(context, parameter.specifiers);
    if (base.storage && base.storage !== 'register') {
      fail('D_DECL_PARMCLASS', 'inappropriate storage class for function or associative array parameter', span);
    }
    const declared = declare(context, base, parameter.declarator);
    const { type, name, keys } = declared;
    if (keys || (kind === 'array' && (type.kind === 'void' || type.kind === 'function'))) {
      const what = keys ? '<DYN>' : nameOf(type);
      fail(
        'D_DECL_PROTO_TYPE',
        `${kind} prototype may not use parameter of type ${what}: parameter #${index + 1}`,
        span,
      );
    }
    if (name && kind !== 'probe output' && names.size === names.add(name.text).size) {
      const message = `parameter is already declared in ${kind} prototype: ${name.text}, parameter #${index + 1}`;
      fail('D_DECL_PROTO_FORM', message, name.span);
    }
    if (type.kind !== 'void') return [declared];
    if (name) fail('D_DECL_PROTO_NAME', `void parameter may not have a name: ${name.text}`, span);
    if (list.length > 1) fail('D_DECL_PROTO_VOID', 'void must be sole parameter', span);
    return [];
  });
}

export function typeOfName(context: Context, node: TypeName): Type {
  const { type, keys } = declare(context, baseType(context, node.specifiers), node.declarator);
  if (keys) fail('D_DECL_ARRSUB', 'an associative array is not a type', node.span);
  return type;
}
