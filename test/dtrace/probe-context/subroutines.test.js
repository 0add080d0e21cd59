// Subroutines and built-in variables, called from hand-written DIF on a fake guest of each byte order.
import { posix } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { Fault } from '../../../dist/dtrace/dif/numbers.js';
import * as dif from '../../support/dif.js';
import { DEVICE, FakeGuest, KERNEL, REGION_SIZE, USER } from '../../support/fake-guest.js';

const { action, call, clause, drain, get, load, results, set, start, string, trace, unsigned, variable } = dif;

const text = (...args) => string(call(...args));
const badAddress = (address) => ({ fault: Fault.BadAddress, value: unsigned(address) });
const ILLEGAL = { fault: Fault.IllegalOperation, value: 0n };
const NO_SCRATCH = { fault: Fault.NoScratch, value: 0n };
/** What recording a null string gives. */
const NULL = badAddress(0);

/** Each case is a value to trace and what should be recorded. */
function check(t, cases, guest, options) {
  const values = cases.map(([value]) => value);
  const expected = cases.map(([, outcome]) => outcome);
  t.strictSame(results(values, guest, options), expected);
}

const samples = (arbitrary) => fc.sample(arbitrary, { seed: 2004, numRuns: 300 });
const word = (letters, maxLength) => fc.string({ unit: fc.constantFrom(...letters), maxLength });

t.test('searches agree with those of JavaScript', async (t) => {
  const cases = samples(fc.tuple(word('ab', 8), word('ab', 3), fc.integer({ min: 0, max: 10 })));
  const from = (s, at) => (at < 0 ? NULL : s.slice(at));
  check(
    t,
    cases.flatMap(([s, wanted, at]) => [
      [call('strlen', s), BigInt(s.length)],
      [text('strjoin', s, wanted), s + wanted],
      [call('index', s, wanted), BigInt(s.indexOf(wanted))],
      [call('index', s, wanted, at), BigInt(s.indexOf(wanted, at))],
      [call('rindex', s, wanted), BigInt(s.lastIndexOf(wanted))],
      [call('rindex', s, wanted, at), BigInt(s.lastIndexOf(wanted, at))],
      [text('strstr', s, wanted), from(s, s.indexOf(wanted))],
      [text('strchr', s, 98), from(s, s.indexOf('b'))],
      [text('strrchr', s, 98), from(s, s.lastIndexOf('b'))],
    ]),
  );
});

t.test('substr, case and the limit on length', async (t) => {
  check(t, [
    [text('substr', 'coconut', 2), 'conut'],
    [text('substr', 'coconut', 2, 3), 'con'],
    [text('substr', 'coconut', -3), 'nut'],
    [text('substr', 'coconut', 1, -2), 'ocon'],
    [text('substr', 'coconut', -9, 4), 'co'],
    [text('substr', 'coconut', 9, 4), ''],
    [text('substr', 'coconut', -(2n ** 63n), 2n ** 62n), ''],
    [call('rindex', 'abc', 'a', -1), -1n],
    [text('toupper', 'az`{AZ é'), 'AZ`{AZ é'],
    [text('tolower', 'AZ@[az'), 'az@[az'],
  ]);
  const short = [
    [call('strlen', 'abcdefghijk'), 8n],
    [text('strjoin', 'abcd', 'efgh'), 'abcdefgh'],
    [text('strjoin', 'abcd', 'efghi'), NO_SCRATCH],
    [text('lltostr', 1234567890), '12345678'],
  ];
  check(t, short, undefined, { strsize: 8 });
});

t.test('strtok goes on in later clauses, but not in a later firing', async (t) => {
  const next = text('strtok', 0, ',;');
  check(t, [
    [next, NULL],
    [text('strtok', ',a,;bc;d', ','), 'a'],
    [next, 'bc'],
    [next, 'd'],
    [call('strtok', 0, ','), 0n],
  ]);
  const { guest, state } = start([clause('BEGIN', [trace(text('strtok', 'a,b', ','))]), clause('END', [trace(next)])]);
  state.stop(guest.firing());
  t.same(drain(state), [['a'], NULL]);
});

