// syscall, proc, sched, io, vminfo and profile.
import t from 'tap';
import { kernelPatcher } from '../../dist/providers/patching/kernel-patcher.js';
import { countsOf, onEachGuest, traceAll } from '../support/guests.js';

const printed = async (lab, script, command) => (await traceAll(lab, script, { command })).values;

onEachGuest(t, 'syscall gives arguments, results and errno', async (t, lab) => {
  const script = `
    syscall::open*:entry /pid == $target/ { self->path = probefunc == "open" ? arg0 : arg1; }
    syscall::open*:return /self->path/ { printf("%s %d %d", copyinstr(self->path), arg0 == arg1 ? (int)arg0 : 99, errno == ENOENT); }`;
  t.same(await printed(lab, script, 'cat /nosuch /dev/null'), ['/nosuch -1 1', '/dev/null 3 0']);
});

onEachGuest(t, 'syscall counts are exact', async (t, lab) => {
  const script = 'syscall::read:entry, syscall::read:return /pid == $target/ { @[probename] = count(); }';
  const { aggregations } = await traceAll(lab, script, { command: 'dd if=/dev/zero of=/dev/null bs=7 count=123' });
  t.same(countsOf(aggregations['']), { entry: 123, return: 123 });
});

onEachGuest(t, 'fds[] and curpsinfo describe the process', async (t, lab) => {
  const script = `syscall::read:entry /pid == $target/ {
    printf("%s %s %s|%s|%d", fds[arg0].fi_dirname, fds[arg0].fi_name, fds[arg0].fi_pathname, curpsinfo->pr_psargs, curpsinfo->pr_ppid == $pid); }`;
  t.same(await printed(lab, script, 'cat /dev/null'), ['/dev null /dev/null|cat /dev/null|1']);
});

onEachGuest(t, "proc tells a process's life in order", async (t, lab) => {
  const script = `
    proc:::create /pid == $target/ { child = args[0]->pr_pid; printf("create by %s", execname); }
    proc:::start /pid == child/ { printf("start"); }
    proc:::exec /pid == child/ { printf("exec %s", args[0]); }
    proc:::exec-success /pid == child/ { printf("now %s", execname); }
    proc:::exec-failure /pid == child/ { printf("failure %d", args[0] == EACCES); }
    proc:::exit /pid == child/ { printf("exit %d", args[0] == CLD_EXITED); }
    proc:::signal-send /pid == child && args[2] == SIGTERM/ { printf("signal to %s", args[1]->pr_fname); }
    proc:::signal-handle /pid == $target && args[0] == SIGTERM/ { printf("handled by %s", execname); }`;
  const seen = await printed(lab, script, ['sh', '-c', '/dev/null; /bin/kill $$; sleep 1']);
  // The shell takes its signal whenever it next runs.
  t.ok(seen.indexOf('handled by sh') > seen.indexOf('signal to sh'));
  t.same(seen.filter((line) => line !== 'handled by sh').slice(0, 10), [
    ...['create by sh', 'start', 'exec /dev/null', 'failure 1', 'exit 1'],
    ...['create by sh', 'start', 'exec /bin/kill', 'now kill', 'signal to sh'],
  ]);
});

onEachGuest(t, 'sched times a sleep', async (t, lab) => {
  const script = `
    sched:::sleep /pid == $target/ { self->slept = timestamp; }
    sched:::wakeup /args[1]->pr_pid == $target/ { @wakeups = count(); }
    sched:::on-cpu /self->slept/ { @longest = max(timestamp - self->slept); @sleeps = count(); self->slept = 0; }`;
  const { aggregations } = await traceAll(lab, script, { command: 'sleep 0.25' });
  const value = (name) => Number(aggregations[name].rows[0].value);
  t.ok(Math.abs(value('longest') - 250e6) < 1e5, `${value('longest')} ns`);
  t.ok(value('wakeups') >= value('sleeps'));
});

onEachGuest(t, 'io pairs each start with a done, and names the file', async (t, lab) => {
  const script = `
    io:::start /args[2]->fi_name == "wc"/ { start[arg0] = timestamp; @[args[2]->fi_pathname, args[0]->b_flags & B_READ ? "R" : "W"] = count(); }
    io:::done /start[arg0]/ { @done = count(); @quickest = min(timestamp - start[arg0] - args[0]->b_bcount); }`;
  const { aggregations } = await traceAll(lab, script, { command: 'cat /bin/wc' });
  const blocks = Math.ceil((await lab.readFile('/bin/wc')).length / lab.system.guest.cpu.pageSize);
  t.same(countsOf(aggregations['']), { '/bin/wc R': blocks });
  t.equal(aggregations.done.rows[0].value, BigInt(blocks));
  t.ok(aggregations.quickest.rows[0].value >= 100_000n, "the disk's stated latency");
});

