// Variables, buffers, speculations and aggregations: what they keep, and what they drop when they are full.
import fc from 'fast-check';
import t from 'tap';
import { Fault } from '../../../dist/dtrace/dif/numbers.js';
import { bucketBounds } from '../../../dist/dtrace/runtime/buckets.js';
import * as dif from '../../support/dif.js';
import { FakeGuest, KERNEL, USER } from '../../support/fake-guest.js';

const { action, call, clause, difo, drain, get, integer, plain, push, set, start, string, trace, variable } = dif;

const ARG0 = get('arg0');
const ARG1 = get('arg1');
const range = (from, to) => Array.from({ length: to - from }, (_, index) => BigInt(from + index));
const fireEach = (guest, name, values) => {
  for (const value of values) guest.fire(name, [value].flat());
};

const getElement = (array, ...keys) => [...push(...keys), ['ldgaa', array, 1]];
const setElement = (array, value, ...keys) => [...dif.put(value, 2), ...push(...keys), ['stgaa', 2, array]];

t.test('each scope of variable is shared as far as it should be', async (t) => {
  const variables = ['global', 'thread', 'local'].map((scope) => variable(0, scope));
  const writes = variables.map((each) => action('evaluate', set(each, ARG0)));
  const reads = variables.map((each) => trace(get(each)));
  const { guest, state } = start([clause('entry', writes), clause('return', reads)], {}, new FakeGuest({ cpus: 2 }));
  guest.cpus[1].current.key = 2;
  guest.fire('alpha:entry', [-5]);
  guest.fire('alpha:return');
  guest.fire('alpha:return', [], { cpu: 1 });
  t.same(drain(state, 0), [[-5n, -5n, -5n]]);
  t.same(drain(state, 1), [[-5n, 0n, 0n]]);
});

t.test('keys are compared by content, and an unset element is 0 whatever its type', async (t) => {
  const guest = new FakeGuest();
  const array = variable(0, 'global', dif.STRING, true);
  const byAddress = (address) => [...dif.put(address), ['pushtr', 1, 0, 1], ['ldgaa', array, 1]];
  const values = [
    ...[setElement(array, 'one', 'ab', 'c'), setElement(array, 'two', 'abc'), setElement(array, 'empty', '')],
    ...[string(getElement(array, 'ab', 'c')), getElement(array, 'a', 'bc')],
    ...[string(byAddress(guest.putString('abc'))), string(byAddress(0))],
    ...[setElement(array, 0, 'abc'), getElement(array, 'abc')],
  ];
  const outcomes = dif.results(values, guest);
  t.same([...outcomes.slice(3, 7), outcomes[8]], ['one', 0n, 'two', 'empty', 0n]);
});

t.test('an associative array behaves as a Map that drops what does not fit', async (t) => {
  const array = variable(0, 'global', dif.INT64, true);
  // Each element takes 48 bytes: a header of 16, a key of 16 and a value of 8, rounded up.
  const CAPACITY = 20;
  const { guest, state } = start(
    [
      clause('entry', [action('evaluate', setElement(array, ARG1, ARG0))]),
      clause('return', [trace(getElement(array, ARG0))]),
    ],
    { dynvarsize: 48 * CAPACITY },
  );
  const model = new Map();
  const expected = [];
  let drops = 0;
  const steps = fc.sample(fc.tuple(fc.nat(40), fc.nat(2), fc.nat(40)), { seed: 2004, numRuns: 3000, unbiased: true });
  for (const [key, value, other] of steps) {
    guest.fire('alpha:entry', [key, value]);
    if (value === 0) model.delete(key);
    else if (model.has(key) || model.size < CAPACITY) model.set(key, value);
    else drops++;
    guest.fire('alpha:return', [other]);
    expected.push([BigInt(model.get(other) ?? 0)]);
  }
  t.same(drain(state), expected);
  t.ok(drops > 0);
  t.equal(state.status().dynamicDrops, drops);
});

