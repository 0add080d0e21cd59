/** Turns each checked statement into one of the Program's actions. */
import type { Action } from '../../program.js';
import { convert, isScalarValue } from '../check/conversions.js';
import { decayed } from '../check/operators.js';
import { mismatch } from '../check/prototypes.js';
import { fail } from '../errors.js';
import type { Expr, ExprOf } from '../ir.js';
import { isByReference } from '../types/rules.js';
import { AGGREGATION, INT, INT64, sizeOf } from '../types/type.js';
import { aggregate, clearOrDenormalize, printa, truncOrNormalize } from './aggregations.js';
import { formatText, matchFormat } from './formats.js';
import { layoutOf } from './print.js';
import { isText, positiveConstant, type Values } from './values.js';

export function actionOf(values: Values, statement: Expr): Action {
  if (statement.kind === 'aggregation') return aggregate(values, statement);
  if (statement.kind !== 'action') return { kind: 'evaluate', difo: values.effect(statement) };

  const { name: kind, args } = statement;
  const string = (expr: Expr) => values.text(convert(expr, values.context.environment.string));
  switch (kind) {
    case 'trace':
      return { kind, value: values.record(traceable('TRACE', args[0])) };
    case 'print':
      return print(values, traceable('PRINT', args[0]));
    case 'tracemem':
      return tracemem(values, args);
    case 'printf':
    case 'system':
    case 'freopen':
      return formatted(values, kind, statement);
    case 'printa':
      return printa(statement);
    case 'clear':
    case 'denormalize':
      return clearOrDenormalize(kind, statement);
    case 'trunc':
    case 'normalize':
      return truncOrNormalize(values, kind, statement);
    case 'setopt':
      return { kind, name: string(args[0]), value: args[1] && string(args[1]) };
    case 'exit':
      return { kind, status: values.record(convert(args[0], INT)) };
    case 'speculate':
    case 'commit':
    case 'discard':
    case 'raise':
    case 'chill':
      return { kind, difo: values.number(args[0]) };
    case 'ftruncate':
    case 'stop':
    case 'panic':
    case 'breakpoint':
      return { kind };
    default:
      // stack(), sym() and the like record their value when they stand alone.
      return { kind: 'trace', value: values.record(statement) };
  }
}

function traceable(family: 'TRACE' | 'PRINT', expr: Expr): Expr {
  const refusal = `${family.toLowerCase()}( ) may not be applied to`;
  if (expr.type.kind === 'void') fail(`D_${family}_VOID`, `${refusal} a void expression`, expr.span);
  if (expr.type === AGGREGATION)
    fail(`D_${family}_AGG`, `${refusal} an aggregation`, expr.span, 'did you mean printa()?');
  if (expr.kind === 'translation' && expr.type.kind === 'pointer') {
    fail(`D_${family}_DYN`, `${refusal} a translated pointer`, expr.span, 'name a member, or put * before it');
  }
  return expr;
}

function print(values: Values, expr: Expr): Action {
  const { type, span } = expr;
  if (type.kind === 'opaque') return { kind: 'trace', value: values.record(expr) };
  const asBytes = type.kind === 'array' && expr.kind !== 'bind' && sizeOf(type) > 0;
  const value = asBytes ? values.bytes(expr, sizeOf(type)) : values.record(expr);
  const shown = value.kind === 'string' ? values.context.environment.string : type;
  return { kind: 'print', value, layout: layoutOf(shown, span) };
}

function tracemem(values: Values, [address, size, length]: readonly Expr[]): Action {
  if (!isScalarValue(address) && address.type.kind !== 'array') {
    fail('D_TRACEMEM_ADDR', mismatch('tracemem( )', 'argument', 0, 'pointer or integer', address.type), address.span);
  }
  const message = 'tracemem( ) argument #2 must be a non-zero positive integral constant expression';
  const most = positiveConstant(size) ?? fail('D_TRACEMEM_SIZE', message, size.span);
  if (length && !isScalarValue(length)) {
    fail('D_TRACEMEM_DYNSIZE', mismatch('tracemem( )', 'argument', 2, 'integer', length.type), length.span);
  }
  return {
    kind: 'tracemem',
    value: values.bytes(address, most),
    length: length && values.record(convert(length, INT64)),
  };
}

function formatted(values: Values, kind: 'printf' | 'system' | 'freopen', action: ExprOf<'action'>): Action {
  const [first, ...rest] = action.args;
  const format = formatText(kind, first);
  if (kind === 'freopen' && format === '.') {
    fail('D_FREOPEN_INVALID', 'freopen( ) argument #1 cannot be "."', first.span, 'freopen("") restores the output');
  }
  // In D `name + 1` is still an array, so %s takes it though it takes no other pointer.
  const operands = rest.map((each) =>
    each.kind === 'binary' && isWithinText(each) ? { ...each, type: each.left.type } : each,
  );
  const takers = matchFormat(kind, first, operands);
  const recorded = rest.map((argument, index) => {
    const accepts = takers[index]?.accepts;
    if (accepts === 'string') {
      return values.text(isText(argument.type) ? argument : convert(argument, values.context.environment.string));
    }
    if (!accepts) return values.record(convert(argument, INT));
    const asAddress = accepts.endsWith('address') && isByReference(argument.type);
    return values.record(asAddress ? convert(argument, decayed(argument)) : argument);
  });
  return { kind, format, values: recorded };
}

function isWithinText({ operator, left, type }: ExprOf<'binary'>): boolean {
  return (operator === '+' || operator === '-') && type.kind === 'pointer' && left.type.kind === 'array';
}
