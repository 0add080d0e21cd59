/** The operators that reach objects in memory: `*`, `&`, `[]`, `.` and `->`, with `sizeof` and `offsetof`. */
import { fail } from '../errors.js';
import type { BitField, Expr } from '../ir.js';
import { solarisMemberHint } from '../solaris-members.js';
import type { Span } from '../source.js';
import { didYouMean } from '../suggest.js';
import type { Name } from '../syntax/ast.js';
import { membersOf } from '../types/layout.js';
import { isByReference, pointee } from '../types/rules.js';
import { CHAR, LONG, type Member, nameOf, POINTER_SIZE, pointerTo, SIZE, sizeOf, type Type } from '../types/type.js';
import type { Context } from './context.js';
import { constant, isDynamic } from './conversions.js';
import { binaryOperation } from './operators.js';

/** Whether what a pointer, or a value by reference, leads to is in the process's memory. */
function leadsToUser(expr: Expr): boolean {
  return expr.type.kind === 'pointer' ? expr.type.user === true : expr.kind === 'load' && expr.user === true;
}

/** A pointer that was read from the process points into the process. */
function load(address: Expr, type: Type, user: boolean, span: Span, field?: BitField): Expr {
  return { kind: 'load', address, field, user, type: user && type.kind === 'pointer' ? { ...type, user } : type, span };
}

export function dereference(pointer: Expr, span: Span): Expr {
  const type = pointer.type.kind === 'string' ? CHAR : pointee(pointer.type);
  if (!type) {
    const hint = pointer.type.kind === 'integer' ? 'cast it to a pointer first' : undefined;
    fail('D_DEREF_NONPTR', 'cannot dereference non-pointer type', span, hint);
  }
  if (pointer.kind === 'translation') return { ...pointer, type, span };
  if (type.kind === 'void') fail('D_DEREF_VOID', 'cannot dereference pointer to void', span);
  if (type.kind === 'function') fail('D_DEREF_FUNC', 'cannot dereference pointer to function', span);
  if (type.kind === 'opaque') fail('D_OP_INCOMPLETE', `cannot dereference pointer to incomplete ${nameOf(type)}`, span);
  return load(pointer, type, leadsToUser(pointer), span);
}

export function addressOf(object: Expr, span: Span): Expr {
  if (object.kind === 'variable' || object.kind === 'builtin' || object.kind === 'aggregation') {
    fail('D_ADDROF_VAR', 'cannot take address of dynamic variable', span);
  }
  if (isDynamic(object)) fail('D_ADDROF_VAR', 'cannot take address of dynamic object', span);
  if (object.kind !== 'load') fail('D_ADDROF_LVAL', 'unacceptable operand for unary & operator', span);
  if (object.field) fail('D_ADDROF_BITFIELD', 'cannot take address of bit-field', span);
  markModified(object);
  return { kind: 'convert', operand: object.address, type: pointerTo(object.type, object.user), span };
}

/** Tells the variable that holds an object, if one does, that part of it is going to change. */
export function markModified(object: Expr): void {
  let part: Expr | undefined = object.kind === 'load' ? object.address : undefined;
  while (part) {
    if (part.kind === 'variable' && isByReference(part.type)) part.modified = true;
    if (part.kind === 'load') part = isByReference(part.type) ? part.address : undefined;
    else if (part.kind === 'binary') part = part.left;
    else part = part.kind === 'convert' ? part.operand : undefined;
  }
}

/** `&a[n]` may point just past the end. */
export function element(array: Expr, index: Expr, span: Span, onlyAddress: boolean): Expr {
  // An array of 0 or 1 is C's way to end a struct with one of any length. As in Oracle's DTrace, an array that is an
  // associative array's element is left to the run-time checks.
  const checked = !(array.kind === 'variable' && array.keys.length > 0);
  if (array.type.kind === 'array' && array.type.length > 1 && index.kind === 'constant' && checked) {
    const { length } = array.type;
    if (index.value < 0 || index.value >= length + (onlyAddress ? 1 : 0)) {
      fail('D_ARR_BOUNDS', `index outside array bounds: ${index.value}, max is ${length}`, index.span);
    }
  }
  return dereference(binaryOperation('+', array, index, span), span);
}

