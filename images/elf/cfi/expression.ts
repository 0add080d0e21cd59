// DWARF expressions (DWARF 5, section 2.5): programs for a small stack machine, which call frame information uses
// where a register and an offset will not do. A frame that realigns the stack has one, and so has each PLT entry.
//
// A value is a number, so it is exact only within ±2^53, as every address is. NaN stands for one that is not known,
// and whatever is computed from it is NaN too.
import type { Cursor } from '../../bytes.js';

/** The frame in which an expression is evaluated. Each gives NaN for what it cannot tell. */
export interface FrameState {
  register(register: number): number;
  load(address: number, size: number): number;
}

type Operation =
  | { readonly kind: 'constant'; readonly value: number }
  | { readonly kind: 'register'; readonly register: number; readonly offset: number }
  | { readonly kind: 'load'; readonly size: number }
  | { readonly kind: 'pick'; readonly depth: number }
  /** Moves the top of the stack beneath the next `depth` entries. */
  | { readonly kind: 'bury'; readonly depth: number }
  | { readonly kind: 'drop' }
  | { readonly kind: 'unary'; apply(a: number): number }
  | { readonly kind: 'binary'; apply(a: number, b: number): number }
  | { readonly kind: 'branch'; readonly always: boolean; readonly target: number }
  | { readonly kind: 'unknown' };

/** Each operation by the offset at which it starts, with the offset of the next. The expression ends at `length`. */
export interface Expression {
  readonly operations: ReadonlyMap<number, { readonly operation: Operation; readonly next: number }>;
  readonly length: number;
}

/** An expression may loop, and it comes from the traced program. */
const MOST_STEPS = 256;

const HALF = 2 ** 32;
const high = (value: number) => Math.floor(value / HALF);
const bitwise = (each: (a: number, b: number) => number) => (a: number, b: number) =>
  each(high(a), high(b)) * HALF + (each(a | 0, b | 0) >>> 0);

const UNARY: Readonly<Record<number, (a: number) => number>> = {
  25: Math.abs,
  31: (a) => -a,
  32: (a) => -a - 1,
  150: (a) => a, // nop
};

const BINARY: Readonly<Record<number, (a: number, b: number) => number>> = {
  26: bitwise((a, b) => a & b),
  27: (a, b) => Math.trunc(a / b),
  28: (a, b) => a - b,
  29: (a, b) => (a < 0 || b < 0 ? Number.NaN : a % b), // unsigned
  30: (a, b) => a * b,
  33: bitwise((a, b) => a | b),
  34: (a, b) => a + b,
  36: (a, b) => a * 2 ** b,
  37: (a, b) => (a < 0 ? Number.NaN : Math.floor(a / 2 ** b)), // unsigned
  38: (a, b) => Math.floor(a / 2 ** b),
  39: bitwise((a, b) => a ^ b),
  41: (a, b) => Number(a === b),
  42: (a, b) => Number(a >= b),
  43: (a, b) => Number(a > b),
  44: (a, b) => Number(a <= b),
  45: (a, b) => Number(a < b),
  46: (a, b) => Number(a !== b),
};

const constant = (value: number): Operation => ({ kind: 'constant', value });
const branch = (always: boolean, code: Cursor): Operation => {
  return { kind: 'branch', always, target: code.s16() + code.position };
};

const OTHERS: Readonly<Record<number, (code: Cursor) => Operation>> = {
  6: () => ({ kind: 'load', size: 8 }),
  8: (code) => constant(code.u8()),
  9: (code) => constant((code.u8() << 24) >> 24),
  10: (code) => constant(code.u16()),
  11: (code) => constant(code.s16()),
  12: (code) => constant(code.u32()),
  13: (code) => constant(code.s32()),
  14: (code) => constant(code.s64()),
  15: (code) => constant(code.s64()),
  16: (code) => constant(code.uleb()),
  17: (code) => constant(code.sleb()),
  18: () => ({ kind: 'pick', depth: 0 }), // dup
  19: () => ({ kind: 'drop' }),
  20: () => ({ kind: 'pick', depth: 1 }), // over
  21: (code) => ({ kind: 'pick', depth: code.u8() }),
  22: () => ({ kind: 'bury', depth: 1 }), // swap
  23: () => ({ kind: 'bury', depth: 2 }), // rot
  35: (code) => {
    const addend = code.uleb();
    return { kind: 'unary', apply: (a) => a + addend };
  },
  40: (code) => branch(false, code),
  47: (code) => branch(true, code),
  146: (code) => ({ kind: 'register', register: code.uleb(), offset: code.sleb() }),
  148: (code) => ({ kind: 'load', size: code.u8() }),
};

