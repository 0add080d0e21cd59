// The safety rules that the runtime enforces, each shown with its safeguard and without it; and enabling.
import t from 'tap';
import { Fault } from '../../../dist/dtrace/dif/numbers.js';
import { matchesGlob } from '../../../dist/dtrace/glob.js';
import { ProviderError } from '../../../dist/dtrace/probe.js';
import { TRACING_SPACE_HIGH } from '../../../dist/dtrace/target.js';
import * as dif from '../../support/dif.js';
import { DEVICE, FakeGuest, FakeProvider, KERNEL, USER } from '../../support/fake-guest.js';

const { action, call, clause, drain, get, load, put, results, set, start, string, trace, unsigned, variable } = dif;

const fault = (kind, address = 0) => ({ fault: kind, value: unsigned(address) });
const without = (safeguard, more) => new FakeGuest({ sabotage: [safeguard], ...more });
const store = (mnemonic, value, address) => [...put(address, 2), ...put(value), [mnemonic, 1, 2], ['mov', 2, 1]];
const plus = (lines, offset) => [...lines, ['setx', offset, 2], ['add', 1, 2, 1]];

for (const byteOrder of ['little', 'big']) {
  t.test(`${byteOrder}-endian: loads extend by their type, and stores use the guest's byte order`, async (t) => {
    const guest = new FakeGuest({ byteOrder });
    const at = (size, region) => guest.putIntegers(size, [-2], region);
    const loads = { ldsb: 1, ldsh: 2, ldsw: 4, ldub: 1, lduh: 2, lduw: 4, ldx: 8 };
    const expected = [-2n, -2n, -2n, 0xfen, 0xfffen, 0xfffffffen, -2n];
    for (const [prefix, region] of Object.entries({ '': KERNEL, u: USER, r: KERNEL })) {
      const values = Object.entries(loads).map(([name, size]) => load(prefix + name, at(size, region)));
      t.same(results(values, guest), expected);
    }
    const stored = store('stx', 0x0102030405060708n, call('alloca', 8));
    const firstBytes = byteOrder === 'big' ? [1n, 0x01020304n] : [8n, 0x05060708n];
    t.same(results([load('ldub', stored), load('lduw', stored)], guest), firstBytes);
  });
}

t.test('rule 4: interrupts are masked from before the charge until after the last clause', async (t) => {
  const masksSeen = (sabotage) => {
    const seen = [];
    const guest = new FakeGuest({ sabotage, onFiring: (context) => seen.push(context.masked) });
    guest.context.pid = () => seen.push(guest.context.masked);
    results([get('pid')], guest);
    return [...seen, guest.context.masked];
  };
  t.same(masksSeen([]), [true, true, false]);
  t.same(masksSeen(['interrupt-mask']), [false, false, false]);
});

t.test('rule 3: nothing detects a firing within a firing, so one really does spoil the record', async (t) => {
  const guest = without('interrupt-mask');
  guest.context.pid = () => {
    guest.fire('beta:entry');
    return 100;
  };
  const clauses = [clause('alpha:entry', [trace(1), trace(get('pid'))]), clause('beta:entry', [trace(2), trace(3)])];
  const { state } = start(clauses, {}, guest);
  guest.fire('alpha:entry');
  t.same(drain(state), [[2n, 100n]]);
});

t.test('rule 5: a loop is refused; unvalidated, it runs until the watchdog ends the run', async (t) => {
  const loop = [['nop'], ['ba', 0]];
  t.throws(() => results([loop]), { reason: 'invalid', message: /backward branch/ });
  t.throws(() => results([loop], without('dif-validator')), { name: 'RunawayClauseError' });
});