/** The member that `.` or `->` names. */
export function findMember(object: Expr, operator: '.' | '->', name: Name): Member {
  const { span } = name;
  const type = operator === '.' ? object.type : pointee(object.type);
  if (!type) {
    const hint = object.type.kind === 'composite' ? 'use . on a struct or union' : undefined;
    fail('D_OP_PTR', 'operator -> must be applied to a pointer', object.span, hint);
  }
  if (type.kind !== 'composite') {
    const [prefix, suffix] = operator === '->' ? ['pointer to ', ' pointer'] : ['', ''];
    const refusal = `operator ${operator} cannot be applied to ${prefix}type "${nameOf(type)}"`;
    const hint = operator === '.' && type.kind === 'pointer' ? 'use -> on a pointer' : undefined;
    fail('D_OP_SOU', `${refusal}; must be applied to a struct or union${suffix}`, object.span, hint);
  }
  const { layout, keyword, tag } = type.body;
  if (!layout) {
    const reason = `no ${keyword} ${tag} definition is available`;
    fail('D_OP_INCOMPLETE', `operator ${operator} cannot be applied to a forward declaration: ${reason}`, object.span);
  }
  const members = membersOf(layout);
  const member = members.get(name.text);
  if (!member) {
    const owner = nameOf(tag ? { ...type, alias: undefined } : type);
    const hint = (type.body.ofKernel && solarisMemberHint(owner, name.text)) || didYouMean(name.text, members.keys());
    fail('D_TYPE_MEMBER', `${name.text} is not a member of ${owner}`, span, hint);
  }
  return member;
}

/** `object` is the struct or a pointer to it: either way its value is the struct's address. */
export function memberAt(context: Context, object: Expr, member: Member, span: Span): Expr {
  const { type, bitOffset, bitSize } = member;
  let offset = bitOffset / 8;
  let field: BitField | undefined;
  if (bitSize !== undefined) {
    // A field of a packed struct may straddle two units of its own type.
    const fits = (unit: number) => (bitOffset % (8 * unit)) + bitSize <= 8 * unit;
    const unit = fits(sizeOf(type)) ? sizeOf(type) : POINTER_SIZE;
    const aligned = fits(unit) ? unit : 1;
    offset = Math.floor(bitOffset / 8 / aligned) * aligned;
    const position = bitOffset - 8 * offset;
    const littleEndian = context.environment.settings.target.byteOrder === 'little';
    field = { unit, bits: bitSize, shift: littleEndian ? position : 8 * unit - position - bitSize };
  }
  const right = constant(offset, LONG, span);
  const address: Expr =
    offset === 0 ? object : { kind: 'binary', operator: '+', left: object, right, type: pointerTo(type), span };
  return load(address, type, leadsToUser(object), span, field);
}

export function sizeOfType(type: Type, span: Span): Expr {
  const size = sizeOf(type);
  if (size === 0) fail('D_SIZEOF_TYPE', 'cannot apply sizeof to operand of unknown size', span);
  return constant(size, SIZE, span);
}

/** `recorded` is what the symbol table says, if the operand is the kernel's. That is all there is for a function. */
export function sizeOfValue(operand: Expr, span: Span, recorded: number): Expr {
  if (sizeOf(operand.type) === 0 && recorded > 0) return constant(recorded, SIZE, span);
  if (operand.kind === 'load' && operand.field) fail('D_SIZEOF_BITFIELD', 'cannot apply sizeof to a bit-field', span);
  return operand.kind === 'string' ? constant(operand.bytes.length + 1, SIZE, span) : sizeOfType(operand.type, span);
}

export function offsetOf(type: Type, name: Name, span: Span): Expr {
  const layout = type.kind === 'composite' ? type.body.layout : undefined;
  if (!layout) fail('D_OFFSETOF_TYPE', 'offsetof operand must be a struct or union type', span);
  const members = membersOf(layout);
  const member = members.get(name.text);
  if (!member) {
    const hint = didYouMean(name.text, members.keys());
    fail('D_UNKNOWN', `failed to determine offset of ${name.text}: Member name not found`, name.span, hint);
  }
  if (member.bitSize !== undefined) {
    fail('D_OFFSETOF_BITFIELD', `cannot take offset of a bit-field: ${name.text}`, name.span);
  }
  return constant(member.bitOffset / 8, SIZE, span);
}
