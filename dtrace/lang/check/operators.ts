/** The types of the arithmetic, relational, logical and conditional operators. */
import { fail } from '../errors.js';
import type { Expr } from '../ir.js';
import type { Span } from '../source.js';
import { commonType, compatiblePointers, isPointerLike, isStringLike, pointee, sameType } from '../types/rules.js';
import { INT, LONG, pointerTo, sizeOf, type Type } from '../types/type.js';
import {
  constant,
  conversionHint,
  convert,
  folded,
  type IntegerExpr,
  isDynamic,
  isInteger,
  isNull,
  isScalarValue,
  promotedType,
  quoted,
} from './conversions.js';
import { FOLDERS } from './fold.js';

const PTRDIFF: Type = { ...LONG, alias: 'ptrdiff_t' };

export function unaryOperation(operator: '+' | '-' | '~' | '!', operand: Expr, span: Span): Expr {
  if (operator === '!') {
    if (!isScalarValue(operand)) {
      fail('D_OP_SCALAR', 'operator ! requires an operand of scalar type', span, truthHint(operand));
    }
    if (operand.kind === 'constant') return folded(operand.value ? 0n : 1n, INT, span, operand.late);
    return { kind: 'unary', operator, operand, type: INT, span };
  }
  if (!isInteger(operand)) {
    if (operator === '~') fail('D_OP_INT', 'operator ~ requires an operand of integral type', span);
    fail('D_OP_ARITH', `operator ${operator} requires an operand of arithmetic type`, span, floatHint(operand));
  }
  const type = promotedType(operand);
  if (operand.kind === 'constant') {
    const { value, late } = operand;
    return folded({ '+': value, '-': -value, '~': ~value }[operator], type, span, late);
  }
  return operator === '+' ? { kind: 'convert', operand, type, span } : { kind: 'unary', operator, operand, type, span };
}

export function truthHint(...operands: Expr[]): string | undefined {
  const isText = ({ type }: Expr) => type.kind !== 'pointer' && isStringLike(type);
  return operands.some(isText) ? 'compare a string with "" or NULL to test it' : undefined;
}

function floatHint(...operands: Expr[]): string | undefined {
  return operands.some(({ type }) => type.kind === 'float') ? 'D has no floating-point arithmetic' : undefined;
}

/** `shown` is the operator as the script has it, which for an assignment ends in "=". */
export function binaryOperation(operator: string, left: Expr, right: Expr, span: Span, shown = operator): Expr {
  switch (operator) {
    case ',':
      if (isDynamic(left) || isDynamic(right)) fail('D_OP_DYN', 'operator , operands cannot be of dynamic type', span);
      if (left.kind === 'action' || right.kind === 'action') {
        fail('D_OP_ACT', 'operator , operands cannot be actions', span, 'separate actions with ";"');
      }
      return { kind: 'binary', operator, left, right, type: right.type, span };
    case '&&':
    case '||':
    case '^^':
      if (!isScalarValue(left) || !isScalarValue(right)) {
        fail('D_OP_SCALAR', `operator ${shown} requires operands of scalar type`, span, truthHint(left, right));
      }
      return build(operator, left, right, INT, span);
    case '<':
    case '>':
    case '<=':
    case '>=':
    case '==':
    case '!=':
      return comparison(operator, left, right, span);
  }
  if (isInteger(left) && isInteger(right)) return arithmetic(operator, left, right, span);
  if (operator === '+' || operator === '-') return pointerArithmetic(operator, left, right, span, shown);
  if (operator === '*' || operator === '/') {
    fail('D_OP_ARITH', `operator ${shown} requires operands of arithmetic type`, span, floatHint(left, right));
  }
  return fail('D_OP_INT', `operator ${shown} requires operands of integral type`, span);
}

export function incompatible(operator: string, left: Expr, right: Expr, span: Span): never {
  const joining = operator.startsWith('+') && left.type.kind === 'string' && right.type.kind === 'string';
  const hint = joining
    ? 'strjoin() joins strings'
    : (conversionHint(left.type, right) ?? (left.kind === 'constant' ? conversionHint(right.type, left) : undefined));
  fail('D_OP_INCOMPAT', `operands have incompatible types: ${quoted(left)} ${operator} ${quoted(right)}`, span, hint);
}

function build(operator: string, left: Expr, right: Expr, type: Type, span: Span): Expr {
  const dividesByZero = (operator === '/' || operator === '%') && isNull(right);
  if (dividesByZero && right.kind === 'constant' && !right.late) {
    fail('D_DIV_ZERO', 'expression contains division by zero', span);
  }
  if (left.kind !== 'constant' || right.kind !== 'constant' || dividesByZero) {
    return { kind: 'binary', operator, left, right, type, span };
  }
  return folded(FOLDERS[operator](left.value, right.value), type, span, left.late || right.late);
}