t.test('rule 5: a register beyond %r7 is refused; unvalidated, it is the trace buffer', async (t) => {
  const overwrite = (register) => [put(1), [['setx', 666, register]]];
  t.throws(() => results(overwrite(9)), /no register %r9/);
  t.equal(results(overwrite(9), without('dif-validator'))[0], 666n);
  t.throws(() => results(overwrite(8), without('dif-validator')), { name: 'CorruptRecordError' });
  const unknown = [[['call', 999, 1]], [['ldts', 0x777, 1]], [['xlate']]];
  t.same(results(unknown, without('dif-validator')), Array(3).fill(fault(Fault.IllegalOperation)));
});

t.test('rule 5: stores reach only scratch memory and variables', async (t) => {
  const firstValue = (BigInt(TRACING_SPACE_HIGH) << 32n) + 0x1048n;
  const wild = [put(1), store('stx', 666, firstValue)];
  t.same(results(wild), [1n, fault(Fault.BadAddress, firstValue)]);
  t.equal(results(wild, without('dif-validator'))[0], 666n);

  const [array, next] = [0, 1].map((id) => variable(id, 'global', { kind: 'reference', size: 16 }));
  const dynamic = variable(0, 'thread', array.type);
  const attempts = [
    [plus(get(array), 8), undefined],
    [get(next), undefined],
    [plus(get(array), 16), Fault.BadAddress],
    [plus(get(array), 4), Fault.BadAlignment],
    [plus(call('alloca', 8), -8), Fault.BadAddress],
    [plus([...set(dynamic, get(array)), ...get(dynamic)], 8), undefined],
    [plus(get(dynamic), 16), Fault.BadAddress],
    [plus(get(dynamic), -8), Fault.BadAddress],
    [[...get(dynamic), ['stts', 0, dynamic]], Fault.BadAddress],
    [put('a constant string'), Fault.BadAddress],
    [put(KERNEL), Fault.BadAddress],
  ];
  t.same(
    results(attempts.map(([address]) => store('stx', 1, address))).map((outcome) => outcome.fault),
    attempts.map(([, expected]) => expected),
  );
});

t.test("rule 5: an aggregation's key cannot be stored to while it is being made", async (t) => {
  const aggregation = { id: 1, name: '', function: { name: 'sum' } };
  const argument = dif.difo(store('stx', -1, plus(call('alloca', 8), 2 ** 20 - 16)));
  const { state } = start([clause('BEGIN', [{ kind: 'aggregate', aggregation, keys: [dif.integer(1)], argument }])]);
  t.match(drain(state), [{ fault: Fault.BadAddress }]);
});

t.test('rule 5: changing a DIFO after it has been enabled changes nothing', async (t) => {
  const traced = trace(7);
  const { guest, state } = start([clause('alpha:entry', [traced])]);
  traced.value.difo.code.fill(0x11000000);
  guest.fire('alpha:entry');
  t.same(drain(state), [[7n]]);
});

t.test('rule 6: a misaligned load is refused', async (t) => {
  const misaligned = [load('lduh', KERNEL + 1), load('ldx', KERNEL + 4)];
  t.same(results(misaligned), [fault(Fault.BadAlignment, KERNEL + 1), fault(Fault.BadAlignment, KERNEL + 4)]);
  t.same(results(misaligned, without('alignment-check')), [0n, 0n]);
});

t.test('rule 7: a device is never read', async (t) => {
  const values = [load('ldub', DEVICE), call('strlen', DEVICE), string(DEVICE)];
  const guest = new FakeGuest();
  t.same(results(values, guest), Array(3).fill(fault(Fault.BadAddress, DEVICE)));
  t.equal(guest.context.deviceReads, 0);
  const careless = without('io-check');
  results(values, careless);
  t.equal(careless.context.deviceReads, 3);
});

t.test('rule 8: a bad load is tried with the flag set, and the flag is cleared again', async (t) => {
  const guest = new FakeGuest();
  const values = [load('ldx', 8), load('uldx', KERNEL), put(1)];
  t.same(results(values, guest), [fault(Fault.BadAddress, 8), fault(Fault.BadAddress, KERNEL), 1n]);
  t.notOk(guest.context.noFault);
  t.throws(() => results(values, without('fault-flag')), /page fault in the kernel/);
});

