/** Makes the DIFOs of a script, and says how the consumer is to read what each one records. */
import type { Difo, DifType } from '../../dif/difo.js';
import type { Value } from '../../program.js';
import { refuseAction } from '../builtins.js';
import type { Context } from '../check/context.js';
import { constant, convert } from '../check/conversions.js';
import { concrete } from '../check/translation.js';
import { generate } from '../codegen/generator.js';
import { fail } from '../errors.js';
import type { Expr, ExprOf } from '../ir.js';
import { MAX_PROGRAM_INSTRUCTIONS } from '../limits.js';
import { isByReference, isCharacter } from '../types/rules.js';
import { INT64, isSigned, SIZE, sizeOf, type Type, UINT64 } from '../types/type.js';

const SYMBOL_ACTIONS = ['sym', 'func', 'mod', 'usym', 'ufunc', 'umod', 'uaddr'] as const;
const NOTHING: DifType = { kind: 'scalar', size: 0 };

export function isText(type: Type): boolean {
  return type.kind === 'string' || (type.kind === 'array' && isCharacter(type.of));
}

export class Values {
  /** `budget` is shared by all the clauses of a script. */
  constructor(
    readonly context: Context,
    readonly budget: { instructions: number },
  ) {}

  difo(expr: Expr, returns?: DifType): Difo {
    const difo = generate(this.context.environment, expr, returns);
    this.budget.instructions += difo.code.length;
    if (this.budget.instructions > MAX_PROGRAM_INSTRUCTIONS) {
      fail('D_LIMIT', `program needs more than the limit of ${MAX_PROGRAM_INSTRUCTIONS} DIF instructions`, expr.span);
    }
    return difo;
  }

  effect(expr: Expr): Difo {
    return this.difo(expr, NOTHING);
  }

  /** All 64 bits, for the runtime to act on. */
  number(expr: Expr): Difo {
    return this.difo(convert(expr, INT64));
  }

  /** An array of char is read as a string. */
  text(expr: Expr): Value {
    const { type } = expr;
    if (!isText(type)) return this.record(expr);
    const { string } = this.context.environment;
    // An array of 0 or 1 has no true length.
    const size = type.kind === 'array' && type.length > 1 ? type.length : sizeOf(string);
    const value: Expr = { kind: 'convert', operand: expr, type: string, span: expr.span };
    return { kind: 'string', difo: this.difo(value, { kind: 'string', size }) };
  }

  bytes(address: Expr, size: number): Value {
    const { type, span } = address;
    const inProcess =
      type.kind === 'pointer' ? type.user : address.kind === 'load' && address.user && isByReference(type);
    const args = [convert(address, UINT64), constant(size, SIZE, span)];
    const source: Expr = inProcess ? { kind: 'call', name: 'copyin', args, type, span } : address;
    return { kind: 'bytes', difo: this.difo(source, { kind: 'reference', size }) };
  }

  record(given: Expr): Value {
    if (given.kind === 'action') return this.#special(given);
    const expr = concrete(this.context, given);
    const { type } = expr;
    // Beyond its terminator, an array that a translator fills from a string holds whatever follows that string.
    if (type.kind === 'string' || (isText(type) && expr.kind === 'bind')) return this.text(expr);
    if (isByReference(type)) {
      if (sizeOf(type) === 0) fail('D_OP_INCOMPLETE', 'cannot record an object of unknown size', expr.span);
      return this.bytes(expr, sizeOf(type));
    }
    const style = type.kind === 'pointer' ? 'pointer' : isCharacter(type) && !type.alias ? 'character' : undefined;
    return { kind: 'integer', difo: this.difo(expr), signed: isSigned(type), ...(style && { style }) };
  }

  #special(action: ExprOf<'action'>): Value {
    const { name, args, span } = action;
    const kind = SYMBOL_ACTIONS.find((each) => each === name);
    if (kind) return { kind, difo: this.difo(convert(args[0], UINT64)) };
    if (name === 'stack') return kernelStack(action);
    if (name === 'jstack') return userStack(action, this.context.environment.settings.options.jstackframes);
    return name === 'ustack' ? userStack(action) : refuseAction(name, span);
  }
}

export function positiveConstant(expr: Expr): number | undefined {
  return expr.kind === 'constant' && expr.value > 0 ? Number(expr.value) : undefined;
}

function kernelStack({ args: [frames, extra] }: ExprOf<'action'>): Value {
  if (extra) fail('D_STACK_PROTO', 'stack( ) prototype mismatch: too many arguments', extra.span);
  if (!frames) return { kind: 'stack' };
  const message = 'stack( ) size must be a non-zero positive integral constant expression';
  return { kind: 'stack', frames: positiveConstant(frames) ?? fail('D_STACK_SIZE', message, frames.span) };
}

/** The second argument is the room for a stack helper's strings, and there are no helpers. */
function userStack({ args: [frames, strings, extra] }: ExprOf<'action'>, usual?: number): Value {
  if (extra) fail('D_USTACK_PROTO', 'ustack( ) prototype mismatch: too many arguments', extra.span);
  if (!frames) return usual ? { kind: 'ustack', frames: usual } : { kind: 'ustack' };
  const message = 'ustack( ) argument #1 must be a non-zero positive integer constant';
  const count = positiveConstant(frames) ?? fail('D_USTACK_FRAMES', message, frames.span);
  if (strings && (strings.kind !== 'constant' || strings.value < 0)) {
    fail('D_USTACK_STRSIZE', 'ustack( ) argument #2 must be a positive integer constant', strings.span);
  }
  return { kind: 'ustack', frames: count };
}