t.test('dynamic space that one variable has given up serves another', async (t) => {
  const small = variable(0, 'global', dif.INT64, true);
  const large = variable(1, 'global', dif.STRING, true);
  const values = [
    ...range(0, 7).map((key) => setElement(small, 1, key)),
    ...range(0, 7).map((key) => setElement(small, 0, key)),
    setElement(large, 'fits', 0),
    string(getElement(large, 0)),
    ...[setElement(small, 1, 0), setElement(large, 0, 0), setElement(small, 2, 1), getElement(small, 1)],
  ];
  const outcomes = dif.results(values, undefined, { dynvarsize: 7 * 48 });
  t.same([outcomes[15], outcomes.at(-1)], ['fits', 2n]);
});

t.test('every kind of value comes back as it was recorded', async (t) => {
  const guest = new FakeGuest();
  const values = [
    ...[integer(-2, 1), integer(-2, 2, false), integer(-2, 4), integer(-2, 8, false), string('four')],
    { kind: 'bytes', difo: difo(guest.putBytes([1, 0, 3]), { kind: 'reference', size: 3 }) },
    ...['func', 'usym'].map((kind) => ({ kind, difo: difo(-1) })),
    ...[{ kind: 'stack', frames: 2 }, { kind: 'ustack' }],
  ];
  const aggregation = { id: 1, name: '', function: { name: 'count' } };
  const actions = [
    { kind: 'printf', format: '', values },
    { kind: 'aggregate', aggregation, keys: values },
  ];
  const { state } = start([clause('alpha:entry', actions)], {}, guest);
  guest.fire('alpha:entry', [], { stack: [KERNEL, KERNEL + 4, KERNEL + 8], ustack: [USER] });
  const [record] = state.switchBuffer(0);
  const ones = 2n ** 64n - 1n;
  const expected = [-2n, 0xfffen, -2n, ones - 1n, 'four', [1, 0, 3], ones, ones, [KERNEL, KERNEL + 4], [USER]];
  t.same(record.values[0].map(plain), expected);
  t.has(record, {
    timestamp: 1000,
    cpu: 0,
    values: { 0: { 7: { pid: 100, program: 7 }, 9: { pid: 100, program: 7 } } },
  });
  t.same(state.drainAggregations()[0].keys, record.values[0]);
});

// A record of one 64-bit value takes 16 bytes.
const TRACE_ARG0 = [clause('entry', [trace(ARG0)]), clause('END', [trace(99)])];

t.test('switch policy: what does not fit is dropped and counted, until the consumer makes room', async (t) => {
  const { guest, state } = start(TRACE_ARG0, { bufsize: 56 });
  fireEach(guest, 'alpha:entry', range(0, 5));
  const taken = state.switchBuffer(0);
  guest.fire('alpha:entry', [5]);
  t.same(
    [...taken].map(({ values }) => values[0][0].value),
    range(0, 3),
  );
  t.same(drain(state), [[5n]]);
  t.has(state.status(), { principalDrops: [2], filled: false });
});

t.test('fill policy: tracing ends when the buffer fills, and END has room', async (t) => {
  const { guest, state } = start(TRACE_ARG0, { bufsize: 64, bufpolicy: 'fill' });
  fireEach(guest, 'alpha:entry', range(0, 9));
  t.has(state.status(), { principalDrops: [0], filled: true });
  t.equal(guest.context.wakeups, 1);
  state.stop(guest.firing());
  t.same(drain(state).flat(), [0n, 1n, 2n, 99n]);
  t.throws(() => start(TRACE_ARG0, { bufsize: 8, bufpolicy: 'fill' }), /END enablings exceed/);
});

t.test('ring policy: the buffer holds the latest records, whatever their sizes', async (t) => {
  const clauses = [clause('entry', [trace(ARG0)]), clause('return', Array(4).fill(trace(ARG0)))];
  const { guest, state } = start(clauses, { bufsize: 200, bufpolicy: 'ring' });
  const keepsLatest = (large) => {
    const sizes = large.map((isLarge) => (isLarge ? 40 : 16));
    for (const [n, size] of sizes.entries()) guest.fire(size === 40 ? 'alpha:return' : 'alpha:entry', [n]);
    const kept = drain(state).map(([n]) => n);
    const lost = sizes.length - kept.length;
    const held = sizes.slice(lost).reduce((total, size) => total + size, 0);
    return kept.join() === range(lost, sizes.length).join() && held <= 200 && (lost === 0 || held > 200 - 2 * 40);
  };
  const runs = fc.array(fc.boolean(), { maxLength: 60, size: 'max' });
  t.doesNotThrow(() => fc.assert(fc.property(runs, keepsLatest), { seed: 2004, numRuns: 200 }));
  t.same(state.status().principalDrops, [0]);
});