t.test('an aborted clause leaves no record, fires ERROR, and the next clause runs', async (t) => {
  const { guest, state } = start([
    clause('alpha:entry', [trace(1), trace(load('ldx', 16)), trace(2)]),
    clause('alpha:entry', [trace(3)], [['udiv', 0, 0, 1]]),
    clause('alpha:entry', [trace(string(0))]),
    clause('alpha:entry', [trace(4)]),
    clause(
      'ERROR',
      ['arg1', 'arg2', 'arg3', 'arg4', 'arg5'].map((name) => trace(get(name))),
    ),
    clause('ERROR', [trace(load('ldx', 0))]),
  ]);
  guest.fire('alpha:entry');
  const records = [...state.switchBuffer(0)];
  t.same(
    records.filter(({ kind }) => kind === 'data').map(({ values }) => values.flat().map(dif.plain)),
    [[1n, 2n, 4n, 1n, 16n], [2n, 0n, 0n, 4n, 0n], [3n, 1n, -1n, 1n, 0n], [4n]],
  );
  t.has(records[0], { kind: 'error', enabled: { epid: 1 }, action: 2, offset: 4, fault: Fault.BadAddress, value: 16n });
  t.has(state.status(), { errors: 3, errorsInError: 3 });
});

t.test('a fault in the middle of an assignment leaves the variable as it was', async (t) => {
  const guest = new FakeGuest();
  guest.bytesAt(KERNEL + 0xfff0, 16).fill(65);
  const name = variable(0, 'global', dif.STRING);
  t.equal(results([set(name, 'before'), set(name, KERNEL + 0xfff0), string(get(name))], guest)[2], 'before');
});

t.test('an observer sees a firing in order', async (t) => {
  const { guest } = start([clause('alpha:entry', [trace(load('ldx', get('arg0')))], 1)]);
  const events = [];
  guest.framework.observer = (event) => events.push(event);
  guest.fire('alpha:entry', [guest.putIntegers(8, [42])]);
  const story = () => events.map(({ kind, pc }) => pc ?? kind).join(' ');
  t.equal(story(), 'enter mask clause 0 1 predicate 0 1 2 guest-load load 3 4 record unmask exit');
  t.equal(events.findLast(({ kind }) => kind === 'instruction').registers[1], 42n);
  events.length = 0;
  guest.fire('alpha:entry', [8]);
  t.match(story(), /2 guest-load load abort unmask exit$/);
});

t.test('destructive actions need the option, and only leave notes', async (t) => {
  const actions = [action('raise', 9), { kind: 'stop' }, { kind: 'breakpoint' }, { kind: 'panic' }];
  for (const destructive of [...actions, action('chill', 1), { kind: 'system', format: '', values: [] }]) {
    t.throws(() => start([clause('BEGIN', [destructive])]), { reason: 'destructive' });
  }
  const { guest, state } = start([clause('BEGIN', actions), clause('BEGIN', [action('raise', 65)])], {
    destructive: true,
  });
  t.same(guest.context.notes, ['raise 9', 'stop', 'breakpoint dtrace:::BEGIN', 'panic dtrace:::BEGIN']);
  t.same(drain(state), [fault(Fault.IllegalOperation)]);
});

t.test('enabling is all or nothing', async (t) => {
  const guest = new FakeGuest();
  const stubborn = new FakeProvider('stubborn', [{ function: 'gamma', name: 'entry' }]);
  stubborn.enable = () => {
    throw new ProviderError('refused');
  };
  guest.framework.register(stubborn);
  const state = guest.framework.open();
  const using = (type) => clause('alpha:entry', [trace(get(variable(0, 'global', type)))]);
  t.throws(() => state.enable({ clauses: [using(dif.STRING), clause('gamma:entry', [])] }), /refused/);
  t.throws(() => state.enable({ clauses: [using(dif.STRING), using(dif.INT64)] }), /two different types/);
  t.equal(guest.provider.enabled.size, 0);
  t.equal(state.enable({ clauses: [using(dif.INT64), clause('return', [])] }), 3);
  state.go(guest.firing());
  guest.fire('alpha:entry');
  t.has([...state.switchBuffer(0)], [{ enabled: { epid: 1 } }]);
});

