// sysinfo, fsinfo, the interrupt probes, and vminfo's counts of the kernel's own faults and of reclaiming.
import t from 'tap';
import { bootGuest, countsOf, eachGuest, LONG, onEachGuest, traceAll } from '../support/guests.js';

const counts = async (lab, script, command) => countsOf((await traceAll(lab, script, { command })).aggregations['']);

eachGuest(t, 'sysinfo agrees with the other providers, and with its counters, on every CPU', async (t, arch) => {
  const lab = await bootGuest(t, { arch, cpus: 2 });
  const script = `
    uint64_t next[int64_t];
    sysinfo::: /progenyof($target)/ { @[probename] = sum(args[0]); }
    sysinfo::: /next[arg1] && *args[1] != next[arg1] || args[2]->cpu_id != cpu/ { @["wrong"] = sum(1); }
    sysinfo::: { next[arg1] = *args[1] + args[0]; }
    sched:::off-cpu /progenyof($target)/ { @["switches"] = sum(1); }
    io:::start /progenyof($target)/ { @[args[0]->b_flags & B_READ ? "reads" : "writes"] = sum(1); }
    sysinfo:::cpu_ticks_* { @["ticks"] = sum(1); }`;
  const work = 'dd if=/dev/zero of=/tmp/f bs=7 count=100 2>/dev/null; /bin/sync; /bin/sleep 0.5; :';
  const seen = await counts(lab, script, ['sh', '-c', work]);
  t.match(seen, {
    sysfork: 3,
    sysvfork: undefined,
    sysexec: 3,
    nthreads: 3,
    sysread: 100,
    readch: 700,
    wrong: undefined,
  });
  t.ok(seen.syswrite > 100 && seen.writech > 700, 'dd also writes its summary');
  t.same([seen.pswitch, seen.bread, seen.bwrite], [seen.switches, seen.reads, seen.writes]);
  t.ok(Math.abs(seen.ticks - 2 * 50) <= 2, `${seen.ticks} ticks in half a second at 100 Hz`);
});

onEachGuest(t, 'fsinfo names each operation and its file, and counts bytes', async (t, lab) => {
  const script = `fsinfo::: /probename != "lookup" && strstr(args[0]->fi_pathname, "/tmp") != NULL/ {
    printf("%s %s %d", probename, args[0]->fi_pathname, args[1]); }`;
  const work =
    'cd /tmp; mkdir d; echo hello > d/a; cat d/a > /dev/null; chmod 600 d/a; ln -s a d/b; mv d/b d/c; rm d/a';
  const { values } = await traceAll(lab, script, { command: ['sh', '-c', work] });
  t.same(
    values.filter((line) => !line.startsWith('getattr')),
    [
      ...[
        'mkdir /tmp 0',
        'create /tmp/d 0',
        'space /tmp/d/a 0',
        'open /tmp/d/a 0',
        'write /tmp/d/a 6',
        'close /tmp/d/a 0',
      ],
      ...['open /tmp/d/a 0', 'read /tmp/d/a 6', 'read /tmp/d/a 0', 'close /tmp/d/a 0'],
      ...['setattr /tmp/d/a 0', 'symlink /tmp/d 0', 'rename /tmp/d 0', 'remove /tmp/d 0'],
    ],
  );
  const lookups = 'fsinfo:::lookup /pid == $target/ { printf("%s", args[0]->fi_pathname); }';
  t.same((await traceAll(lab, lookups, { command: 'cat /usr/local/none' })).values, ['/', '/usr', '/usr/local']);
});

onEachGuest(t, 'the interrupt probes enclose each handler', LONG, async (t, lab) => {
  const script = `
    sdt:::interrupt-start { inside = arg1; @[strjoin("start ", stringof(arg0))] = count(); }
    fbt::disk_interrupt:entry { @[inside == (uintptr_t)&\`disk_interrupt ? "enclosed" : "outside"] = count(); }
    sdt:::interrupt-complete { inside = 0; @[strjoin("complete ", stringof(arg0))] = count(); }
    io:::done { @["transfers"] = count(); }`;
  const seen = await counts(lab, script, 'dd if=/dev/disk of=/dev/null bs=512 count=20');
  t.ok(seen.transfers >= 20);
  t.match(seen, {
    'start disk': seen.transfers,
    'complete disk': seen.transfers,
    enclosed: seen.transfers,
    outside: undefined,
  });
});

eachGuest(
  t,
  "vminfo counts the kernel's faults and the reclaiming of pages, and no swapping",
  LONG,
  async (t, arch) => {
    const lab = await bootGuest(t, { arch, memory: 16 * 2 ** 20 });
    const script = `
    vminfo::: { @[probename] = sum(arg0); }
    vminfo:::anonpgin, vminfo:::swapout, sysinfo:::modload { @["never"] = sum(1); }
    vminfo:::kernel_asflt /execname == "dd"/ { @["in dd"] = sum(1); }`;
    const seen = await counts(lab, script, 'dd if=/dev/zero of=/tmp/large bs=1048576 count=18');
    const pages = 2 ** 20 / lab.system.guest.cpu.pageSize;
    t.ok(Math.abs(seen['in dd'] - pages) <= 4, `read() is the first to touch dd's buffer: ${seen['in dd']} faults`);
    t.ok(seen.scan >= seen.dfree && seen.pgrrun >= seen.dfree && seen.dfree > 2 * pages && seen.rev >= 1);
    t.equal(seen.never, undefined);
  },
);
