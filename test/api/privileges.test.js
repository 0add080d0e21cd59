// What a consumer can see and do without every privilege: as a guest user other than root, and under `privileges`.
import t from 'tap';
import { bootGuest, countsOf, dtlab, eachGuest, LONG, onEachGuest, traceAll } from '../support/guests.js';

const asStudent = (lab, ...argv) => lab.run(['su', 'student', '-c', '"$@"', 'sh', ...argv]);
const faultsIn = (stderr) => [...stderr.matchAll(/\): (.+?) in (?:action|predicate)/g)].map(([, fault]) => fault);
const providersIn = (listing) => [...new Set(listing.match(/(?<=^ *\d+ +)\S+/gm))].sort();

onEachGuest(t, "a user has no probes in the kernel or in another user's process", LONG, async (t, lab) => {
  const { pid } = await lab.spawn('sleep 100');
  await lab.sleep(0.01);
  const { stdout } = await lab.dtrace(['-ln', `fbt::vm_fault:entry, pid${pid}::main:entry`]);
  const ids = stdout.match(/^ *\d+/gm).map((id) => id.trim());
  t.equal(ids.length, 2, 'root has both');

  t.same(providersIn((await asStudent(lab, 'dtrace', '-l')).stdout), ['dtrace', 'proc', 'profile', 'syscall']);
  const refusals = [
    [['-n', 'fbt::vm_fault:entry'], /does not match any probes.*needs the privilege kernel/s],
    [['-n', 'io:genunix::start'], /does not match any probes/],
    [['-n', `pid${pid}::main:entry`], /does not match any probes.*another user's process/s],
    ...ids.map((id) => [['-i', id], /No probe matches/]),
    [['-n', 'BEGIN', '-p', String(pid)], /failed to grab pid \d+: permission denied/],
    [['--explain', '-n', 'BEGIN'], /only root/],
  ];
  for (const [args, stderr] of refusals) t.match(await asStudent(lab, 'dtrace', ...args), { status: 1, stderr });

  const own = await asStudent(lab, 'dtrace', '-qn', 'pid$target::fib:entry { @ = count(); }', '-c', 'fib 15');
  t.match(own.stdout, /\b1973\b/, 'but has them in their own');
});

onEachGuest(t, "a user sees only their own processes' firings", async (t, lab) => {
  await lab.spawn('churn');
  const script = `
    syscall:::entry, proc:::, profile-4999 { @users[uid] = max(1); }
    profile-4999 { @kernel = max(arg0); }
    syscall::open:entry { @files[curpsinfo->pr_psargs, curpsinfo->pr_ppid == $pid, copyinstr(arg0)] = count(); }
    END { printa("user %d\\n", @users); printa("pc %@d\\n", @kernel); printa("%s|%d|%s\\n", @files); }`;
  const command = 'sh -c "sleep 0.1; fib 22; cat /dev/null"';
  t.same(await asStudent(lab, 'dtrace', '-qn', script, '-c', command), {
    status: 0,
    stdout: '17711\nuser 1000\npc 0\ncat /dev/null|1|/dev/null\n\n',
    stderr: '',
  });
});

onEachGuest(t, 'no way of reading the kernel or stopping it is open to a user', async (t, lab) => {
  const actions = [
    'trace(`max_pfn)',
    'trace(stringof(`procs[1].name))',
    'trace(strlen(`procs[1].name))',
    'trace(`procs[1].name)',
    'tracemem(&`max_pfn, 8)',
    'bcopy(&`max_pfn, alloca(8), 8)',
    'trace(curthread->proc->parent->name[0])',
    'trace(((char *)(curthread + 1))[0])',
    'stack()',
    'trace(caller)',
    'chill(1000)',
    'breakpoint()',
    'panic()',
  ];
  const script = `${actions.map((action) => `BEGIN { ${action}; }`).join('\n')} BEGIN { exit(0); }`;
  const { stdout, stderr } = await asStudent(lab, 'dtrace', '-wqn', script);
  t.same(faultsIn(stderr), Array(actions.length).fill('invalid kernel access'));
  t.equal(stdout, '\n');
});

onEachGuest(t, "tick fires in root's process too, but tells and does nothing there", LONG, async (t, lab) => {
  const busy = await lab.spawn('fib 60');
  const actions = ['trace(pid)', 'trace(execname)', 'ustack()', 'trace(uregs[R_PC])', 'trace(copyinstr(0x10000))'];
  actions.push('trace(progenyof(1))', 'raise(9)', 'stop()', 'copyout(alloca(1), 0x10000, 1)');
  const clauses = [...actions, 'printf("%d %d", arg0, arg1); exit(0)'].map((action) => `tick-5ms { ${action}; }`);
  const { stdout, stderr } = await asStudent(lab, 'dtrace', '-wqn', clauses.join('\n'));
  t.same(faultsIn(stderr), Array(actions.length).fill('invalid user access'));
  t.equal(stdout, '0 0\n');
  await busy.kill('SIGTERM');
  t.equal(await busy.wait(), 128 + 15, 'the process was still running');
});

eachGuest(t, '`privileges` limits every consumer of a machine', LONG, async (t, arch) => {
  const user = await bootGuest(t, { arch, privileges: ['user'] });
  await t.rejects(user.trace('pid$target::main:entry { }', { command: 'true' }), /does not match/);
  const script = 'syscall::rexit:entry { @[uid] = count(); } BEGIN { trace(`max_pfn); }';
  const { aggregations, errors } = await traceAll(user, script, { command: ['sh', '-c', 'su student -c true; true'] });
  t.same(countsOf(aggregations['']), { 0: 1 });
  t.match(errors, [{ fault: 'invalid kernel access' }]);

  const kernel = await bootGuest(t, { arch, privileges: ['kernel'] });
  const seen = await traceAll(kernel, 'fbt::sys_exit*:entry { trace(uid + (`max_pfn > 0)); }', {
    command: 'su student -c true',
  });
  t.same([...new Set(seen.values.map(Number))], [1001]);
  t.match(await asStudent(kernel, 'dtrace', '-l'), { status: 1, stderr: /DTrace requires additional privileges/ });
});

t.test('--privileges takes a list', LONG, async (t) => {
  t.same(providersIn((await dtlab(['trace', '--privileges', 'proc', '-l'])).stdout), ['dtrace']);
  t.match(await dtlab(['trace', '--privileges', 'proc,root', '-l']), { status: 2, stderr: /unknown privilege 'root'/ });
  const anonymous = await dtlab(['trace', '--privileges', 'user,kernel', '-A', '-n', 'BEGIN']);
  t.match(anonymous, { status: 1, stderr: /needs every privilege/ });
});
