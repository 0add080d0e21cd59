/** The constant parameters of lquantize() and llquantize(). Every use of an aggregation must give the same ones. */
import type { AggregatingFunction } from '../../program.js';
import { fail } from '../errors.js';
import type { Expr } from '../ir.js';
import { MAX_BUCKETS } from '../limits.js';
import type { Tag } from '../tags.js';
import { INT, wrap } from '../types/type.js';

const UINT16_MAX = 0xffff;

function requireSame(tag: Tag, subject: string, earlier: number, now: number, { span }: Expr): void {
  if (earlier !== now)
    fail(tag, `${subject} doesn't match previous declaration: expected ${earlier}, found ${now}`, span);
}

export function linear(args: readonly Expr[], earlier: AggregatingFunction | undefined): AggregatingFunction {
  const [, low, high, stride] = args;
  const bound = (expr: Expr, number: number, name: 'BASE' | 'LIM') => {
    const subject = `lquantize( ) argument #${number} must be`;
    if (expr.kind !== 'constant') fail(`D_LQUANT_${name}TYPE`, `${subject} an integer constant`, expr.span);
    if (wrap(expr.value, INT) !== expr.value) fail(`D_LQUANT_${name}VAL`, `${subject} a 32-bit quantity`, expr.span);
    return Number(expr.value);
  };
  const [base, limit] = [bound(low, 1, 'BASE'), bound(high, 2, 'LIM')];
  if (limit < base) {
    fail('D_LQUANT_MISMATCH', 'lquantize( ) base (argument #1) must be less than limit (argument #2)', low.span);
  }
  let step = 1;
  if (stride) {
    if (stride.kind !== 'constant' || stride.value <= 0) {
      fail('D_LQUANT_STEPTYPE', 'lquantize( ) argument #3 must be a non-zero positive integer constant', stride.span);
    }
    step = Number(stride.value);
    if (step > UINT16_MAX) fail('D_LQUANT_STEPVAL', 'lquantize( ) argument #3 must be a 16-bit quantity', stride.span);
  }
  const levels = Math.floor((limit - base) / step);
  const { span } = stride ?? high;
  if (levels === 0) {
    fail(
      'D_LQUANT_STEPLARGE',
      'lquantize( ) step (argument #3) too large: must have at least one quantization level',
      span,
    );
  }
  if (levels > MAX_BUCKETS) {
    const reason = 'number of quantization levels must be a 16-bit quantity';
    fail('D_LQUANT_STEPSMALL', `lquantize( ) step (argument #3) too small: ${reason}`, span);
  }
  if (earlier?.name === 'lquantize') {
    requireSame('D_LQUANT_MATCHBASE', 'lquantize( ) base (argument #1)', earlier.base, base, low);
    const earlierLimit = base + earlier.levels * earlier.step;
    requireSame('D_LQUANT_MATCHLIM', 'lquantize( ) limit (argument #2)', earlierLimit, base + levels * step, high);
    requireSame('D_LQUANT_MATCHSTEP', 'lquantize( ) step (argument #3)', earlier.step, step, stride ?? high);
  }
  return { name: 'lquantize', base, step, levels };
}

const LOG_LINEAR = [
  { key: 'factor', title: 'factor', tag: 'FACTOR', match: 'FACTOR' },
  { key: 'low', title: 'low magnitude', tag: 'LMAG', match: 'LMAG' },
  { key: 'high', title: 'high magnitude', tag: 'HMAG', match: 'HMAG' },
  { key: 'steps', title: 'linear steps per magnitude', tag: 'STEP', match: 'STEPS' },
] as const;

/** The rules and the tags are those of Oracle's DTrace, which also allows fewer steps than the factor. */
export function logLinear(args: readonly Expr[], earlier: AggregatingFunction | undefined): AggregatingFunction {
  const subject = (index: number) => `llquantize( ) ${LOG_LINEAR[index].title} (argument #${index + 1})`;
  const refuse = (index: number, rule: string) =>
    fail(`D_LLQUANT_${LOG_LINEAR[index].tag}VAL`, `${subject(index)} must ${rule}`, args[index + 1].span);
  const [factor, low, high, steps] = LOG_LINEAR.map(({ tag }, index) => {
    const expr = args[index + 1];
    if (expr.kind !== 'constant')
      fail(`D_LLQUANT_${tag}TYPE`, `${subject(index)} must be an integer constant`, expr.span);
    if (expr.value < 0 || expr.value > UINT16_MAX) refuse(index, 'be an unsigned 16-bit quantity');
    return Number(expr.value);
  });
  if (factor < 2) refuse(0, 'be two or more');
  if (high < low) refuse(2, 'not be less than the low magnitude');
  if (high > 64 || BigInt(factor) ** BigInt(high + 1) > 2n ** 64n - 1n)
    refuse(2, 'not make the last bucket overflow 64 bits');
  if (steps === 0) refuse(3, 'be one or more');
  if (steps < factor ? factor % steps : steps % factor)
    refuse(0, 'evenly divide the number of steps, or be a multiple of it');
  // A magnitude with fewer values than steps has a bucket for each value. The first one with more must divide evenly.
  let end = BigInt(factor) ** BigInt(Math.max(low, 1) + 1);
  while (end < steps) end *= BigInt(factor);
  if (end % BigInt(steps)) refuse(3, 'evenly divide a power of the factor');
  let buckets = 0;
  for (let magnitude = low; magnitude <= high; magnitude++) buckets += 2 * Math.min(steps, factor ** (magnitude + 1));
  if (buckets > MAX_BUCKETS) refuse(3, `make at most ${MAX_BUCKETS} buckets`);

  const result = { name: 'llquantize', factor, low, high, steps } as const;
  if (earlier?.name === 'llquantize') {
    LOG_LINEAR.forEach(({ key, match }, index) => {
      requireSame(`D_LLQUANT_MATCH${match}`, subject(index), earlier[key], result[key], args[index + 1]);
    });
  }
  return result;
}