/** Each of these is the first of 32, for the numbers or the registers 0 to 31. */
const LITERAL_0 = 0x30;
const BASE_REGISTER_0 = 0x70;

function readOperation(code: Cursor): Operation {
  const op = code.u8();
  if (op >= LITERAL_0 && op < LITERAL_0 + 32) return constant(op - LITERAL_0);
  if (op >= BASE_REGISTER_0 && op < BASE_REGISTER_0 + 32) {
    return { kind: 'register', register: op - BASE_REGISTER_0, offset: code.sleb() };
  }
  if (op in UNARY) return { kind: 'unary', apply: UNARY[op] };
  if (op in BINARY) return { kind: 'binary', apply: BINARY[op] };
  return OTHERS[op]?.(code) ?? { kind: 'unknown' };
}

export function readExpression(code: Cursor): Expression {
  const operations = new Map<number, { operation: Operation; next: number }>();
  while (!code.atEnd) {
    const start = code.position;
    const operation = readOperation(code);
    operations.set(start, { operation, next: code.position });
    // Its length is unknown too.
    if (operation.kind === 'unknown') break;
  }
  return { operations, length: code.bytes.length };
}

/** Evaluates expressions without allocating. */
export class ExpressionMachine {
  private readonly stack = new Float64Array(MOST_STEPS + 1);
  private depth = 0;

  constructor(private readonly frame: FrameState) {}

  /** NaN if the expression is damaged, does not end, or needs anything that is not known. */
  evaluate({ operations, length }: Expression, pushed?: number): number {
    this.depth = 0;
    if (pushed !== undefined) this.stack[this.depth++] = pushed;
    for (let at = 0, steps = 0; at !== length; steps++) {
      const step = operations.get(at);
      if (!step || steps === MOST_STEPS) return Number.NaN;
      const { operation, next } = step;
      if (operation.kind === 'branch') {
        const condition = operation.always ? 1 : this.pop();
        if (Number.isNaN(condition)) return condition;
        at = condition === 0 ? next : operation.target;
      } else {
        if (!this.execute(operation)) return Number.NaN;
        at = next;
      }
    }
    return this.pop();
  }

  private execute(operation: Exclude<Operation, { kind: 'branch' }>): boolean {
    const { stack, depth, frame } = this;
    switch (operation.kind) {
      case 'constant':
        return this.push(operation.value);
      case 'register':
        return this.push(frame.register(operation.register) + operation.offset);
      case 'load':
        return depth > 0 && this.push(frame.load(this.pop(), operation.size));
      case 'pick':
        return depth > operation.depth && this.push(stack[depth - 1 - operation.depth]);
      case 'bury': {
        if (depth <= operation.depth) return false;
        const top = stack[depth - 1];
        const to = depth - 1 - operation.depth;
        stack.copyWithin(to + 1, to, depth - 1)[to] = top;
        return true;
      }
      case 'drop':
        return !Number.isNaN(this.pop());
      case 'unary':
        return this.push(operation.apply(this.pop()));
      case 'binary': {
        const second = this.pop();
        return depth > 1 && this.push(operation.apply(this.pop(), second));
      }
      default:
        return false;
    }
  }

  private push(value: number): boolean {
    this.stack[this.depth++] = value;
    return Number.isSafeInteger(value);
  }

  private pop(): number {
    return this.depth === 0 ? Number.NaN : this.stack[--this.depth];
  }
}
