/** Checks the arguments of printf() and its kin against the format's conversions. */
import { type ArgumentClass, type Conversion, conversionsOf, FormatError, parseFormat } from '../../format.js';
import { mismatch, plural } from '../check/prototypes.js';
import { fail } from '../errors.js';
import type { Expr } from '../ir.js';
import type { Span } from '../source.js';
import { KERNEL_SYMBOL, nameOf, STACK, type Type, UINT64, USER_SYMBOL } from '../types/type.js';
import { isText } from './values.js';

/** One of printf()'s arguments, or one of the keys of printa()'s aggregation. */
export interface Operand {
  readonly type: Type;
  readonly span: Span;
}

const isInteger = (type: Type) => type.kind === 'integer';
const isAddress = (type: Type) => isInteger(type) || type.kind === 'pointer' || type.kind === 'array';

/** The consumer knows each value's size, so the length in `%ld` or `%hd` need not agree with it. */
const ACCEPTS: Readonly<Record<ArgumentClass, (type: Type) => boolean>> = {
  integer: isInteger,
  'small integer': isInteger,
  short: isInteger,
  long: isInteger,
  float: (type) => type.kind === 'float',
  string: isText,
  'wide string': (type) => type.kind === 'array' && type.of.kind === 'integer' && type.of.size === 4,
  address: isAddress,
  'kernel address': (type) => isAddress(type) || type === KERNEL_SYMBOL,
  'user address': (type) => isAddress(type) || type === USER_SYMBOL,
  stack: (type) => type === STACK,
};

/** The text of the format, which must be a constant. */
export function formatText(name: string, format: Expr): string {
  if (format.kind !== 'string') {
    fail('D_PRINTF_ARG_FMT', mismatch(`${name}( )`, 'argument', 0, 'string constant', format.type), format.span);
  }
  const [text] = format.bytes.split('\0');
  // freopen("") goes back to the original output.
  if (text === '' && name !== 'freopen') fail('D_PRINTF_FMT_EMPTY', `${name}( ) format string is empty`, format.span);
  return text;
}

function conversionsIn(text: string, span: Span): Conversion[] {
  try {
    return conversionsOf(parseFormat(text));
  } catch (error) {
    if (error instanceof FormatError) fail('D_SYNTAX', error.message, span);
    throw error;
  }
}

/** Returns the conversion that takes each operand, or undefined for one that a "*" takes. */
export function matchFormat(name: string, format: Expr, operands: readonly Operand[]): (Conversion | undefined)[] {
  const subject = `${name}( )`;
  const takers: (Conversion | undefined)[] = [];
  conversionsIn(formatText(name, format), format.span).forEach((conversion, index) => {
    const which = `conversion #${index + 1}`;
    const missing = (what: string) =>
      `${subject} prototype mismatch: ${which} (%${conversion.name}) is missing a corresponding ${what} argument`;
    const wrong = (shown: string, prototype: string, type: Type) =>
      `${subject} argument #${takers.length + 2} is incompatible with ${which} prototype:\n` +
      `\tconversion: ${shown}\n\t prototype: ${prototype}\n\t  argument: ${nameOf(type)}`;

    for (const star of [conversion.width === '*' && '*', conversion.precision === '*' && '.*']) {
      if (!star) continue;
      const { type, span } = operands[takers.length] ?? fail('D_PRINTF_DYN_PROTO', missing(`"${star}"`), format.span);
      if (!isInteger(type)) fail('D_PRINTF_DYN_TYPE', wrong(`% ${star} ${conversion.name}`, 'int', type), span);
      takers.push(undefined);
    }
    if (conversion.aggregation) {
      if (name !== 'printa') {
        const message = `%@ conversion requires an aggregation and is not for use with ${subject}`;
        fail('D_PRINTF_AGG_CONV', message, format.span, 'use printa()');
      }
      if (ACCEPTS[conversion.accepts](UINT64)) return;
      fail('D_PRINTF_ARG_TYPE', wrong(`%${conversion.name}`, conversion.prototype, UINT64), format.span);
    }
    const { type, span } = operands[takers.length] ?? fail('D_PRINTF_ARG_PROTO', missing('value'), format.span);
    if (!ACCEPTS[conversion.accepts](type)) {
      const hint = hintFor(conversion, type);
      fail('D_PRINTF_ARG_TYPE', wrong(`%${conversion.name}`, conversion.prototype, type), span, hint);
    }
    takers.push(conversion);
  });

  // printa() need not print every key.
  if (takers.length < operands.length && name !== 'printa') {
    const reason = `only ${plural(takers.length, 'argument')} required by this format string`;
    fail('D_PRINTF_ARG_EXTRA', `${subject} prototype mismatch: ${reason}`, operands[takers.length].span);
  }
  return takers;
}

function hintFor({ accepts }: Conversion, type: Type): string | undefined {
  if (accepts === 'string' && type.kind === 'pointer' && type.user) return 'stringof() reads it from the process';
  if (accepts === 'string' && isAddress(type)) return 'for a string in the process use copyinstr(), or else stringof()';
  if (type.kind === 'pointer') return 'use %p for a pointer';
  return isText(type) ? 'use %s for a string' : undefined;
}