t.test('sizes that cannot be had are refused by name', async (t) => {
  const { framework } = new FakeGuest();
  t.throws(() => framework.open({ bufsize: 4 }), /bufsize is 4/);
  t.throws(() => framework.open({ dynvarsize: 2 ** 40 }), /dynvarsize/);
  t.throws(() => framework.open({ nspec: 4096, specsize: 2 ** 20 }), /nspec times specsize/);
  t.throws(() => start([clause('BEGIN', [action('speculate', 1)])], { specsize: 7 }), /specsize/);
  const huge = range(0, 5).map((id) =>
    trace(get(variable(Number(id), 'global', { kind: 'reference', size: 2 ** 22 }))),
  );
  t.throws(() => start([clause('BEGIN', huge)]), /variables and strings are limited/);
});

t.test('speculations', async (t) => {
  const speculating = (options) =>
    start(
      [
        clause('alpha:entry', [trace(call('speculation'))]),
        clause('alpha:return', [action('speculate', ARG0), trace(ARG1)]),
        clause('beta:entry', [action('commit', ARG0)]),
        clause('beta:return', [action('discard', ARG0)]),
      ],
      { nspec: 2, specsize: 32, ...options },
    );
  const [ALLOCATE, SPECULATE, COMMIT, DISCARD] = ['alpha:entry', 'alpha:return', 'beta:entry', 'beta:return'];

  t.test('only committed records appear, at the time of the commit', async (t) => {
    const { guest, state } = speculating();
    fireEach(guest, ALLOCATE, [0, 0, 0]);
    t.same(drain(state).flat(), [1n, 2n, 0n]);
    for (const [index, id] of [1, 2, 0, 1, 1].entries()) guest.fire(SPECULATE, [id, 10 + index]);
    t.same(drain(state), []);
    guest.time = 5000;
    guest.fire(DISCARD, [2]);
    fireEach(guest, COMMIT, [0, 2, 1, 1]);
    t.same(
      [...state.switchBuffer(0)].map(({ values, timestamp }) => [values[1][0].value, timestamp]),
      [10n, 13n].map((value) => [value, 5000]),
    );
    t.has(state.status(), { unavailableSpeculations: 1, speculativeDrops: 1, errors: 0 });
    guest.fire(SPECULATE, [1, 20]);
    guest.fire(ALLOCATE);
    guest.fire(COMMIT, [1]);
    t.same(drain(state), [[1n]], 'the id is free again, and nothing was kept while it was');
  });

  t.test('a commit that does not fit is one drop', async (t) => {
    const { guest, state } = speculating({ bufsize: 40 });
    guest.fire(ALLOCATE);
    fireEach(guest, SPECULATE, [1, 1]);
    guest.fire(COMMIT, [1]);
    t.same(drain(state), [[1n]]);
    t.same(state.status().principalDrops, [1]);
  });

  t.test('an id that cannot exist is an illegal operation', async (t) => {
    const { guest, state } = speculating();
    for (const name of [SPECULATE, COMMIT, DISCARD]) fireEach(guest, name, [3, -1]);
    t.same(drain(state), Array(6).fill({ fault: Fault.IllegalOperation, value: 0n }));
  });

  t.throws(() => start([clause('BEGIN', [trace(1), action('speculate', 1)])]), { reason: 'invalid' });
  t.throws(() => start([clause('BEGIN', [action('commit', 1), trace(1)])]), { reason: 'invalid' });
});

const aggregating = (aggregatingFunction, keys, more) => ({
  kind: 'aggregate',
  aggregation: { id: 1, name: '', function: aggregatingFunction },
  keys,
  ...more,
});

