// What the kernel's probes say of threads and of several CPUs.

import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { bootGuest, countsOf, eachGuest, LONG, LONG_TESTS, traceAll } from '../support/guests.js';

t.setTimeout(600_000);

const BUSY = fileURLToPath(new URL('../guest/threaded/busy.c', import.meta.url));
const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });
const ifLong = (arch) => (LONG_TESTS ? withCompiler(arch) : LONG);
const boot = (t, arch, options) => bootGuest(t, { arch, cpus: 4, add: [compile(arch, BUSY)], ...options });

async function counts(lab, script, command = '/busy 32') {
  const { aggregations, errors } = await traceAll(lab, script, { command });
  if (errors.length > 0) throw new Error(JSON.stringify(errors[0]));
  return Object.fromEntries(Object.entries(aggregations).map(([name, each]) => [name, countsOf(each)]));
}

eachGuest(t, 'four threads on four CPUs', withCompiler, async (t, arch) => {
  const lab = await boot(t, arch);

  await t.test('proc and the translators know each thread', async (t) => {
    const { events, names } = await counts(
      lab,
      `proc:::lwp-create /args[1]->pr_pid == $target/ { made[args[0]->pr_lwpid] = 1; @events[probename] = count(); }
       proc:::lwp-start /made[tid]/ { @events[probename] = count(); }
       proc:::start, proc:::lwp-exit, proc:::exit /pid == $target/ { @events[probename] = count(); }
       syscall::getppid:entry /pid == $target/ { @names[execname, curlwpsinfo->pr_name] = sum(curpsinfo->pr_nlwp); }`,
    );
    t.same(events, { 'lwp-create': 4, 'lwp-start': 4, 'lwp-exit': 5, exit: 1 });
    t.same(names, { 'busy w0': 5, 'busy w1': 5, 'busy w2': 5, 'busy w3': 5 });
  });

  await t.test('sched pairs its probes, and in order of time', async (t) => {
    const { cpus, wrong } = await counts(
      lab,
      `uint64_t at[int]; int queue[int];
       sched:::enqueue { queue[args[0]->pr_lwpid] = args[2]->cpu_id + 1; }
       sched:::dequeue /queue[args[0]->pr_lwpid]/ { @wrong["queue"] = sum(queue[args[0]->pr_lwpid] != args[2]->cpu_id + 1); }
       sched:::wakeup, sched:::enqueue, sched:::dequeue {
         @wrong["time"] = sum(timestamp < at[args[0]->pr_lwpid]); at[args[0]->pr_lwpid] = timestamp; }
       sched:::on-cpu, sched:::off-cpu /tid/ { @wrong["time"] = sum(timestamp < at[tid]); at[tid] = timestamp; }
       sched:::on-cpu /pid == $target/ { @cpus[cpu] = count(); @wrong["cpu"] = sum(curlwpsinfo->pr_onpro != cpu); }`,
    );
    t.same(Object.keys(cpus).sort(), ['0', '1', '2', '3']);
    t.same(wrong, { queue: 0, time: 0, cpu: 0 });
  });

  await t.test('each cross-call is counted for each CPU that serves it', async (t) => {
    const { calls } = await counts(
      lab,
      `sysinfo:::xcalls { @calls["made"] = sum(arg0); }
       fbt::xcall_serve:entry { self->serving = 1; }
       fbt::flush_range:entry, fbt::leave_space:entry /self->serving/ { @calls["served"] = sum(1); }
       fbt::xcall_serve:return { self->serving = 0; }`,
    );
    t.ok(calls.made > 32, `${calls.made} cross-calls`);
    t.equal(calls.served, calls.made);
  });
});

eachGuest(t, 'lockstat sees contention, and that each lock excludes', ifLong, async (t, arch) => {
  const lab = await boot(t, arch, { chaos: true });
  const { fired, wrong } = await counts(
    lab,
    `lockstat::: { @fired[probename] = count(); }
     lockstat:::spin-acquire, lockstat:::adaptive-acquire {
       @wrong["owner"] = sum(mutex_owner((struct mutex *)arg0) != curthread); }
     lockstat:::rw-acquire /arg1 == RW_WRITER/ { @wrong["writer"] = sum(!rw_write_held(args[0])); }
     lockstat:::rw-acquire /arg1 == RW_READER/ { @wrong["reader"] = sum(!rw_read_held(args[0])); }
     lockstat:::*-spin, lockstat:::*-block { @wrong["time"] = sum(arg1 <= 0 || arg1 > timestamp); }`,
    // Programs that start together wait for the file system while one of them reads the disk.
    ['sh', '-c', 'uname & date & /busy 32; wait'],
  );
  t.same(wrong, { owner: 0, writer: 0, reader: 0, time: 0 });
  t.same(Object.keys(fired).sort(), [
    ...['adaptive-acquire', 'adaptive-block', 'adaptive-release', 'adaptive-spin'],
    ...['rw-acquire', 'rw-block', 'rw-downgrade', 'rw-release', 'spin-acquire', 'spin-release', 'spin-spin'],
  ]);
  // A few locks may be held as the trace starts and ends.
  for (const kind of ['spin', 'adaptive', 'rw']) {
    t.ok(Math.abs(fired[`${kind}-acquire`] - fired[`${kind}-release`]) <= 4, `${kind} locks are released`);
  }
});

eachGuest(t, 'the children of a traced, threaded process start clean', ifLong, async (t, arch) => {
  const lab = await boot(t, arch, { chaos: true });
  const { calls } = await counts(
    lab,
    `pid$target::twice:entry { @calls["twice"] = count(); }
     proc:::exit /ppid == $target/ { @calls[args[0] == CLD_EXITED ? "exited" : "killed"] = count(); }`,
  );
  t.same(calls, { twice: 4 * 32, exited: 4 * 2 });
});

eachGuest(t, 'no thread gets past a probe whose page is still being handed over', ifLong, async (t, arch) => {
  const lab = await boot(t, arch, { chaos: true });
  const child = await lab.spawn('/busy 100');
  // The probes come once the threads are well into their rounds.
  await traceAll(lab, `int n; syscall::munmap:entry /pid == ${child.pid} && ++n > 40/ { exit(0); }`);
  // A round maps a page, calls the function, and unmaps the page.
  const trace = await lab.trace(`
    syscall::mmap:return /pid == ${child.pid} && tid != pid/ { self->due = 1; }
    pid${child.pid}::twice:entry { self->due = 0; }
    syscall::munmap:entry /pid == ${child.pid}/ { @rounds[self->due ? "missed" : "seen"] = count(); }`);
  t.equal(await child.wait(), 0);
  const rounds = countsOf(trace.aggregations()[0]);
  t.same(Object.keys(rounds), ['seen']);
  t.ok(rounds.seen > 20 && rounds.seen < 400, `the probes came with ${rounds.seen} rounds to go`);
});

eachGuest(t, 'a panic on any CPU stops them all, with its own message', ifLong, async (t, arch) => {
  const lab = await boot(t, arch);
  const script = '#pragma D option destructive\nsyscall::munmap:entry /cpu == 2/ { panic(); }';
  await t.rejects(counts(lab, script), { reason: 'panic', message: /panic action at probe syscall::munmap:entry/ });
});