t.test('path names', async (t) => {
  const paths = samples(word(['/', 'a', 'bc', '/.', '/..'], 7));
  const absolute = paths.map((path) => `/${path}/`);
  const ordinary = paths.filter((path) => /[a-c.]/.test(path) && !path.includes('//'));
  check(t, [
    ...absolute.map((path) => [text('cleanpath', path), posix.normalize(path)]),
    ...ordinary.map((path) => [text('basename', path), posix.basename(path)]),
    ...ordinary.map((path) => [text('dirname', path), posix.dirname(path)]),
    ...['basename', 'dirname'].flatMap((name) => [
      [text(name, ''), '.'],
      [text(name, '///'), '/'],
    ]),
    [text('dirname', 'a//b//'), 'a'],
    [text('cleanpath', '../../a/../b'), '../../b'],
    [text('cleanpath', 'a/..'), '.'],
  ]);
});

t.test('integers to text and back', async (t) => {
  const cases = samples(fc.tuple(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n), fc.constantFrom(2, 7, 36)));
  check(t, [
    ...cases.flatMap(([value, base]) => [
      [text('lltostr', value), `${value}`],
      [text('lltostr', value, base), unsigned(value).toString(base)],
      [call('strtoll', value.toString(base), base), value],
    ]),
    [text('lltostr', 255, 16), '0xff'],
    [text('lltostr', 8, 8), '010'],
    [text('lltostr', 0, 8), '0'],
    [text('lltostr', 1, 37), ILLEGAL],
    [call('strtoll', ' \t+12x3'), 12n],
    [call('strtoll', '-0XfF', 16), -255n],
    [call('strtoll', '1', 1), ILLEGAL],
  ]);
});

t.test('json', async (t) => {
  const document = '{ "a": {"b": [1, {"c": "x\\"]y"}, -2.5e+3]}, "ab" : true, "n": null, "bad": tru }';
  const expected = {
    'a.b[0]': '1',
    'a.b[1].c': 'x\\"]y',
    'a.b[1]': '{"c": "x\\"]y"}',
    'a.b[2]': '-2.5e+3',
    ab: 'true',
    n: 'null',
  };
  check(t, [
    ...Object.entries(expected).map(([selector, value]) => [text('json', document, selector), value]),
    ...['a.b[3]', 'a.c', 'b', 'bad', 'a[0]', 'a.b[', 'ab.c', ''].map((path) => [call('json', document, path), 0n]),
    [text('json', '[[], [5]]', '[1][0]'), '5'],
    [call('json', '{"a": 12', 'a'), 0n],
    [call('json', '['.repeat(250), '[0]'), 0n],
  ]);
});

const LOCK_TYPES = {
  symbols: {},
  types: [
    { kind: 'void' },
    { kind: 'pointer', to: 0 },
    { kind: 'integer', name: 'long', size: 8, signed: true },
    ...Object.entries({ mutex: ['owner', 'adaptive'], rwlock: ['owner', 'readers', 'waiting_writers'] }).map(
      ([name, members]) => ({
        kind: 'struct',
        name,
        size: 8 * members.length,
        members: members.map((member, index) => ({ name: member, type: index ? 2 : 1, bitOffset: 64 * index })),
      }),
    ),
  ],
};