onEachGuest(t, "vminfo's probes agree with the kernel's counters", async (t, lab) => {
  const script = `
    BEGIN { before = \`vm_statistics.cow_fault; }
    vminfo:::cow_fault { seen += arg0; }
    END { trace(seen); trace(\`vm_statistics.cow_fault - before); }`;
  const [seen, counted] = await printed(lab, script, ['sh', '-c', '/bin/true; /bin/true']);
  t.ok(seen > 0n);
  t.equal(seen, counted);
});

onEachGuest(t, 'tick and profile probes keep their rates, in any unit', async (t, lab) => {
  const script =
    'tick-10ms, tick-50, profile-250hz, tick-500000us, profile-1s { @[probename] = count(); } tick-1001msec { exit(0); }';
  const { aggregations } = await traceAll(lab, script);
  t.same(countsOf(aggregations['']), {
    'tick-10ms': 100,
    'tick-50': 50,
    'profile-250hz': 250,
    'tick-500000us': 2,
    'profile-1s': 1,
  });
  await t.rejects(lab.trace('profile-5001 {}'), { tag: 'D_PDESC_ZERO' });
});

onEachGuest(t, 'profile samples the code that was interrupted', async (t, lab) => {
  const script = `
    profile-4999 /arg1 && pid == $target/ { @user[ufunc(arg1)] = count(); @deep = max(ustackdepth); @kernel[stackdepth] = count(); }
    profile-4999 /arg0 && pid == 0/ { @idle[func(arg0), stack(1)] = count(); }`;
  const { aggregations } = await traceAll(lab, script, { command: ['sh', '-c', 'sleep 0.01; exec fib 27'] });
  t.equal(aggregations.user.rows.at(-1).keys[0].value, 'fib`fib');
  t.ok(aggregations.deep.rows[0].value > 15n);
  t.same(Object.keys(countsOf(aggregations.kernel)), ['0']);
  const [func, stack] = aggregations.idle.rows.at(-1).keys;
  t.equal(stack.value[0].split('+')[0], func.value);
});

onEachGuest(t, 'stack() and ustack() lead from a static probe back to main', async (t, lab) => {
  const script = 'sched:::sleep /pid == $target && curthread->in_syscall/ { stack(); ustack(); }';
  const [kernel, user] = (await printed(lab, script, 'sleep 0.01')).slice(-2).map((frames) => frames.join(' '));
  t.match(kernel, /kernel`sys_clock_nanosleep\+0x\w+ kernel`syscall_dispatch\+/);
  t.match(user, /sleep`main\+0x/);
});

onEachGuest(t, 'a program made in the guest has symbols, even after it is deleted', async (t, lab) => {
  const script = 'syscall::write:entry /execname == "copy"/ { ustack(); }';
  const [frames] = await printed(lab, script, ['sh', '-c', 'cp /bin/echo /tmp/copy; /tmp/copy; rm /tmp/copy']);
  t.match(frames.join(' '), /copy`\w+\+0x/);
});

onEachGuest(t, 'a profile sample in a trampoline is charged to the function that it serves', async (t, lab) => {
  const { guest } = lab.system;
  const room = guest.kernel.symbols.byName('dtrace_trampolines');
  const inTrampoline = (pc) => pc >= room.address && pc < room.address + room.size;
  // Samples seldom land there by chance, so each time that the guest is sent to one, the alarm is made to ring.
  const patcher = kernelPatcher(guest.machine, guest.kernel);
  const enterCopy = patcher.enterCopy.bind(patcher);
  const { frames } = guest;
  const pcOf = frames.pc.bind(frames);
  let hits = 0;
  patcher.enterCopy = (site) => {
    guest.machine.profileAlarms[0].set(guest.now());
    return enterCopy(site);
  };
  frames.pc = (frame) => {
    if (inTrampoline(pcOf(frame))) hits++;
    return pcOf(frame);
  };
  const script = 'fbt::: /0/ { } profile-4999 /arg0/ { func(arg0); stack(1); }';
  const { values } = await traceAll(lab, script, { command: 'ls /' });
  t.ok(hits > 0, 'some samples were taken there');
  t.same(
    values.flat().filter((place) => /trampolines|^0x/.test(place)),
    [],
  );
});

onEachGuest(t, 'a fork returns in the child too', async (t, lab) => {
  const script = `syscall::forksys:return /pid == $target || ppid == $target/
    { @[pid == $target ? "parent" : "child", arg0 == 0, errno] = count(); }`;
  const { aggregations } = await traceAll(lab, script, { command: ['sh', '-c', 'ls; ls; :'] });
  t.same(countsOf(aggregations['']), { 'parent 0 0': 2, 'child 1 0': 2 });
});
