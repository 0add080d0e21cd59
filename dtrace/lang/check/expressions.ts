/** Walks an expression's syntax tree, and gives each node to the rule for its operator. */
import { BUILTINS, refuseAction } from '../builtins.js';
import { Diagnostic, fail } from '../errors.js';
import type { Expr } from '../ir.js';
import { didYouMean } from '../suggest.js';
import type { Expression, ExpressionOf } from '../syntax/ast.js';
import { commonType, isPointerLike, sameType } from '../types/rules.js';
import { INT64, nameOf, sizeOf, type Type } from '../types/type.js';
import { assign, assignWith, step } from './assignments.js';
import type { Context } from './context.js';
import { cast, convert, hasAddress, isInteger, promotedType } from './conversions.js';
import { typeOfName } from './declarators.js';
import { addressOf, dereference, element, findMember, memberAt, offsetOf, sizeOfType, sizeOfValue } from './memory.js';
import {
  aggregationElement,
  fullName,
  isNew,
  refuseLocalArray,
  resolveElement,
  resolveName,
  symbolSize,
  takesKeys,
} from './names.js';
import { binaryOperation, conditional, unaryOperation } from './operators.js';
import { checkCall, findFunction, refuseUnusableKeys, storedType } from './prototypes.js';
import { translate, translatedMember } from './translation.js';

export function check(context: Context, node: Expression): Expr {
  const { span } = node;
  const sub = (child: Expression) => check(context, child);
  switch (node.kind) {
    case 'integer':
      return { kind: 'constant', ...node.literal, span };
    case 'string':
      return { kind: 'string', bytes: node.bytes, type: context.environment.string, span };
    case 'name': {
      // As in C, a function stands for its address.
      const named = resolveName(context, node);
      return named.type.kind === 'function' ? addressOf(named, span) : named;
    }
    case 'index':
      return checkIndex(context, node, false);
    case 'call':
      return checkCall(context, node.name, findFunction(context, node.name), node.args.map(sub), span);
    case 'member': {
      const object = sub(node.object);
      const member = findMember(object, node.operator, node.member);
      if (object.kind === 'translation') return translatedMember(object, member, node.member, span);
      return memberAt(context, object, member, span);
    }
    case 'step':
      return step(node.operator, node.prefix, checkTarget(context, node.operand, undefined), span);
    case 'unary':
      return checkUnary(context, node);
    case 'sizeofType':
      return sizeOfType(typeOfName(context, node.type), span);
    case 'offsetof':
      return offsetOf(typeOfName(context, node.type), node.member, span);
    case 'cast': {
      const type = typeOfName(context, node.type);
      return cast(sub(node.operand), type, span);
    }
    case 'xlate':
      return translate(context, sub(node.operand), typeOfName(context, node.type), span);
    case 'binary':
      return checkChain(context, node);
    case 'assignment':
      return checkAssignment(context, node);
    case 'conditional':
      return checkConditional(context, node);
  }
}

/** A constant chooses its arm before anything is checked. So that may be an action, and the other may be nonsense. */
function checkConditional(context: Context, node: ExpressionOf<'conditional'>): Expr {
  const { whenTrue, whenFalse, span } = node;
  const test = check(context, node.test);
  if (test.kind !== 'constant') return conditional(test, check(context, whenTrue), check(context, whenFalse), span);

  let chosen = check(context, test.value ? whenTrue : whenFalse);
  // Two integers still meet in one type, as in C, so that a value does not depend on when its condition is known.
  const other = isInteger(chosen) ? checkIfHarmless(context, test.value ? whenFalse : whenTrue) : undefined;
  if (other && isInteger(other) && isInteger(chosen) && !sameType(chosen.type, other.type)) {
    chosen = convert(chosen, commonType(promotedType(chosen), promotedType(other)));
  }
  return chosen.kind === 'constant' && test.late ? { ...chosen, late: true } : chosen;
}

/** Undefined if the expression is wrong, or if checking it might declare something. */
function checkIfHarmless(context: Context, node: Expression): Expr | undefined {
  const pending = [node];
  for (let part = pending.pop(); part; part = pending.pop()) {
    if (part.kind === 'binary') pending.push(part.left, part.right);
    else if (part.kind === 'conditional') pending.push(part.test, part.whenTrue, part.whenFalse);
    else if (part.kind === 'unary' || part.kind === 'cast') pending.push(part.operand);
    else if (part.kind === 'name' ? isNew(context, part) : part.kind !== 'integer') return undefined;
  }
  try {
    return check(context, node);
  } catch (error) {
    if (error instanceof Diagnostic) return undefined;
    throw error;
  }
}

/** A loop, so that `a || b || c ...` may be of any length. */
function checkChain(context: Context, last: ExpressionOf<'binary'>): Expr {
  const links: ExpressionOf<'binary'>[] = [];
  let first: Expression = last;
  for (; first.kind === 'binary'; first = first.left) links.push(first);
  return links.reduceRight(
    (left, { operator, right, span }) => {
      if (left.type.kind === 'string') refuseBareWord(context, right);
      return binaryOperation(operator, left, check(context, right), span);
    },
    check(context, first),
  );
}

