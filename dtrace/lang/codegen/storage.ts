/** Code that reads and writes variables and memory. Each function may overwrite the registers from `spare` up. */
import { loadOp, Op, storeOp, TupleType } from '../../dif/encoding.js';
import { SUBROUTINES } from '../../dif/numbers.js';
import type { ExprOf, Scope } from '../ir.js';
import { isByReference } from '../types/rules.js';
import { isSigned, sizeOf, type Type } from '../types/type.js';
import { type Assembler, Label } from './assembler.js';
import { keepBits } from './integers.js';

type LoadAndStore = readonly [load: Op, store: Op];

const SCALAR_OPS: Readonly<Record<Scope, LoadAndStore>> = {
  global: [Op.Ldgs, Op.Stgs],
  thread: [Op.Ldts, Op.Stts],
  local: [Op.Ldls, Op.Stls],
};

function opsOf({ variable: { scope, keys } }: ExprOf<'variable'>): LoadAndStore {
  if (!keys) return SCALAR_OPS[scope];
  return scope === 'thread' ? [Op.Ldtaa, Op.Sttaa] : [Op.Ldgaa, Op.Stgaa];
}

/** Replaces the tuple stack with values that lie in consecutive registers. */
export function pushTuple(code: Assembler, types: readonly Type[], first: number, spare: number): void {
  code.use(Op.Flushts);
  types.forEach((type, index) => {
    if (type.kind === 'string') {
      code.tagged(Op.Pushtr, TupleType.String, 0, first + index);
    } else if (isByReference(type)) {
      code.integer(sizeOf(type), spare);
      code.tagged(Op.Pushtr, TupleType.Bytes, spare, first + index);
    } else {
      code.use(Op.Pushtv, 0, 0, first + index);
    }
  });
}

/** Any keys are on the tuple stack. A string or a struct that is not set reads as zeros, and not as a null pointer. */
export function loadVariable(code: Assembler, expr: ExprOf<'variable'>, register: number): void {
  const { variable, modified, type } = expr;
  const [load, store] = opsOf(expr);
  code.variable(load, variable, register, 'load');
  const dynamic = variable.scope === 'thread' || variable.keys !== undefined;
  if (!dynamic || !isByReference(type)) return;

  const exists = new Label();
  code.use(Op.Tst, register);
  code.branch(Op.Bne, exists);
  if (type.kind === 'string' && !modified) {
    code.string('', register);
  } else {
    code.integer(sizeOf(type), register);
    code.compute(Op.Allocs, register, 0, register);
  }
  if (modified) {
    code.variable(store, variable, register, 'store');
    code.variable(load, variable, register, 'load');
  }
  code.place(exists);
}

export function storeVariable(code: Assembler, expr: ExprOf<'variable'>, register: number): void {
  code.variable(opsOf(expr)[1], expr.variable, register, 'store');
}

/** The type is not by reference. */
export function loadObject(code: Assembler, object: ExprOf<'load'>, address: number, to: number, spare: number): void {
  const { type, field, user = false } = object;
  code.compute(loadOp(field?.unit ?? sizeOf(type), isSigned(type) && !field, user), address, 0, to);
  if (!field) return;
  code.integer(field.shift, spare);
  code.compute(Op.Srl, to, spare, to);
  keepBits(code, to, field.bits, isSigned(type), spare);
}

export interface Store {
  readonly object: ExprOf<'load'>;
  readonly valueType: Type;
  readonly value: number;
  readonly address: number;
  readonly spare: number;
}

export function storeObject(code: Assembler, store: Store): void {
  const { object, valueType, value, address, spare } = store;
  const size = sizeOf(object.type);
  if (valueType.kind === 'string') {
    storeString(code, store, size);
  } else if (isByReference(object.type)) {
    code.integer(size, spare);
    code.use(Op.Copys, value, spare, address);
  } else if (object.field) {
    const { shift, bits, unit } = object.field;
    const [word, other] = [spare, spare + 1];
    keepBits(code, value, bits, isSigned(object.type), spare);
    // word ^= (word ^ value << shift) & mask
    code.compute(loadOp(unit, false, false), address, 0, word);
    code.integer(shift, other);
    code.compute(Op.Sll, value, other, other);
    code.compute(Op.Xor, word, other, other);
    code.integer(((1n << BigInt(bits)) - 1n) << BigInt(shift), other + 1);
    code.compute(Op.And, other, other + 1, other);
    code.compute(Op.Xor, word, other, word);
    code.use(storeOp(unit), word, 0, address);
  } else {
    code.use(storeOp(size), value, 0, address);
  }
}

/** Reads no further than the terminator, and fills the rest with zeros, so that equal structs are equal keys. */
function storeString(code: Assembler, { object, value, valueType, address, spare }: Store, size: number): void {
  const [length, limit, padded] = [spare, spare + 1, spare + 2];
  const [fits, filled] = [new Label(), new Label()];
  code.integer(size, limit);
  code.compute(Op.Allocs, limit, 0, padded);
  code.use(Op.Tst, value);
  code.branch(Op.Be, filled);
  pushTuple(code, [valueType], value, length);
  code.fetch(Op.Call, SUBROUTINES.strlen, length);
  code.use(Op.Cmp, length, limit);
  code.branch(Op.Blu, fits);
  code.integer(object.type.kind === 'string' && size >= sizeOf(valueType) ? size : size - 1, length);
  code.place(fits);
  code.use(Op.Copys, value, length, padded);
  code.place(filled);
  code.use(Op.Copys, padded, limit, address);
}