for (const byteOrder of ['little', 'big']) {
  const fresh = () => new FakeGuest({ byteOrder, types: LOCK_TYPES });

  t.test(`${byteOrder}-endian: network byte order and addresses`, async (t) => {
    const guest = fresh();
    const swapped = byteOrder === 'little';
    const ipv6 = (...groups) => guest.putBytes(groups.flatMap((group) => [group >> 8, group & 255]));
    const mapped = ipv6(0, 0, 0, 0, 0, 0xffff, 0x0a00, 0x00ff);
    const cases = [
      [call('htons', 0x51234), swapped ? 0x3412n : 0x1234n],
      [call('ntohl', 0x12345688), swapped ? 0x88563412n : 0x12345688n],
      [call('htonll', 0x0102030405060708n), swapped ? 0x0807060504030201n : 0x0102030405060708n],
      [text('inet_ntoa', guest.putBytes([192, 0, 2, 100])), '192.0.2.100'],
      [text('inet_ntop', 2, mapped + 12), '10.0.0.255'],
      [text('inet_ntoa6', ipv6(0x2001, 0xdb8, 0, 0, 1, 0, 0, 1)), '2001:db8::1:0:0:1'],
      [text('inet_ntoa6', ipv6(0x2001, 0, 1, 1, 1, 1, 1, 1)), '2001:0:1:1:1:1:1:1'],
      [text('inet_ntoa6', ipv6(1, 0, 0, 2, 0, 0, 0, 0)), '1:0:0:2::'],
      [text('inet_ntoa6', ipv6(0, 0, 0, 0, 0, 0, 0, 1)), '::1'],
      [text('inet_ntoa6', mapped), '10.0.0.255'],
      [text('inet_ntop', 10, mapped), '::ffff:10.0.0.255'],
      [text('inet_ntop', 3, mapped), ILLEGAL],
      [text('link_ntop', 1, mapped + 10), 'ff:ff:0a:00:00:ff'],
      [text('inet_ntoa', DEVICE), badAddress(DEVICE)],
    ];
    check(t, cases, guest);
  });

  t.test(`${byteOrder}-endian: copying in stops at the edge of what is mapped`, async (t) => {
    const guest = fresh();
    const greeting = guest.putString('hello, traced world', USER);
    const end = USER + REGION_SIZE;
    guest.bytesAt(end - 3, 3).set([104, 105, 0]);
    guest.bytesAt(KERNEL + REGION_SIZE - 2, 2).fill(65);
    const buffer = variable(0, 'local');
    const into = (size) => [...set(buffer, call('alloca', 8)), ['ldls', buffer, 5], ...size];
    const copyInto = (size) => [
      ...into(dif.push(greeting, size)),
      ['pushtv', 5],
      ['call', 'copyinto', 1],
      ...get(buffer),
    ];
    const cases = [
      [text('copyinstr', greeting + 1), 'ello, traced world'],
      [text('copyinstr', greeting, 5), 'hello'],
      [text('copyinstr', end - 3), 'hi'],
      [text('copyinstr', guest.putString('secret')), badAddress(KERNEL + 256)],
      [string(KERNEL + 256), 'secret'],
      [call('strlen', KERNEL + REGION_SIZE - 2), badAddress(KERNEL + REGION_SIZE)],
      [load('ldx', call('copyin', guest.putIntegers(8, [-77], USER), 8)), -77n],
      [call('copyin', end - 3, 4), badAddress(end)],
      [call('copyin', greeting, -1), NO_SCRATCH],
      [call('alloca', 2 ** 20 + 1), NO_SCRATCH],
      [string(copyInto(4)), 'hell'],
      [call('copyinto', greeting, 1, KERNEL), badAddress(KERNEL)],
      [call('bcopy', 'a', 0, 1), NULL],
    ];
    check(t, cases, guest);
    t.match(results([copyInto(9)], fresh()), [{ fault: Fault.BadAddress }], 'a copy cannot outgrow its allocation');
  });

  t.test(`${byteOrder}-endian: copying out needs -w, and reaches only user memory`, async (t) => {
    const guest = fresh();
    const target = guest.putString('........', USER);
    t.throws(() => results([call('copyoutstr', 'a', target, 2)], guest), { reason: 'destructive' });
    const cases = [
      [call('copyout', 'abcdef', target, 6), 0n],
      [call('copyoutstr', 'XYZ', target, 2), 0n],
      [text('copyinstr', target), 'XYcdef..'],
      [call('copyoutstr', 'z', target, 8), 0n],
      [text('copyinstr', target), 'z'],
      [call('copyout', 'a', KERNEL, 1), badAddress(KERNEL)],
      [call('copyout', 'a', 16, 1), badAddress(16)],
    ];
    check(t, cases, guest, { destructive: true });
  });

  t.test(`${byteOrder}-endian: lock queries read the kernel's own structures`, async (t) => {
    const guest = fresh();
    const lock = (...members) => guest.putIntegers(8, members);
    const ask = (names, address, ...answers) => names.map((name, n) => [call(name, address), BigInt(answers[n])]);
    const mutex = ['mutex_owned', 'mutex_owner', 'mutex_type_adaptive', 'mutex_type_spin'];
    const rw = ['rw_read_held', 'rw_write_held', 'rw_iswriter'];
    const cases = [
      ...ask(mutex, lock(KERNEL + 64, 1), 1, KERNEL + 64, 1, 0),
      ...ask(mutex, lock(0, 0), 0, 0, 0, 1),
      ...ask(rw, lock(0, 2, 0), 1, 0, 0),
      ...ask(rw, lock(0, 2, 1), 1, 0, 1),
      ...ask(rw, lock(guest.context.thread(), 0, 0), 0, 1, 1),
      ...ask(rw, lock(KERNEL + 64, 0, 0), 0, 0, 1),
      [call('rw_read_held', -8), badAddress(0)],
      [call('mutex_owned', DEVICE), badAddress(DEVICE)],
    ];
    check(t, cases, guest);
    check(t, [[call('mutex_owned', KERNEL), ILLEGAL]], new FakeGuest());
  });
}

