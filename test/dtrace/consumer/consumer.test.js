/** The consumer and its formatters, over a runtime whose buffers the test fills by hand. test/d/ runs whole scripts. */
import t from 'tap';
import {
  Consumer,
  createFormatter,
  diagnostic,
  listProbes,
  stabilityReport,
  unmatchedMessages,
} from '../../../dist/dtrace/consumer/index.js';
import { Options } from '../../../dist/dtrace/options.js';
import { CorruptRecordError } from '../../../dist/dtrace/runtime/interface.js';
import { int, KERNEL, string, symbolTables } from '../../support/recorded.js';

const SECOND = 1e9;
const probe = (id, description) => {
  const [provider, module, func, name] = description.split(':');
  return { id, provider, module, function: func, name };
};
const BEGIN = probe(1, 'dtrace:::BEGIN');
const COUNT = { id: 1, name: 'n', function: { name: 'count' } };

function start(settings = {}) {
  const options = new Options();
  for (const [name, value] of Object.entries(settings)) options.set(name, value);
  const counts = {
    dynamicDrops: 0,
    speculativeDrops: 0,
    busySpeculations: 0,
    unavailableSpeculations: 0,
    errorsInError: 0,
  };
  const status = { ...counts, principalDrops: [0], aggregationDrops: [0] };
  const bench = { options, status, now: 0, records: [], entries: [] };
  const state = {
    go() {},
    stop() {},
    status: () => status,
    switchBuffer: () => bench.buffer ?? bench.records.splice(0),
    drainAggregations: () => bench.entries.splice(0),
  };
  const target = { byteOrder: 'little', cpus: [{ cpu: 0 }], now: () => bench.now, synchronize() {}, ...symbolTables };
  bench.consumer = new Consumer({ open: () => state }, target, options);
  bench.consumer.go();

  /** Each step is an action and its recorded values. */
  bench.record = (steps, where = BEGIN, epid = 1) => {
    const enabled = { epid, probe: where, clause: { actions: steps.map(([action]) => action) } };
    bench.records.push({ kind: 'data', enabled, cpu: 0, timestamp: 5, values: steps.map((step) => step.slice(1)) });
  };
  bench.aggregate = (aggregation, keys, ...data) => bench.entries.push({ aggregation, keys, data: data.map(BigInt) });
  bench.output = (format = 'text') => {
    const formatter = createFormatter(format, options);
    let text = '';
    for (const event of bench.consumer.stop()) text += formatter.format(event);
    return text + formatter.finish();
  };
  return bench;
}

const trace = (value) => [{ kind: 'trace' }, value];

t.test('records are read at the start, and then at the switchrate', async (t) => {
  const bench = start({ switchrate: '10hz' });
  const read = () => [...bench.consumer.work()].length;
  bench.record([]);
  t.equal(read(), 1);
  const deadline = bench.consumer.nextDeadline;
  t.ok(deadline > SECOND / 10 && deadline < SECOND / 10 + 1e6, 'just after a tick of the same rate');

  bench.record([]);
  bench.now = deadline - 1;
  t.equal(read(), 0);
  bench.now = deadline + 0.25 * SECOND;
  t.equal(read(), 1);
  t.equal(bench.consumer.nextDeadline, deadline + 0.3 * SECOND, 'a late call keeps the beat');
});

t.test('a ring buffer is read only at the end', async (t) => {
  const bench = start({ bufpolicy: 'ring' });
  bench.record([]);
  t.equal([...bench.consumer.work()].length, 0);
  t.equal([...bench.consumer.stop()].length, 1);
});

t.test('exit() ends tracing at once, unless the script chose a statusrate', async (t) => {
  for (const [settings, atOnce] of [
    [{}, true],
    [{ statusrate: '10s' }, false],
  ]) {
    const bench = start(settings);
    Array.from(bench.consumer.work());
    bench.status.exit = 3;
    bench.now = 1;
    Array.from(bench.consumer.work());
    t.equal(bench.consumer.done, atOnce);
    bench.now = 11 * SECOND;
    Array.from(bench.consumer.work());
    t.match(bench.consumer, { done: true, exitStatus: 3 });
  }
});