/** The usual arithmetic conversions. */
function balance(left: IntegerExpr, right: IntegerExpr): [Expr, Expr, Type] {
  const type = commonType(promotedType(left), promotedType(right));
  return [convert(left, type), convert(right, type), type];
}

function arithmetic(operator: string, left: IntegerExpr, right: IntegerExpr, span: Span): Expr {
  if (operator === '<<' || operator === '>>') {
    const type = promotedType(left);
    return build(operator, convert(left, type), right, type, span);
  }
  return build(operator, ...balance(left, right), span);
}

/** The size of what a pointer steps over, or 0 if it is not a pointer that can step. */
export function strideOf(expr: Expr): number {
  if (expr.type.kind === 'string') return 1;
  const target = isDynamic(expr) ? undefined : pointee(expr.type);
  return target ? sizeOf(target) : 0;
}

/** The type of an array's value in an expression. */
export function decayed(expr: Expr): Type {
  return expr.type.kind === 'array' ? pointerTo(expr.type.of, expr.kind === 'load' && expr.user) : expr.type;
}

function related(left: Expr, right: Expr): boolean {
  return compatiblePointers(left.type, right.type) || (isStringLike(left.type) && isStringLike(right.type));
}

function pointerArithmetic(operator: '+' | '-', left: Expr, right: Expr, span: Span, shown: string): Expr {
  const [pointer, offset] = operator === '+' && isInteger(left) ? [right, left] : [left, right];
  const stride = strideOf(pointer);
  const size = constant(stride, LONG, span);
  if (stride > 0 && isInteger(offset)) {
    const bytes = stride === 1 ? convert(offset, LONG) : build('*', convert(offset, LONG), size, LONG, offset.span);
    return { kind: 'binary', operator, left: pointer, right: bytes, type: decayed(pointer), span };
  }
  if (operator === '+' || stride === 0 || strideOf(right) === 0 || !related(left, right)) {
    incompatible(shown, left, right, span);
  }
  return build('/', build('-', convert(left, LONG), convert(right, LONG), LONG, span), size, PTRDIFF, span);
}

/** The type in which two values that are not both integers can meet, if there is one. */
function meetingType(left: Expr, right: Expr): Type | undefined {
  if (isDynamic(left) || isDynamic(right)) return undefined;
  const leading = (one: Expr, other: Expr) => {
    if (one.type.kind === 'string' && (isStringLike(other.type) || isNull(other))) return one.type;
    return isPointerLike(one.type) && isNull(other) ? decayed(one) : undefined;
  };
  const type = leading(left, right) ?? leading(right, left);
  if (type || !related(left, right)) return type;
  return decayed(pointee(right.type)?.kind === 'void' ? right : left);
}

function comparison(operator: string, left: Expr, right: Expr, span: Span): Expr {
  if (isInteger(left) && isInteger(right)) {
    const [a, b] = balance(left, right);
    return build(operator, a, b, INT, span);
  }
  const type = meetingType(left, right) ?? incompatible(operator, left, right, span);
  return build(operator, convert(left, type), convert(right, type), INT, span);
}

export function conditional(test: Expr, whenTrue: Expr, whenFalse: Expr, span: Span): Expr {
  if (!isScalarValue(test))
    fail('D_OP_SCALAR', 'operator ?: expression must be of scalar type', test.span, truthHint(test));
  if (isDynamic(whenTrue) || isDynamic(whenFalse)) {
    fail('D_OP_DYN', 'operator ?: operands cannot be of dynamic type', span);
  }
  if (whenTrue.kind === 'action' || whenFalse.kind === 'action') {
    fail('D_OP_ACT', 'action cannot be used in a conditional context', span, 'use if and else');
  }
  const type =
    isInteger(whenTrue) && isInteger(whenFalse)
      ? commonType(promotedType(whenTrue), promotedType(whenFalse))
      : (meetingType(whenTrue, whenFalse) ?? (sameType(whenTrue.type, whenFalse.type) ? whenTrue.type : undefined));
  if (!type) fail('D_OP_INCOMPAT', 'operator ?: operands must have compatible types', span);
  return {
    kind: 'conditional',
    test,
    whenTrue: convert(whenTrue, type),
    whenFalse: convert(whenFalse, type),
    type,
    span,
  };
}