/** In `-n '... == 'ls' ...'` the shell takes the quotes away. */
function refuseBareWord(context: Context, node: Expression): void {
  if (node.kind !== 'name' || node.scope !== 'global' || !isNew(context, node)) return;
  try {
    resolveName(context, node);
  } catch (error) {
    if (!(error instanceof Diagnostic)) throw error;
    const hint = didYouMean(node.name, context.environment.globals.keys());
    fail(error.tag, error.message, node.span, hint ?? `a string goes in double quotes: "${node.name}"`);
  }
}

function checkUnary(context: Context, { operator, operand: node, span }: ExpressionOf<'unary'>): Expr {
  // Like `++`, any of these makes an int64_t of what is not yet assigned, unless that is a plain global.
  const name = node.kind === 'index' ? node.array : node;
  const creates = name.kind === 'name' && (name !== node || name.scope !== 'global') && isNew(context, name);
  const checkOperand = operator === '&' || operator === 'sizeof' ? checkObject : check;
  const operand = creates ? checkTarget(context, node, undefined) : checkOperand(context, node);
  switch (operator) {
    case '*':
      return dereference(operand, span);
    case '&':
      return addressOf(operand, span);
    case 'sizeof':
      return sizeOfValue(operand, span, node.kind === 'name' ? symbolSize(context, node.name) : 0);
    case 'stringof':
      if (!hasAddress(operand)) {
        fail('D_STRINGOF_TYPE', `cannot apply stringof to a value of type ${nameOf(operand.type)}`, span);
      }
      return cast(operand, context.environment.string, span);
    default:
      return unaryOperation(operator, operand, span);
  }
}

/** An operand whose value is not needed, but only its place or its type. */
function checkObject(context: Context, node: Expression): Expr {
  if (node.kind === 'name') return resolveName(context, node);
  return node.kind === 'index' ? checkIndex(context, node, true) : check(context, node);
}

function checkIndex(context: Context, node: ExpressionOf<'index'>, onlyAddress: boolean): Expr {
  const { array, span } = node;
  const checkKeys = () => node.keys.map((key) => check(context, key));
  if (array.kind === 'name' && takesKeys(context, array)) return resolveElement(context, array, checkKeys(), span);

  const object = check(context, array);
  if (object.kind === 'aggregation') {
    const message = `aggregation ${object.symbol.name} cannot be used as a multi-dimensional array`;
    fail('D_AGG_MDIM', message, span, 'put all the keys in one [ ], with commas between them');
  }
  const keys = checkKeys();
  const indexable = object.type.kind !== 'integer' || isPointerLike(keys[0].type);
  if (keys.length > 1 || (!indexable && array.kind === 'name')) {
    const what = array.kind === 'name' ? `scalar ${fullName(array)}` : nameOf(object.type);
    fail('D_ARR_BADREF', `cannot access ${what} as an associative array`, span);
  }
  return element(object, keys[0], span, onlyAddress);
}

/** The left side of an assignment. A new name becomes a variable of the type of `value`, or else an int64_t. */
function checkTarget(context: Context, node: Expression, value: Expr | undefined): Expr {
  const name = node.kind === 'index' ? node.array : node;
  if (name.kind !== 'name' || !isNew(context, name)) return check(context, node);

  const { environment } = context;
  const type = value ? typeForVariable(context, value) : INT64;
  if (node.kind !== 'index') {
    environment.createVariable(name.scope, name.name, type, undefined, name.span).inferred = true;
    return resolveName(context, name);
  }
  if (name.scope === 'local') refuseLocalArray(name);
  const keys = node.keys.map((key) => check(context, key));
  refuseUnusableKeys(keys, 'associative array');
  const signature = keys.map((key) => storedType(context, key));
  // A key may itself have assigned to the name.
  if (isNew(context, name))
    environment.createVariable(name.scope, name.name, type, signature, name.span).inferred = true;
  return resolveElement(context, name, keys, node.span);
}

function typeForVariable(context: Context, value: Expr): Type {
  if (value.kind === 'action') refuseAction(value.name, value.span);
  if (value.kind === 'aggregation') fail('D_OP_DYN', 'operator = operands cannot be of dynamic type', value.span);
  const type = storedType(context, value);
  if (sizeOf(type) === 0) {
    fail('D_OP_INCOMPAT', `operator = cannot create a variable of type "${nameOf(type)}"`, value.span);
  }
  return type;
}

function checkAssignment(context: Context, { operator, left, right, span }: ExpressionOf<'assignment'>): Expr {
  const value = check(context, right);
  const whole = operator === '=' && left.kind === 'name' && left.name.startsWith('@');
  const target = whole
    ? aggregationElement(context, left.name, [], left.span)
    : checkTarget(context, left, operator === '=' ? value : undefined);
  if (operator !== '=') return assignWith(operator, target, value, span);
  if (target.kind !== 'aggregation') return assign(context, target, value, span);

  if (value.kind !== 'action' || BUILTINS.get(value.name)?.kind !== 'aggregating function') {
    const message = `${target.symbol.name} must be assigned the result of an aggregating function`;
    fail('D_AGG_FUNC', message, value.span, 'such as count(), sum() or quantize()');
  }
  return { ...target, call: value, span };
}
