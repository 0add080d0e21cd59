import t from 'tap';
import { boot, CompileError, GuestStopped } from '../../dist/index.js';
import { bootGuest, countsOf, eachGuest, onEachGuest, traceAll } from '../support/guests.js';

onEachGuest(t, 'run() gives both streams and the status', async (t, lab) => {
  t.same(await lab.run(['sh', '-c', 'echo out; echo err >&2; exit 7']), {
    status: 7,
    stdout: 'out\n',
    stderr: 'err\n',
  });
  t.same(await lab.run('cat'), { status: 0, stdout: '', stderr: '' }, 'standard input is empty');
  await t.rejects(lab.run('nosuch'), { message: 'failed to execute nosuch: No such file or directory' });
  await t.rejects(lab.readFile('/nosuch'), { message: 'cannot read /nosuch: No such file or directory' });
});

onEachGuest(t, 'a background process can be traced, killed and waited for', async (t, lab) => {
  const sleeper = await lab.spawn('sleep 100');
  const trace = await lab.trace('proc:::exit /pid == $target/ { trace(execname); }', { pid: sleeper.pid });
  await sleeper.kill();
  t.match(await trace.collect(), [{ type: 'notice' }, { type: 'record', items: [{ value: 'sleep' }] }]);
  t.equal(await sleeper.wait(), 128 + 15);
});

onEachGuest(t, 'aggregations can be read while tracing goes on, and stop() fires END', async (t, lab) => {
  const trace = await lab.trace('tick-100ms { @["ticks"] = count(); } END { trace($1); }', { args: [42] });
  await lab.sleep(0.55);
  t.same(countsOf(trace.aggregations()[0]), { ticks: 5 });
  trace.stop();
  t.match(await trace.collect(), [{ probe: { name: 'END' }, items: [{ value: 42n }] }, { type: 'aggregation' }]);
});

onEachGuest(t, 'leaving the loop disables the probes', async (t, lab) => {
  const trace = await lab.trace('tick-1s { @ = count(); trace(0); }');
  for await (const _event of trace) break;
  const count = () => trace.aggregations()[0].rows[0].value;
  const before = count();
  await lab.sleep(3);
  t.equal(count(), before);
});

onEachGuest(t, 'a compile error has its place, and leaves the guest as it was', async (t, lab) => {
  const error = await lab.trace('BEGIN\n{\n  trace(nosuch);\n}', { command: 'sleep 100' }).catch((thrown) => thrown);
  t.type(error, CompileError);
  t.has(error, { tag: 'D_IDENT_UNDEF', line: 3, column: 9 });
  t.notMatch((await lab.run('ps')).stdout, /sleep/);
});

onEachGuest(t, 'system() runs in the guest, in its place among the output', async (t, lab) => {
  const script = 'BEGIN { printf("a\\n"); system("echo %d > /tmp/f; cat /tmp/f", 6 * 7); printf("b\\n"); exit(0); }';
  t.same(await lab.dtrace(['-wqn', script]), { status: 0, stdout: 'a\n42\nb\n\n', stderr: '' });
  t.equal(Buffer.from(await lab.readFile('/tmp/f')).toString(), '42\n');
});

onEachGuest(t, 'raise() and stop() act on the process once it is safe', async (t, lab) => {
  const raised = await lab.dtrace(['-wn', 'syscall::write:entry /pid == $target/ { raise(SIGUSR1); }', '-c', 'echo']);
  t.match(raised.stderr, /pid \d+ terminated by SIGUSR1/);
  const script = 'syscall::write:entry /pid == $target/ { stop(); system("ps"); system("kill -CONT %d", pid); }';
  t.match((await lab.dtrace(['-wqn', script, '-c', 'echo'])).stdout, / T .* echo\n/);
});

onEachGuest(t, 'after panic() the records until then are still delivered', async (t, lab) => {
  const trace = await lab.trace('tick-10ms { trace(7); } tick-10ms { panic(); }', { options: { destructive: true } });
  const seen = [];
  const error = await (async () => {
    for await (const event of trace) seen.push(...event.items);
  })().catch((thrown) => thrown);
  t.type(error, GuestStopped);
  t.match(error, { reason: 'panic', message: /panic action at probe profile:::tick-10ms/ });
  t.match(error.backtrace.join(), /kernel`dtrace_interrupt\+0x/);
  t.match(seen, [{ value: 7n }]);
  await t.rejects(lab.run('true'), { reason: 'panic' });
});

eachGuest(t, 'the seed, and nothing else, decides what looks random', async (t, arch) => {
  const sample = async (seed) => {
    const lab = await bootGuest(t, { arch, seed });
    const { values } = await traceAll(lab, 'BEGIN { trace(rand()); trace(walltimestamp); exit(0); }');
    return [...values, (await lab.run('dd if=/dev/urandom bs=8 count=1')).stdout];
  };
  const [first, again, other] = [await sample(1), await sample(1), await sample(2)];
  t.same(first, again);
  t.ok(first.every((value, index) => value !== other[index]));
});

t.test('options that make no sense are refused by name', async (t) => {
  await t.rejects(boot({ arch: 'vax' }), { message: "unknown architecture 'vax': choose from x86_64, sparc64" });
  await t.rejects(boot({ memory: 1000 }), { message: /memory size/ });
  await t.rejects(boot({ sabotage: ['all'] }), { message: /unknown safeguard 'all'/ });
});

t.test('closing a machine rejects whoever still waits for it', async (t) => {
  const lab = await boot();
  const waiting = lab.run('sleep 1000000');
  lab.close();
  await t.rejects(waiting, { message: /closed/ });
  await t.rejects(lab.trace('BEGIN {}'), { message: /closed/ });
});

onEachGuest(t, 'a process named dtrace stands for the consumer, for as long as it traces', async (t, lab) => {
  const script = 'BEGIN, END { printf("%s %d", execname, pid == $pid); } proc:::exit { printf("%d", ppid == $pid); }';
  t.same((await traceAll(lab, script, { command: 'true' })).values, ['dtrace 1', '1', 'dtrace 1']);
  await lab.sleep(0.01);
  t.notMatch((await lab.run('ps')).stdout, /dtrace/);
});