t.test('records are decoded only as they are asked for', async (t) => {
  const bench = start();
  bench.record([]);
  let decoded = 0;
  bench.buffer = (function* () {
    for (; decoded < 1000; decoded++) yield bench.records[0];
  })();
  bench.consumer.work().next();
  t.equal(decoded, 1);
});

t.test('the records before a damaged one are kept', async (t) => {
  const bench = start();
  bench.record([]);
  bench.buffer = (function* () {
    yield bench.records[0];
    throw new CorruptRecordError('no such EPID');
  })();
  t.match([...bench.consumer.work()], [{ type: 'record' }, { type: 'notice', message: /no such EPID/ }]);
});

t.test('a request comes between the actions around it, and JSON joins the record up again', async (t) => {
  const steps = [trace(int(1)), [{ kind: 'system', format: 'echo %d' }, int(2)], trace(int(3))];
  const bench = start();
  bench.record(steps);
  t.match(
    [...bench.consumer.work()],
    [
      { part: 'first', items: [{ value: 1n }] },
      { type: 'system', command: 'echo 2' },
      { part: 'last', items: [{ value: 3n }] },
    ],
  );
  bench.record(steps);
  t.match(JSON.parse(bench.output('json')), { part: undefined, items: [{ value: 1 }, { value: 3 }] });
});

t.test('errors and drops are worded as dtrace(1) words them, and each drop is reported once', async (t) => {
  const bench = start({ droptags: '' });
  const error = { kind: 'error', enabled: { epid: 2, probe: BEGIN }, cpu: 0, timestamp: 0 };
  bench.records.push({ ...error, action: 1, offset: 4, fault: 1, value: 8n });
  bench.records.push({ ...error, action: 0, offset: -1, fault: 4, value: 0n });
  bench.record([[{ kind: 'setopt' }, string('bufsize'), string('1m')]]);
  Object.assign(bench.status, { principalDrops: [1], unavailableSpeculations: 3 });
  t.strictSame([...bench.consumer.work()].map(diagnostic).filter(Boolean), [
    'dtrace: error on enabled probe ID 2 (ID 1: dtrace:::BEGIN): invalid address (0x8) in action #1 at DIF offset 4\n',
    'dtrace: error on enabled probe ID 2 (ID 1: dtrace:::BEGIN): divide-by-zero in predicate\n',
    'dtrace: error on enabled probe ID 1 (ID 1: dtrace:::BEGIN): couldn\'t set option "bufsize" to "1m": ' +
      'Operation illegal when tracing is active\n',
    'dtrace: [DTRACEDROP_PRINCIPAL] 1 drop on CPU 0\n',
    'dtrace: [DTRACEDROP_SPECUNAVAIL] 3 failed speculations (no speculative buffer available)\n',
  ]);
  bench.status.principalDrops = [3];
  t.strictSame([...bench.consumer.stop()].map(diagnostic), ['dtrace: [DTRACEDROP_PRINCIPAL] 2 drops on CPU 0\n']);
});

t.test('flowindent balances its arrows, with recursion and two clauses a probe', async (t) => {
  const bench = start({ flowindent: '' });
  const [entry, leave] = [probe(5, 'fbt:kernel:f:entry'), probe(6, 'fbt:kernel:f:return')];
  bench.record([], probe(7, 'syscall::read:entry'), 5);
  for (const epid of [1, 2, 1, 2]) bench.record([], entry, epid);
  for (const epid of [3, 4, 3, 4]) bench.record([], leave, epid);
  bench.record([], probe(8, 'syscall::read:return'), 6);
  t.strictSame(bench.output().trimEnd().split(/ *\n/), [
    'CPU FUNCTION',
    '  0  => read',
    '  0    -> f',
    '  0     | f:entry',
    '  0      -> f',
    '  0       | f:entry',
    '  0       | f:return',
    '  0      <- f',
    '  0     | f:return',
    '  0    <- f',
    '  0  <= read',
  ]);
});

t.test('addresses in one function are one key, and a snapshot takes nothing away', async (t) => {
  const bench = start();
  for (const offset of [0, 0x10, 0x100])
    bench.aggregate(COUNT, [{ kind: 'func', address: BigInt(KERNEL + offset) }], 1);
  const rows = [
    { keys: [{ kind: 'symbol', value: 'kernel`write' }], value: 1n },
    { keys: [{ kind: 'symbol', value: 'kernel`read' }], value: 2n },
  ];
  t.strictSame(bench.consumer.snapshot(), [{ name: 'n', function: 'count', rows }]);
  t.match([...bench.consumer.stop()], [{ type: 'aggregation', aggregation: { rows } }]);
});