t.test('the small subroutines', async (t) => {
  check(t, [
    [call('getmajor', 0x0803), 8n],
    [call('getminor', 0x0803), 3n],
    [call('progenyof', 1), 1n],
    [call('progenyof', 2), 0n],
  ]);
  const numbers = results(Array(20).fill(call('rand')));
  t.equal(new Set(numbers).size, 20);
  t.ok(numbers.every((value) => value >= 0n && value < 2n ** 31n));
});

t.test('built-in variables describe the firing', async (t) => {
  const integers = { arg0: -1, arg9: 9, epid: 1, id: 4, pid: 100, ppid: 1, tid: 101, uid: 5, gid: 6, errno: 0, cpu: 0 };
  Object.assign(integers, { ipl: 0, curthread: KERNEL, stackdepth: 3, caller: KERNEL + 2, ustackdepth: 1, ucaller: 0 });
  Object.assign(integers, { timestamp: 1000, vtimestamp: 500, walltimestamp: 1_700_000_000_000_001_000n });
  const strings = { probeprov: 'fake', probemod: 'kernel', probefunc: 'alpha', probename: 'entry' };
  Object.assign(strings, { execname: 'fake', zonename: 'global' });
  const element = (array, index) => [...dif.put(index), ['ldga', array, 1, 1]];
  const { guest, state } = start([
    clause('alpha:entry', [
      ...Object.keys(integers).map((name) => trace(get(name))),
      ...Object.keys(strings).map((name) => trace(string(get(name)))),
    ]),
    ...[element(0, 10), element(2, 1), element(2, 2), element(0, -1)].map((value) =>
      clause('alpha:entry', [trace(value)]),
    ),
  ]);
  const stack = [KERNEL + 1, KERNEL + 2, KERNEL + 3];
  guest.fire('alpha:entry', [-1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10], { stack, ustack: [USER], uregs: [40, 41] });
  const all = [...Object.values(integers).map(BigInt), ...Object.values(strings)];
  t.strictSame(drain(state), [all, [10n], [41n], ILLEGAL, ILLEGAL]);
});

t.test('timestamp stands still within a firing, except for chill, which is rationed', async (t) => {
  const guest = new FakeGuest();
  guest.context.timestamp = () => guest.time++;
  const now = trace(get('timestamp'));
  const clauses = [[now], [now, action('chill', 4e8), now], [action('chill', 2e8)], [action('chill', -1)]];
  const { state } = start(
    clauses.map((actions) => clause('BEGIN', actions)),
    { destructive: true },
    guest,
  );
  const [[first], [second, third], ...refused] = drain(state);
  t.equal(second, first);
  t.ok(third >= first + 400_000_000n);
  t.same(refused, [ILLEGAL, ILLEGAL]);
});
