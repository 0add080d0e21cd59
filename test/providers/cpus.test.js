// Tracing threads on several CPUs. What each script must find follows from what its program does.

import { join } from 'node:path';
import t from 'tap';
import { findWasm } from '../../dist/emulator/engine/wasm-loader.js';
import { bootGuest, countsOf, dtlab, eachGuest, LONG, LONG_TESTS, ROOT, traceAll } from '../support/guests.js';
import { bootWith, needsCompiler, traceCommand, tracedProgram } from '../support/programs.js';

const THREADS = 4;
const racers = (arch) => tracedProgram(arch, 'racers');
const bootRacers = (t, arch, options) => bootWith(t, arch, [racers(arch)], { cpus: 4, ...options });
const only = (aggregation) => Number(aggregation.rows[0].value);

eachGuest(t, 'four threads that call a function 20,000 times fire 80,000 times', needsCompiler, async (t, arch) => {
  const script = `pid$target::step:entry { @cpus[cpu] = count(); @threads[tid] = max(++self->calls); }
    proc:::lwp-start, proc:::lwp-exit /pid == $target/ { @lives[probename] = count(); }`;
  const { stdout, aggregations, problems } = await traceCommand(
    await bootRacers(t, arch),
    script,
    'racers locked 20000',
  );
  const byCpu = countsOf(aggregations.cpus);
  t.same([stdout, problems], ['80000\n', []]);
  t.same(Object.keys(byCpu), ['0', '1', '2', '3']);
  t.equal(
    Object.values(byCpu).reduce((sum, each) => sum + each),
    80_000,
  );
  t.same(Object.values(countsOf(aggregations.threads)), Array(THREADS).fill(20_000));
  t.same(countsOf(aggregations.lives), { 'lwp-start': THREADS, 'lwp-exit': THREADS + 1 });
});

const slow = (arch) => (LONG_TESTS ? needsCompiler(arch) : LONG);

eachGuest(t, 'with every instruction probed, under chaos, the output is the same', slow, async (t, arch) => {
  const lab = await bootRacers(t, arch, { chaos: true });
  const script = 'pid$target::: { @ = count(); } pid$target::step:entry { @steps = count(); }';
  const { stdout, aggregations, problems } = await traceCommand(lab, script, 'racers locked 500');
  t.same([stdout, only(aggregations.steps), problems], ['2000\n', 2000, []]);
});

eachGuest(t, 'a copy is not reused while another CPU is in it', slow, async (t, arch) => {
  let sum = 0;
  for (let n = 1; n <= { x86_64: 20_000, sparc64: 48_000 }[arch]; n++) sum += n % 4000;
  const expected = `${THREADS * sum + 100 + 200 + 300}\n`;
  const run = async (sabotage) => {
    const lab = await bootRacers(t, arch, { chaos: true, probeCost: 0, sabotage, guestTimeout: 5 });
    return (await traceCommand(lab, 'pid$target::long_way: { @ = count(); }', 'racers long 1')).stdout;
  };
  t.equal(await run([]), expected);
  t.not(await run(['cpu-sync']), expected);
});

const RACE = 'pid$target::step:entry { n++; @ = count(); } END { printf("%d at %d", n, timestamp); }';
const race = async (arch, ...options) => {
  const args = ['--arch', arch, '--cpus', '4', '--chaos', ...options, '--add', `${racers(arch)}:/bin/`];
  return (await dtlab(['trace', ...args, '-qn', RACE, '-c', 'racers unlocked 2000'])).stdout;
};

eachGuest(
  t,
  'under chaos a counter loses updates, and so does n++, and count() does not',
  needsCompiler,
  async (t, arch) => {
    const first = await race(arch);
    const [inProgram, inD, , counted] = first.match(/\d+/g).map(Number);
    t.ok(inProgram < 8000, `the program counted ${inProgram}`);
    t.ok(inD < 8000, `D counted ${inD}`);
    t.equal(counted, 8000);
    t.equal(await race(arch), first, 'the same seed gives the same bytes');
    t.not(await race(arch, '--seed', '1'), first, 'another gives another schedule');
    await t.test('on both engines', { skip: !findWasm() && 'needs unicorn.js' }, async (t) => {
      t.equal(await race(arch, '--engine', 'wasm'), first);
    });
  },
);

eachGuest(t, 'probes come and go while other CPUs run the same page', needsCompiler, async (t, arch) => {
  const lab = await bootRacers(t, arch, { chaos: true });
  let printed = '';
  lab.system.streams.listen((_, bytes) => {
    printed += Buffer.from(bytes);
  });
  const process = await lab.spawn('racers locked 4000');
  let [visits, firings] = [0, 0];
  const script =
    'pid$target::step:, pid$target::locked: { @ = count(); } pid$target::step:return /++n == 20/ { exit(0); }';
  for (; printed === '' && visits < 6; visits++) {
    const { aggregations } = await traceAll(lab, script, { pid: process.pid });
    firings += aggregations['']?.rows.length ? only(aggregations['']) : 0;
  }
  t.same([await process.wait(), printed], [0, '16000\n']);
  t.ok(visits > 2 && firings > 200, `${firings} firings in ${visits} visits`);
});