t.test('consumers share probes but nothing else, and the last to close disables them', async (t) => {
  const x = variable(0, 'global');
  const script = (n) => [
    clause('BEGIN', [trace(set(x, n))]),
    clause('alpha:entry', [trace(get(x))]),
    clause('END', []),
  ];
  const { guest, state: first } = start(script(1));
  const { state: second } = start(script(2), {}, guest);
  guest.fire('alpha:entry');
  first.stop(guest.firing());
  guest.fire('alpha:entry');
  first.close();
  t.equal(guest.provider.enabled.size, 1);
  second.close();
  t.equal(guest.provider.enabled.size, 0);
  t.same(drain(first), [[1n], [1n], []]);
  t.same(drain(second), [[2n], [2n], [2n]]);
});

t.test('after exit() only END runs, and may change the status', async (t) => {
  const exit = (status) => ({ kind: 'exit', status: dif.integer(status, 4) });
  const later = ['BEGIN', 'alpha:entry'].map((name) => clause(name, [trace(0)]));
  const { guest, state } = start([clause('BEGIN', [exit(3), trace(1)]), ...later, clause('END', [exit(4)])]);
  guest.fire('alpha:entry');
  t.same([state.status().exit, guest.context.wakeups], [3, 1]);
  state.stop(guest.firing());
  t.equal(state.status().exit, 4);
  t.same(drain(state), [[3n, 1n], [4n]]);
});

t.test('a retained clause is enabled on probes that appear later', async (t) => {
  const { guest, state } = start([clause('entry', [trace(string(get('probefunc')))])]);
  const { provider } = guest;
  provider.probes.push(provider.registry.publish({ provider: 'fake', module: '', function: 'pushed', name: 'entry' }));
  provider.unpublished.push({ provider: 'fake', module: '', function: 'asked', name: 'entry' });
  guest.framework.refresh();
  for (const name of ['pushed:entry', 'asked:entry']) guest.fire(name);
  t.same(drain(state), [['pushed'], ['asked']]);
});

t.test('descriptions match by glob or by id', async (t) => {
  const matching = ['', '*', 'vm_fault', 'vm_*', '*a*t', '??_fault', '[t-w]m*', '[!a-u]*', '*\\_*', '[]v]*'];
  const others = ['vm_', '*x*', '?', 'vm_fault?', '[!v]*', '[v', 'vm\\*', `${'*a'.repeat(30)}b`];
  t.same(
    [...matching, ...others].filter((pattern) => matchesGlob(pattern, 'vm_fault')),
    matching,
  );
  const { framework } = new FakeGuest();
  const ids = (parts) =>
    framework.match({ provider: '', module: '', function: '', name: '', ...parts }).map((p) => p.id);
  t.same(ids({ id: 5 }), [5]);
  t.same(ids({ id: 99 }), []);
  t.same(ids({ provider: 'dtrace' }), [1, 2, 3]);
  t.same(ids({ function: '*a', name: 'return' }), [5, 7]);
});

t.test('200,000 probes are enabled in one batch', async (t) => {
  const probes = Array.from({ length: 200_000 }, (_, n) => ({ function: `f${n >> 6}`, name: (n & 63).toString(16) }));
  const guest = new FakeGuest({ probes });
  const batches = t.capture(guest.provider, 'enable', guest.provider.enable);
  const state = guest.framework.open();
  t.equal(state.enable({ clauses: [clause('f*:', [trace(string(get('probefunc')))])] }), probes.length);
  t.equal(batches().length, 1);
  state.go(guest.firing());
  guest.fire('f3124:3f');
  t.same(drain(state), [['f3124']]);
  state.close();
  t.equal(guest.provider.enabled.size, 0);
});
