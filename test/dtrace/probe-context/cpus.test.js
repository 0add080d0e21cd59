// Rules 9 and 10 on a guest with no CPU, where a test says exactly what happens in the middle of a firing.
import t from 'tap';
import { Consumer } from '../../../dist/dtrace/consumer/index.js';
import { fakeCompiler } from '../../support/compiler.js';

function start(text, { sabotage, options: given } = {}) {
  const { guest, options, compiler } = fakeCompiler({ cpus: 3, sabotage, options: { bufsize: '64k', ...given } });
  for (const context of guest.cpus) context.givesWay = true;
  const program = compiler.compile({ kind: 'script', name: 'test.d', text });
  let state;
  const open = (settings) => {
    state = guest.framework.open(settings);
    return state;
  };
  const consumer = new Consumer({ open }, guest, options);
  consumer.enable(program);
  consumer.go(guest.firing());
  const fire = (name, cpu, ...args) => guest.fire(`${name}:entry`, args, { cpu });
  const shown = (datum) => (datum.kind === 'string' ? Buffer.from(datum.bytes).toString() : Number(datum.value));
  const read = (cpu) => [...state.switchBuffer(cpu)].flatMap(({ values }) => values?.flat().map(shown) ?? 'fault');

  /** Fires on CPU 0, and calls `meanwhile` where it gives way for the nth time. Returns whether it got that far. */
  function interrupt(n, meanwhile, ...firing) {
    let count = 0;
    guest.cpus[0].giveWay = () => ++count === n && meanwhile();
    fire(firing[0], 0, ...firing.slice(1));
    guest.cpus[0].giveWay = () => {};
    return count >= n;
  }
  return { guest, consumer, state, fire, read, interrupt };
}

/** Runs a scenario once for each step of its firing. */
function atEachStep(scenario) {
  const results = [];
  for (let n = 1; ; n++) {
    const result = scenario(n);
    if (result === undefined) return results;
    results.push(result);
  }
}

t.test('n++ can lose an update, and count() cannot', async (t) => {
  const results = atEachStep((n) => {
    const { fire, read, interrupt, consumer } = start('::alpha: { n++; @ = count(); } ::beta: { trace(n); }');
    if (!interrupt(n, () => fire('alpha', 1), 'alpha')) return undefined;
    fire('beta', 2);
    return `n ${read(2)}, count ${consumer.snapshot()[0].rows[0].value}`;
  });
  t.same(new Set(results), new Set(['n 1, count 2', 'n 2, count 2']));
});

t.test('a buffer is not switched under a clause that is writing to it', async (t) => {
  const outcomes = (sabotage) =>
    atEachStep((n) => {
      const { fire, read, interrupt, state } = start('::alpha: { trace(arg0); }', { sabotage });
      fire('alpha', 0, 1);
      return interrupt(n, () => state.requestSwitch(), 'alpha', 2) ? `${read(0)}` : undefined;
    });
  t.same(new Set(outcomes([])), new Set(['1,2']));
  t.same(new Set(outcomes(['cpu-sync'])), new Set(['1,1,2']));
});

t.test('a provider hears that a probe is disabled only when no CPU is firing it', async (t) => {
  for (const [sabotage, stillEnabled] of [
    [[], 1],
    [['cpu-sync'], 0],
  ]) {
    const { guest, interrupt, state } = start('::alpha: { trace(arg0); }', { sabotage });
    const close = () => {
      state.close();
      t.equal(guest.provider.enabled.size, stillEnabled);
    };
    t.ok(interrupt(1, close, 'alpha'));
    t.equal(guest.provider.enabled.size, 0);
  }
});

t.test('a probe that is enabled again while its disabling waits stays enabled', async (t) => {
  const { guest, interrupt, state } = start('::alpha: { trace(arg0); }');
  const program = fakeCompiler().compiler.compile({ kind: 'script', name: 'other.d', text: '::alpha: {}' });
  const other = guest.framework.open({ bufsize: 4096 });
  const changeOver = () => {
    state.close();
    other.enable(program);
  };
  t.ok(interrupt(1, changeOver, 'alpha'));
  t.equal(guest.provider.enabled.size, 1);
  other.close();
  t.equal(guest.provider.enabled.size, 0);
});

