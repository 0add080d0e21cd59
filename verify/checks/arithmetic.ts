/** Scripts count, and compute addresses, with DIF's arithmetic and with aggregations. BigInt says what each must give. */

import { encode, Op } from '../../dtrace/dif/encoding.js';
import { hex } from '../../dtrace/dif/hex.js';
import { Fault } from '../../dtrace/dif/numbers.js';
import { type Bench, benchCheck, describeFault, spell } from '../bench/bench.js';
import { difClause } from '../bench/dif.js';
import type { Check } from '../check.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';
import { compileClauses } from '../tracer.js';

const signed = (value: bigint) => BigInt.asIntN(64, value);
const unsigned = (value: bigint) => BigInt.asUintN(64, value);
const total = (values: readonly bigint[]) => values.reduce((sum, value) => sum + value, 0n);
const inOrder = (values: readonly bigint[]) => values.toSorted((a, b) => Number(a - b));

/** The operands are signed. A shift uses the low six bits of its count. */
const OPERATIONS: Partial<Record<keyof typeof Op, (a: bigint, b: bigint) => bigint>> = {
  Or: (a, b) => a | b,
  Xor: (a, b) => a ^ b,
  And: (a, b) => a & b,
  Sll: (a, b) => a << (b & 63n),
  Srl: (a, b) => unsigned(a) >> (b & 63n),
  Sra: (a, b) => a >> (b & 63n),
  Sub: (a, b) => a - b,
  Add: (a, b) => a + b,
  Mul: (a, b) => a * b,
  Sdiv: (a, b) => a / b,
  Udiv: (a, b) => unsigned(a) / unsigned(b),
  Srem: (a, b) => a % b,
  Urem: (a, b) => unsigned(a) % unsigned(b),
  Not: (a) => ~a,
  Mov: (a) => a,
};

/** What each aggregation's counters must hold: see `AggregationEntry`. */
const AGGREGATIONS: Readonly<Record<string, (values: readonly bigint[]) => bigint[]>> = {
  'count()': (values) => [BigInt(values.length)],
  'sum(arg0)': (values) => [signed(total(values))],
  'min(arg0)': (values) => inOrder(values).slice(0, 1),
  'max(arg0)': (values) => inOrder(values).slice(-1),
  'avg(arg0)': (values) => [BigInt(values.length), signed(total(values))],
  'stddev(arg0)': (values) => [
    BigInt(values.length),
    signed(total(values)),
    BigInt.asUintN(128, total(values.map((value) => value * value))),
  ],
  'lquantize(arg0, -1, 3, 2, 5)': (values) => {
    const bucketOf = (value: bigint) => [-1n, 1n, 3n].filter((bound) => value >= bound).length;
    return [0, 1, 2, 3].map((bucket) => 5n * BigInt(values.filter((value) => bucketOf(value) === bucket).length));
  },
};

export function arithmeticCheck(setup: Setup): Check {
  return benchCheck(
    setup,
    'drops/sums',
    'each operation of DIF, and each kind of aggregation, gives the exact result',
    (bench) => {
      const random = new Random(setup.seed, 'arithmetic');
      const wild = () =>
        signed((BigInt(random.below(2 ** 32)) << 32n) | BigInt(random.below(2 ** 32))) >> BigInt(random.below(48));
      const edges = [0n, 1n, 2n, 31n, 32n, 33n, 2n ** 31n, 2n ** 32n - 1n, 2n ** 32n, 2n ** 53n + 1n, 2n ** 63n - 1n];
      const values = [...edges, ...edges.map((edge) => ~edge), ...Array.from({ length: setup.long ? 100 : 8 }, wild)];
      for (const [name, compute] of Object.entries(OPERATIONS)) {
        bench.attempt(name.toLowerCase(), () => operate(bench, name as keyof typeof Op, compute, values));
      }
      bench.attempt('aggregations', () => aggregate(bench, random, values));
    },
  );
}

function operate(
  bench: Bench,
  name: keyof typeof Op,
  compute: (a: bigint, b: bigint) => bigint,
  values: readonly bigint[],
) {
  const unary = compute.length === 1;
  const clause = difClause([encode(Op[name], 1, unary ? 0 : 2, 1)]);
  const session = bench.open({}, [clause]);
  for (const a of values) {
    for (const b of unary ? [0n] : values) {
      const { fault, values: recorded } = session.run(clause, [a, b]);
      const is = fault === Fault.None ? spell(recorded[0]) : describeFault(fault);
      const should = b === 0n && /div|rem/.test(name) ? describeFault(Fault.DivideByZero) : hex(compute(a, b));
      bench.rig.count('operations');
      bench.require(
        is === should,
        () => `${name.toLowerCase()} of ${hex(a)} and ${hex(b)} gave ${is} in place of ${should}`,
      );
    }
  }
  session.close();
}

function aggregate(bench: Bench, random: Random, values: readonly bigint[]): void {
  const functions = Object.entries(AGGREGATIONS);
  const [clause] = compileClauses(bench.rig, [
    `{ ${functions.map(([call], index) => `@a${index} = ${call};`).join(' ')} }`,
  ]);
  const session = bench.open({}, [clause]);
  for (const _ of values) {
    const given = Array.from({ length: 1 + random.below(6) }, () => random.pick(values));
    for (const value of given) session.fire(clause, [value]);
    const entries = session.tracer.state.drainAggregations();
    for (const [index, [call, compute]] of functions.entries()) {
      const [is, should] = [entries[index]?.data.join(), compute(given).join()];
      bench.rig.count('aggregations');
      bench.require(is === should, () => `${call} of [${given}] holds [${is}] in place of [${should}]`);
    }
  }
  session.close();
}