/** The data that the values give, each of which may come with its increment. */
function aggregate(aggregatingFunction, values, increment) {
  const { guest, state } = start([
    clause('entry', [aggregating(aggregatingFunction, [], { argument: difo(ARG0), increment })]),
  ]);
  fireEach(guest, 'alpha:entry', values);
  return state.drainAggregations()[0].data;
}

t.test('aggregating functions agree with BigInt', async (t) => {
  const wide = fc.sample(fc.bigInt(-(2n ** 60n), 2n ** 60n), { seed: 2004, numRuns: 200 });
  for (const values of [[...wide, -(2n ** 63n), 2n ** 63n - 1n, -(2n ** 32n)], range(5, 9), range(-9, -5)]) {
    const total = (terms) => terms.reduce((sum, term) => sum + term);
    const [count, sum] = [BigInt(values.length), BigInt.asIntN(64, total(values))];
    const sorted = values.toSorted((a, b) => (a < b ? -1 : 1));
    const squares = total(values.map((value) => value * value));
    const expected = { count: [count], sum: [sum], min: [sorted[0]], max: [sorted.at(-1)], avg: [count, sum] };
    for (const [name, data] of Object.entries({ ...expected, stddev: [count, sum, squares] })) {
      t.same(aggregate({ name }, values), data, name);
    }
  }
});

t.test('values fall in the right buckets', async (t) => {
  const occupied = (data) => Object.fromEntries([...data.entries()].filter(([, count]) => count !== 0n));
  const powers = aggregate({ name: 'quantize' }, [-(2n ** 63n), -4, -3, -2, -1, 0, 1, 2, 3, 4, 2n ** 63n - 1n]);
  t.equal(powers.length, 127);
  t.same(occupied(powers), { 0: 1n, 60: 1n, 61: 2n, 62: 1n, 63: 1n, 64: 1n, 65: 2n, 66: 1n, 126: 1n });

  const linear = { name: 'lquantize', base: -10, step: 10, levels: 3 };
  t.same(aggregate(linear, [-11, -10, -1, 0, 19, 20, 2n ** 40n]), [1n, 2n, 1n, 1n, 2n]);
  t.same(
    aggregate(
      linear,
      [
        [0, 7],
        [5, -9],
      ],
      difo(ARG1),
    ),
    [0n, 0n, -2n, 0n, 0n],
  );

  const logLinear = { name: 'llquantize', factor: 10, low: 1, high: 1, steps: 5 };
  t.same(bucketBounds(logLinear), [-99n, -79n, -59n, -39n, -19n, -9n, 10n, 20n, 40n, 60n, 80n, 100n]);
  t.same(occupied(aggregate(logLinear, [-100, -10, -9, 9, 39, 100])), { 0: 1n, 5: 1n, 6: 2n, 8: 1n, 12: 1n });
  const beyond = { name: 'llquantize', factor: 2, low: 62, high: 64, steps: 1 };
  t.same(occupied(aggregate(beyond, [-(2n ** 63n), 0, 2n ** 63n - 1n])), { 2: 1n, 4: 1n, 5: 1n });
  t.throws(() => aggregate({ ...linear, step: 0 }, []), { reason: 'invalid' });
});

t.test('a full aggregation buffer drops new keys, keeps counting old ones, and is empty after a drain', async (t) => {
  // Each entry takes 32 bytes: a header of 12, a key of 12 and a count of 8.
  const { guest, state } = start([clause('entry', [aggregating({ name: 'count' }, [integer(ARG0)])])], { aggsize: 64 });
  const counts = () => state.drainAggregations().map(({ keys, data }) => `${keys[0].value}:${data[0]}`);
  fireEach(guest, 'alpha:entry', [7, 8, 9, 7, 9]);
  t.same(counts(), ['7:2', '8:1']);
  t.same(state.status().aggregationDrops, [2]);
  fireEach(guest, 'alpha:entry', [9, 7]);
  t.same(counts(), ['9:1', '7:1']);
  t.same(drain(state), [], 'aggregating leaves no record');
});