t.test("a variable's memory is not reused while another CPU may hold its address", async (t) => {
  const script = `BEGIN { name[1] = "one"; }
    ::alpha: { trace(strjoin(name[1], lltostr(arg0))); }
    ::beta: { name[1] = 0; name[2] = "two"; }`;
  const outcomes = (sabotage) =>
    atEachStep((n) => {
      const { fire, read, interrupt } = start(script, { sabotage });
      return interrupt(n, () => fire('beta', 1), 'alpha', 7) ? `${read(0)}` : undefined;
    });
  t.notOk(outcomes([]).includes('two7'));
  t.ok(outcomes([]).includes('one7'));
  t.ok(outcomes(['cpu-sync']).includes('two7'));
});

t.test('dirty variables come back into use', async (t) => {
  const { fire, interrupt, state } = start('::alpha: { trace(arg0); } ::beta: { a[arg0] = 1; a[arg0] = 0; }', {
    options: { dynvarsize: '256' },
  });
  for (let key = 0; key < 100; key++) {
    interrupt(1, () => fire('beta', 1, key), 'alpha');
    fire('beta', 1, key);
  }
  t.equal(state.status().dynamicDrops, 0);
});

t.test("a speculation goes through the guide's states", async (t) => {
  const script = `::alpha: /arg0 == 0/ { trace(speculation()); }
    ::alpha: /arg0 != 0/ { speculate(1); trace(arg0); }
    ::beta: { commit(1); }
    ::delta: { discard(1); }`;
  const begin = (...cpus) => {
    const bench = start(script);
    bench.fire('alpha', 0, 0);
    for (const cpu of cpus) bench.fire('alpha', cpu, 10 + cpu);
    return bench;
  };
  const clean = ({ guest }) => {
    for (const action of guest.periodic) action();
  };

  const local = begin(1);
  local.fire('beta', 1);
  local.fire('alpha', 2, 0);
  t.same([local.read(1), local.read(2)], [[11], [1]], 'used on one CPU and committed there, it is free at once');

  for (const [ending, cpus, expected] of [
    ['beta', [1], [[11], []]],
    ['beta', [1, 2], [[11], [12]]],
    ['delta', [1, 2], [[], []]],
  ]) {
    const bench = begin(...cpus);
    bench.fire(ending, 2);
    bench.fire('alpha', 0, 0);
    bench.fire('alpha', 0, 99);
    t.match(bench.state.status(), { busySpeculations: 1, unavailableSpeculations: 0 });
    clean(bench);
    bench.fire('alpha', 0, 0);
    t.same([0, 1, 2].map(bench.read), [[1, 0, 1], ...expected], `${ending} after CPUs ${cpus}`);
  }

  const racing = begin();
  const commit = () => {
    racing.fire('beta', 1);
    clean(racing);
  };
  const steps = atEachStep((n) => (begin().interrupt(n, () => {}, 'alpha', 5) ? n : undefined));
  t.ok(racing.interrupt(steps.at(-1), commit, 'alpha', 5));
  t.same(racing.read(0), [1, 5], 'a record that was being written when another CPU committed is not lost');
});

t.test('records are merged by time, or else by CPU, between BEGIN and END', async (t) => {
  for (const [temporal, expected] of [
    ['yes', 'BEGIN 1 2 3 4 END'],
    ['no', 'BEGIN 3 2 4 1 END'],
  ]) {
    const script = 'BEGIN, END { printf("%s", probename); } ::alpha: { printf("%d", arg0); }';
    const { guest, fire, consumer } = start(script, { options: { temporal, bufpolicy: 'ring' } });
    for (const [index, cpu] of [2, 1, 0, 1].entries()) {
      guest.time += 10;
      fire('alpha', cpu, index + 1);
    }
    const events = [...consumer.stop(guest.firing())];
    t.equal(events.map(({ items }) => items[0].text).join(' '), expected);
  }
});