const CROWD = ['sh', '-c', 'for n in 1 2 3 4; do fib 24 > /dev/null & done; wait'];

eachGuest(t, 'profile fires on every CPU, tick on one, and -x cpu picks one', async (t, arch) => {
  const lab = await bootGuest(t, { arch, cpus: 4 });
  const script =
    'profile-1ms { @profile[cpu] = count(); } tick-1ms { @tick[cpu] = count(); } tick-100500us { exit(0); }';
  const { aggregations } = await traceAll(lab, script);
  t.same(countsOf(aggregations.profile), { 0: 100, 1: 100, 2: 100, 3: 100 });
  t.same(countsOf(aggregations.tick), { 0: 100 });

  const chosen = await traceAll(lab, 'syscall:::entry, profile-4999 { @[cpu] = count(); }', {
    command: CROWD,
    options: { cpu: 2 },
  });
  t.same(Object.keys(countsOf(chosen.aggregations[''])), ['2']);
});

eachGuest(t, 'records come in order of time, BEGIN and END fire in dtrace, and drops are by CPU', async (t, arch) => {
  const lab = await bootGuest(t, { arch, cpus: 4, chaos: true });
  const script = 'BEGIN, END { trace(execname); } syscall:::entry { trace(timestamp); }';
  const { records, values } = await traceAll(lab, script, { command: CROWD, options: { switchrate: '200us' } });
  const times = records.map(({ timestamp }) => timestamp);
  t.same(
    times,
    times.toSorted((a, b) => Number(a - b)),
  );
  t.same([values[0], values.at(-1)], ['dtrace', 'dtrace']);
  t.same(new Set(records.map(({ cpu }) => cpu)), new Set([0, 1, 2, 3]));

  const cramped = await traceAll(lab, 'syscall:::entry { trace(1); } syscall:::entry { @[cpu] = count(); }', {
    command: CROWD,
    options: { bufsize: 64 },
  });
  const accounted = {};
  for (const { type, cpu, count } of cramped.events) {
    if (type === 'record' || type === 'drop') accounted[cpu] = (accounted[cpu] ?? 0) + (count ?? 1);
  }
  t.ok(cramped.events.some(({ type, message }) => type === 'drop' && /drops? on CPU [1-3]/.test(message)));
  t.same(accounted, countsOf(cramped.aggregations['']));
});

eachGuest(
  t,
  'time never runs backwards for a thread, nor from a wake-up to the thread that it wakes',
  needsCompiler,
  async (t, arch) => {
    const script = `sched:::enqueue { queued[args[0]->pr_lwpid] = timestamp; }
    sched:::on-cpu /queued[tid]/ { @waited = min((long)(timestamp - queued[tid])); }
    sched:::off-cpu { self->left = timestamp; self->cpu = cpu; }
    sched:::on-cpu /self->left && tid/ { @away = min((long)(timestamp - self->left)); @moves = sum(self->cpu != cpu); }`;
    const lab = await bootRacers(t, arch, { cpus: 3, chaos: true, probeCost: 0 });
    const { aggregations } = await traceCommand(lab, script, 'racers locked 3000');
    t.ok(only(aggregations.moves) > 0, `${only(aggregations.moves)} moves`);
    t.ok(only(aggregations.waited) >= 0 && only(aggregations.away) >= 0);
  },
);

eachGuest(t, '--explain says which CPU, and what the others did meanwhile', async (t, arch) => {
  // The other CPUs are busy and the firing outlasts the longest turn, so that ends inside it.
  const script =
    'profile-1ms /execname == "fib" && ++n > 4/ { bcopy(&`max_pfn, alloca(32), 32); trace(*(int *)8); } ERROR { exit(0); }';
  const machine = ['--arch', arch, '--cpus', '4', '--chaos', '--loads', 'guest', '--probe-cost', '40000'];
  const { stdout } = await dtlab([
    'trace',
    ...machine,
    '--explain',
    '-qn',
    script,
    '-c',
    `sh -c '${CROWD[2].replace('24', '30')}'`,
  ]);
  const [, cpu] = /^One firing of profile:::profile-1ms, .*on CPU (\d) of /m.exec(stdout);
  t.match(stdout, new RegExp(`Only CPU ${cpu} is held\\n.*CPU [^${cpu}] is `));
  t.match(stdout, new RegExp(`Meanwhile CPU [^${cpu}] has a turn\\n +It runs for \\d+ ns`));
  t.notMatch(stdout, /fires inside this firing/);
});

eachGuest(t, 'a released image says that it has only one CPU', async (t, arch) => {
  const image = join(ROOT, `test/images/released/format-1-${arch}.tar.gz`);
  const { status, stderr } = await dtlab(['boot', '--image', image, '--cpus', '2', '-c', 'true']);
  t.same(
    [status, stderr],
    [1, "dtlab: cannot boot with 2 CPUs: this image's kernel has no support for more than one CPU\n"],
  );
});
