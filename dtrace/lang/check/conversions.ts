/** Which values may stand for which types, and the nodes that convert them. */
import { fail } from '../errors.js';
import type { Expr, ExprOf } from '../ir.js';
import { type Span, textOf } from '../source.js';
import {
  compatiblePointers,
  fitsIn,
  isPointerLike,
  isScalar,
  isStringLike,
  promoted,
  sameType,
} from '../types/rules.js';
import { INT, type IntegerType, isSigned, LONG, nameOf, POINTER_SIZE, type Type, wrap } from '../types/type.js';

export type IntegerExpr = Expr & { type: IntegerType };

export function constant(value: bigint | number, type: Type, span: Span): ExprOf<'constant'> {
  return { kind: 'constant', value: wrap(BigInt(value), type), type, span };
}

export function isInteger(expr: Expr): expr is IntegerExpr {
  return expr.type.kind === 'integer';
}

/** A translation has no address and no bytes, until something makes a copy of it. */
export function isDynamic(expr: Expr): boolean {
  return expr.kind === 'translation' || expr.kind === 'aggregation';
}

export function isScalarValue(expr: Expr): boolean {
  return isScalar(expr.type) && !isDynamic(expr);
}

/** Whether the value can be taken for an address. */
export function hasAddress(expr: Expr): boolean {
  return isScalarValue(expr) || expr.type.kind === 'array' || expr.type.kind === 'string';
}

export function isNull(expr: Expr): boolean {
  return expr.kind === 'constant' && expr.value === 0n;
}

/** The type's name, in quotes, for a message. */
export function quoted(expr: Expr): string {
  return `"${nameOf(expr.type)}"`;
}

/** The type after the integer promotions. A bit-field that an int can hold becomes one. */
export function promotedType(expr: IntegerExpr): IntegerType {
  return expr.kind === 'load' && expr.field && expr.field.bits < 8 * INT.size ? INT : promoted(expr.type);
}

/** The rule for assignments, arguments and keys. */
export function isAssignable(to: Type, from: Expr): boolean {
  if (isNull(from) && (isPointerLike(to) || to.kind === 'string')) return true;
  return isCompatible(to, from.type);
}

export function isCompatible(to: Type, from: Type): boolean {
  if (to.kind === 'integer' && from.kind === 'integer') return true;
  if (isStringLike(to) && isStringLike(from)) return true;
  return compatiblePointers(to, from) || (to.kind !== 'void' && sameType(to, from));
}

/**
 * An implicit conversion. As on illumos, arithmetic on an int is done in 64 bits and is not cut back to 32, so that
 * `timestamp + 5 * 1000000000` means what it says. C leaves such an overflow undefined. Unsigned arithmetic does wrap.
 */
export function convert(expr: Expr, type: Type): Expr {
  if (expr.type === type) return expr;
  if (expr.kind === 'constant' && type.kind === 'integer') {
    return { ...expr, type, value: type.size < 8 && fitsIn(expr.type, type) ? expr.value : wrap(expr.value, type) };
  }
  return { kind: 'convert', operand: expr, type, span: expr.span };
}

/** The value of an operator on constants, as the generated code would have it. */
export function folded(value: bigint, type: Type, span: Span, late: boolean | undefined): Expr {
  return { kind: 'constant', value: wrap(value, isSigned(type) ? LONG : type), type, span, late };
}

export function cast(operand: Expr, type: Type, span: Span): Expr {
  const from = operand.type;
  // `(int)execname` can only be a mistake.
  const roomy = type.kind === 'integer' && (isScalar(from) || type.size === POINTER_SIZE);
  const takesAddress = roomy || type.kind === 'pointer' || type.kind === 'string';
  if (operand.kind === 'translation' && sameType(type, from)) return operand;
  if (type.kind !== 'void' && !(takesAddress && hasAddress(operand)) && (isDynamic(operand) || !sameType(type, from))) {
    fail('D_CAST_INVAL', `invalid cast expression: ${quoted(operand)} to "${nameOf(type)}"`, span);
  }
  if (operand.kind === 'constant' && type.kind === 'integer')
    return { ...constant(wrap(operand.value, from), type, span), late: true };
  return { kind: 'convert', operand, explicit: true, type, span };
}

/** A hint for the commonest mismatches. */
export function conversionHint(to: Type, from: Expr): string | undefined {
  const [, characters] = from.kind === 'constant' ? (/^'(.*)'$/.exec(textOf(from.span)) ?? []) : [];
  if (isStringLike(to) && characters) return `a string goes in double quotes: "${characters}"`;
  if (isStringLike(to) && isInteger(from)) return 'for a string in the process use copyinstr(), or else stringof()';
  if (to.kind === 'integer' && from.type.kind === 'pointer') return 'cast the pointer to uintptr_t';
  if (to.kind === 'pointer' && isInteger(from)) return `cast it to ${nameOf(to)}`;
  return undefined;
}