t.test("a snapshot gives a histogram's buckets with their ranges", async (t) => {
  const bench = start();
  bench.aggregate({ id: 1, name: '', function: { name: 'lquantize', base: 0, step: 10, levels: 2 } }, [], 0, 3, 0, 4);
  t.strictSame(bench.consumer.snapshot()[0].rows[0], {
    keys: [],
    value: 7n,
    buckets: [
      { label: '< 0', max: -1n, count: 0n },
      { label: '0', min: 0n, max: 9n, count: 3n },
      { label: '10', min: 10n, max: 19n, count: 0n },
      { label: '>= 20', min: 20n, count: 4n },
    ],
  });
});

t.test('text is exact for any bytes, and JSON for any integer', async (t) => {
  const everyByte = String.fromCharCode(...Array.from({ length: 255 }, (_, byte) => byte + 1));
  const plain = start({ quiet: '' });
  plain.record([[{ kind: 'printf', format: '%s|%4s' }, string(everyByte), string('\xc3\xa9')]]);
  t.equal(plain.output(), `${everyByte}|  \xc3\xa9\n`);

  const json = start();
  json.record([int(2n ** 53n - 1n, 8), int(2n ** 64n - 1n, 8, false), string('\xc3\xa9\xff')].map(trace));
  const { items } = JSON.parse(Buffer.from(json.output('json'), 'latin1').toString());
  t.strictSame(
    items.map(({ value }) => value),
    [2 ** 53 - 1, '18446744073709551615', 'é\udcff'],
  );
});

t.test('folded stacks run from the root, and add up across offsets', async (t) => {
  const bench = start();
  const user = { kind: 'ustack', frames: [0x1104, 0x1008], program: 1 };
  const keys = (pc) => [{ kind: 'stack', frames: [pc, KERNEL + 4] }, user, string('a;b')];
  bench.aggregate(COUNT, keys(KERNEL + 0x104), 2);
  bench.aggregate(COUNT, keys(KERNEL + 0x108), 3);
  bench.record([trace(user), trace(int(1))]);
  t.equal(bench.output('folded'), 'ls`main;ls`list 1\na_b;ls`main;ls`list;kernel`read;kernel`write 5\n');
});

t.test('probes are listed, with their attributes and the reasons for withholding', async (t) => {
  const stable = ['Stable', 'Stable', 'Common'];
  const read = {
    ...probe(12, 'fbt:kernel:read:entry'),
    arguments: () => [{ native: 'struct buf *', translated: 'bufinfo_t *' }],
  };
  const catalog = {
    match: (description) => (description.function === 'trap' ? [] : [read]),
    withheld: () => [{ ...probe(0, 'fbt:kernel:trap:entry'), reason: 'it handles traps' }],
    attributes: () => ({
      provider: ['Evolving', 'Evolving', 'ISA'],
      module: stable,
      function: ['Private', 'Stable', 'Common'],
      name: stable,
      arguments: stable,
    }),
  };
  t.strictSame(
    [...listProbes(catalog, [])],
    [
      '   ID   PROVIDER            MODULE                          FUNCTION NAME\n',
      '   12        fbt            kernel                              read entry\n',
    ],
  );
  const verbose = [...listProbes(catalog, [], { verbose: true })].join('');
  t.match(verbose, '\t\tIdentifier Names: Private\n\t\tData Semantics:   Evolving\n\t\tDependency Class: ISA\n');
  t.match(verbose, '\tArgument Types\n\t\targs[0]: bufinfo_t *\n');
  t.match(verbose, 'trap entry\n\n\tWithheld\n\t\tit handles traps\n');
  t.match(unmatchedMessages(catalog, [probe(undefined, '::trap:')]), [
    /^failed to match ::trap:: No probe .* withholds/,
  ]);
  t.match(
    stabilityReport({ stability: { descriptions: stable, statements: stable } }, 'script a.d'),
    /^\nStability attributes for script a.d:\n\n\tMinimum Probe Description Attributes\n\t\tIdentifier Names: Stable\n/,
  );
});
