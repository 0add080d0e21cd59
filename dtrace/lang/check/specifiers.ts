/** The first half of a declaration: its storage class and base type, with any struct, union or enum that it defines. */
import { fail } from '../errors.js';
import { type Span, spanning } from '../source.js';
import { PRIVATE } from '../stability.js';
import type { Specifier } from '../syntax/ast.js';
import { BASIC_TYPES } from '../types/intrinsics.js';
import { nameOf, type Type } from '../types/type.js';
import type { Context } from './context.js';
import { compositeType, enumType } from './tagged.js';

export interface BaseType {
  readonly type: Type;
  readonly storage: string | undefined;
  /** `userland`: the pointers that the declarator makes lead to the process's memory. */
  readonly user: boolean;
}

const MODIFIERS = new Set(['signed', 'unsigned', 'short', 'long']);

export function baseType(context: Context, specifiers: readonly Specifier[]): BaseType {
  const modifiers: string[] = [];
  let base: Specifier | undefined;
  let storage: string | undefined;
  let user = false;
  for (const specifier of specifiers) {
    if (specifier.kind === 'storage') {
      if (storage) fail('D_DECL_CLASS', 'only one storage class allowed in a declaration', specifier.span);
      storage = specifier.text;
    } else if (specifier.kind === 'qualifier') {
      user ||= specifier.text === 'userland';
    } else if (specifier.kind === 'keyword' && MODIFIERS.has(specifier.text)) {
      if (specifier.text !== 'long' && modifiers.includes(specifier.text)) {
        fail('D_DECL_COMBO', 'invalid type combination', specifier.span, `${specifier.text} is there twice`);
      }
      modifiers.push(specifier.text);
    } else if (base) {
      const hint = base.kind === 'composite' || base.kind === 'enum' ? 'is a ";" missing before this?' : undefined;
      fail('D_DECL_COMBO', 'invalid type combination', specifier.span, hint);
    } else {
      base = specifier;
    }
  }
  const span = spanning(specifiers[0].span, specifiers[specifiers.length - 1].span);
  const type = modifiedType(context, base, modifiers, span);
  if (type.kind === 'composite' && type.body.ofKernel) context.relyOn(PRIVATE, `type ${nameOf(type)}`, span);
  return { type, storage, user };
}

function modifiedType(context: Context, base: Specifier | undefined, modifiers: string[], span: Span): Type {
  const keyword = base ? (base.kind === 'keyword' ? base.text : '') : 'int';
  const count = (word: string) => modifiers.filter((each) => each === word).length;
  const [longs, shorts, unsigned, signed] = ['long', 'short', 'unsigned', 'signed'].map(count);
  const invalid = (reason: string) => `invalid type declaration: ${reason}`;
  if (keyword === 'char' && longs + shorts > 0) {
    fail('D_DECL_CHARATTR', invalid('short and long may not be used with char type'), span);
  }
  if (keyword === 'void' && modifiers.length > 0) {
    fail('D_DECL_VOIDATTR', invalid('attributes may not be used with void type'), span);
  }
  if (keyword !== 'int' && keyword !== 'char' && unsigned + signed > 0) {
    fail('D_DECL_SIGNINT', invalid('signed and unsigned may only be used with integer type'), span);
  }
  if (!['int', 'float', 'double'].includes(keyword) && longs + shorts > 0) {
    fail('D_DECL_LONGINT', invalid('long and long long may only be used with integer or floating-point type'), span);
  }

  if (base?.kind === 'composite') return compositeType(context, base);
  if (base?.kind === 'enum') return enumType(context, base);
  if (keyword === 'string') return context.environment.string;
  const sizes = modifiers.filter((word) => word === 'short' || word === 'long');
  const words = [...(unsigned ? ['unsigned'] : []), ...sizes, ...(keyword === 'int' && sizes.length ? [] : [keyword])];
  const type = base?.kind === 'typeName' ? context.environment.findType(base.text) : BASIC_TYPES.get(words.join(' '));
  if (type && !(signed && unsigned)) return type;
  return fail(
    'D_UNKNOWN',
    `failed to resolve type ${modifiers.join(' ')} ${base?.text ?? ''}: Unknown type name`,
    span,
  );
}
