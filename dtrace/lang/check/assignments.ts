/** Assignments, with `++` and `--`. */
import { fail } from '../errors.js';
import type { Expr, ExprOf, Parameter } from '../ir.js';
import type { Span } from '../source.js';
import { INT } from '../types/type.js';
import type { Context } from './context.js';
import { cast, constant, convert, isAssignable, isInteger, isScalarValue, quoted } from './conversions.js';
import { markModified } from './memory.js';
import { binaryOperation, incompatible, strideOf } from './operators.js';
import { concrete, findTranslator, translate } from './translation.js';

/**
 * Whether an address comes from something that the script made: its variables, a subroutine or a cast. This only
 * catches mistakes early. It is the VM that refuses a store anywhere but to variables and scratch memory.
 */
function isScriptsOwn(address: Expr): boolean {
  let part = address;
  for (;;) {
    if (part.kind === 'load') part = part.address;
    else if (part.kind === 'binary') part = part.operator === ',' ? part.right : part.left;
    else if (part.kind === 'convert' && !part.explicit) part = part.operand;
    else return part.kind !== 'builtin' && part.kind !== 'address' && part.kind !== 'bind' && part.kind !== 'string';
  }
}

/** Built-in variables, inlines and the members of translations are objects, but read-only ones. */
function isReadOnlyName({ kind }: Expr): boolean {
  return kind === 'builtin' || kind === 'bind' || kind === 'parameter' || kind === 'translation';
}

function requireObject(operator: string, target: Expr): void {
  const { kind, type, span } = target;
  if (type.kind === 'array') {
    fail('D_OP_ARRFUN', `operator ${operator} may not be applied to operand of type ${quoted(target)}`, span);
  }
  if (kind !== 'variable' && kind !== 'load' && !isReadOnlyName(target)) {
    fail('D_OP_LVAL', `operator ${operator} requires modifiable lvalue as an operand`, span);
  }
}

function requireWritable(operator: string, target: Expr): void {
  const foreign = target.kind === 'load' && (target.user || !isScriptsOwn(target.address));
  if (foreign || isReadOnlyName(target)) {
    const comparing = operator === '=' ? 'to compare, write ==' : undefined;
    const hint = foreign ? 'tracing never changes the memory of what it traces' : comparing;
    fail('D_OP_WRITE', `operator ${operator} can only be applied to a writable variable`, target.span, hint);
  }
  markModified(target);
}

/**
 * A variable that is an int, whether by `self int ts;` or by `ts = 0`, keeps all 64 bits of `ts = timestamp`, as every
 * variable does on illumos: many scripts depend on that without knowing it. Other declared types hold what they can.
 */
function stored(target: Expr, value: Expr): Expr {
  const { type } = target;
  if (type.kind !== 'integer' || !isInteger(value) || type.size === 8) return convert(value, type);
  const roomy = target.kind === 'variable' && type.size === INT.size && (type.signed || target.variable.inferred);
  if (!roomy) return cast(value, type, value.span);
  return value.type.size === 8 ? value : convert(value, type);
}

export function assign(context: Context, target: Expr, given: Expr, span: Span): Expr {
  const { type } = target;
  requireObject('=', target);
  const translates = !isAssignable(type, given) && type.kind === 'composite' && findTranslator(context, given, type);
  const value = translates ? translate(context, given, type, span) : given;
  requireWritable('=', target);
  if (!isAssignable(type, value)) incompatible('=', target, value, span);
  return { kind: 'assign', target, value: stored(target, concrete(context, value)), type, span };
}

function update(operator: string, target: Expr, operand: Expr, span: Span, shown: string): ExprOf<'assign'> {
  const { type } = target;
  const previous: Parameter = { name: 'previous', type };
  const result = binaryOperation(
    operator,
    { kind: 'parameter', parameter: previous, type, span },
    operand,
    span,
    shown,
  );
  requireObject(shown, target);
  requireWritable(shown, target);
  return { kind: 'assign', target, value: stored(target, result), previous, type, span };
}

/** `+=` and its kin. */
export function assignWith(shown: string, target: Expr, operand: Expr, span: Span): Expr {
  const operator = shown.slice(0, -1);
  if ((operator === '+' || operator === '-') && !(isInteger(target) && isInteger(operand))) {
    if (target.type.kind === 'string' || operand.type.kind === 'string') incompatible(shown, target, operand, span);
    if (strideOf(target) === 0) {
      fail('D_OP_VFPTR', `operator ${shown} requires left-hand scalar operand of known size`, span);
    }
  }
  return update(operator, target, operand, span, shown);
}

export function step(shown: '++' | '--', prefix: boolean, target: Expr, span: Span): Expr {
  if (!isScalarValue(target)) {
    fail('D_OP_SCALAR', `operator ${shown} requires operand of scalar type`, span);
  }
  if (!isInteger(target) && strideOf(target) === 0) {
    fail('D_OP_VFPTR', `operator ${shown} requires an operand of known size`, span);
  }
  return { ...update(shown[0], target, constant(1, INT, span), span, shown), yieldsPrevious: !prefix };
}
