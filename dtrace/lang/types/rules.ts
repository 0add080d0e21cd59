/** C's rules for classifying, promoting and comparing types, with D's additions for strings. */
import { INT, type IntegerType, integerType, LONG, sizeOf, type Type, UINT, ULONG } from './type.js';

/** An array counts, as the address of its first element. */
export function isPointerLike(type: Type): boolean {
  return type.kind === 'pointer' || type.kind === 'array';
}

/** Unlike C's, D's arrays are not: one that stood for a truth value would always be true. */
export function isScalar(type: Type): boolean {
  return type.kind === 'integer' || type.kind === 'pointer';
}

/** A register holds the address of such a value, not the value. */
export function isByReference(type: Type): boolean {
  return type.kind === 'string' || type.kind === 'array' || type.kind === 'composite' || sizeOf(type) > 8;
}

export function pointee(type: Type): Type | undefined {
  if (type.kind === 'pointer') return type.to;
  return type.kind === 'array' ? type.of : undefined;
}

export function isCharacter(type: Type | undefined): boolean {
  return type?.kind === 'integer' && type.name.endsWith('char');
}

/** Whether a value becomes a string when one is needed. */
export function isStringLike(type: Type): boolean {
  return type.kind === 'string' || isCharacter(pointee(type));
}

/** The integer promotions. */
export function promoted(type: IntegerType): IntegerType {
  if (type.size < INT.size) return INT;
  if (!type.enumerators) return type;
  if (type.size === INT.size) return type.signed ? INT : UINT;
  return type.signed ? LONG : ULONG;
}

/** The usual arithmetic conversions. */
export function commonType(left: IntegerType, right: IntegerType): IntegerType {
  const [a, b] = [promoted(left), promoted(right)];
  if (a.size !== b.size) return a.size > b.size ? a : b;
  const [higher, lower] = b.name.endsWith('long long') && !a.name.endsWith('long long') ? [b, a] : [a, b];
  if (!higher.signed || lower.signed) return higher;
  return higher.name === 'long long' ? integerType('unsigned long long', higher.size, false) : lower;
}

/** Integers are the same if they hold the same values, whatever they are called. */
export function sameType(a: Type, b: Type): boolean {
  if (a.kind === 'integer' && b.kind === 'integer') return a.size === b.size && a.signed === b.signed;
  if (a.kind === 'float' && b.kind === 'float') return a.size === b.size;
  if (a.kind === 'pointer' && b.kind === 'pointer') return !a.user === !b.user && sameType(a.to, b.to);
  if (a.kind === 'array' && b.kind === 'array') return a.length === b.length && sameType(a.of, b.of);
  if (a.kind === 'function' && b.kind === 'function') return sameType(a.returns, b.returns);
  if (a.kind === 'opaque' && b.kind === 'opaque') return a.name === b.name;
  if (a.kind === 'composite' && b.kind === 'composite') {
    if (a.body === b.body) return true;
    // A script may define a struct of the kernel's again, and the kernel may declare one in several places.
    const sameTag = a.body.tag !== '' && a.body.tag === b.body.tag && a.body.keyword === b.body.keyword;
    return sameTag && (!a.body.layout || !b.body.layout || sizeOf(a) === sizeOf(b));
  }
  return a.kind === b.kind;
}

/** Whether both point to the same type, or either to void. */
export function compatiblePointers(a: Type, b: Type): boolean {
  const target = (type: Type) => (type.kind === 'string' ? undefined : pointee(type));
  const [to, from] = [target(a), target(b)];
  if (to?.kind === 'void') return from !== undefined || b.kind === 'string';
  if (from?.kind === 'void') return to !== undefined || a.kind === 'string';
  return to !== undefined && from !== undefined && sameType(to, from);
}

/** Whether every value of one type has the same bits in a register as a value of the other. */
export function fitsIn(from: Type, to: Type): boolean {
  if (to.kind !== 'integer' || to.size === 8) return true;
  if (from.kind !== 'integer') return false;
  return from.signed === to.signed ? from.size <= to.size : to.signed && from.size < to.size;
}
