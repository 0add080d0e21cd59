// Descriptions that give Solaris's names for system calls and for the kernel.
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { bootGuest, eachGuest, LONG, onEachGuest, traceAll } from '../support/guests.js';

const SOURCE = fileURLToPath(new URL('../guest/traced/solaris.c', import.meta.url));
const printed = async (lab, script, command) => (await traceAll(lab, script, { command })).values;
const listed = async (lab, descriptions) => {
  const { stdout } = await lab.dtrace(['-l', '-n', descriptions]);
  return stdout
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.trim().split(/ +/).slice(1).join(':'));
};

const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });

eachGuest(t, "a C library's calls have their arguments in Solaris's places", withCompiler, async (t, arch) => {
  const lab = await bootGuest(t, { arch, add: [compile(arch, SOURCE)] });
  const script = `
    syscall::open64:entry /pid == $target/ { printf("open %s %d %o", copyinstr(arg0), arg1 == (O_WRONLY | O_CREAT), arg2); }
    syscall::open64:return /pid == $target/ { printf("= %d", arg0); }
    syscall::stat:entry, syscall::stat64:entry /pid == $target/ { printf("stat %s", copyinstr(arg0)); buffer = arg1; }
    syscall::stat:return, syscall::stat64:return /pid == $target/ { printf("= %d", arg0); }
    syscall::lxstat:entry /pid == $target/ { printf("lstat %s %d", copyinstr(arg1), arg2 == buffer); }
    syscall::fstat:entry, syscall::fstat64:entry /pid == $target/ { printf("fstat %d %d", arg0, arg1 == buffer); }
    syscall::pwrite:entry /pid == $target/ { printf("%s %d %d", probefunc, arg2, arg3); }
    syscall::forksys:entry /pid == $target/ { printf("fork %d", arg0); }
    syscall::forksys:return /ppid == $target && arg0 == 0/ { printf("child"); }
    syscall::lwp_create:entry, syscall::lwp_create:return /progenyof($target)/ { printf("thread"); }
    syscall::rexit:entry /pid == $target/ { printf("exit %d", arg0); }`;
  t.same(await printed(lab, script, '/solaris'), [
    ...['open /tmp/made 1 640', '= 3', 'stat /etc/motd', '= 0', 'lstat /usr/bin 1', 'fstat 3 1'],
    ...['pwrite64 3 100', 'fork 0', 'child', 'thread', 'thread', 'exit 7'],
  ]);
});

onEachGuest(t, 'a call fires once, by however many names a script knows it', async (t, lab) => {
  const command = ['sh', '-c', '/bin/cat /dev/null'];
  const exec = '/pid == $target/ { printf("%s", copyinstr(arg0)); }';
  for (const names of [['exece'], ['exec', 'exece'], ['exece', 'exec*'], ['execve', 'exec']]) {
    const descriptions = names.map((name) => `syscall::${name}:entry`).join(', ');
    t.same(await printed(lab, `${descriptions} ${exec}`, command), ['/bin/cat'], descriptions);
    t.same(await listed(lab, descriptions), ['syscall:execve:entry']);
  }
  const open = (name) => `syscall::${name}:entry /pid == $target/ { printf("${name}"); }`;
  t.same(await printed(lab, open('open64'), command), ['open64']);
  t.same(await printed(lab, open('open64') + open('open'), command), ['open']);
});

onEachGuest(t, 'only an exact name that matches nothing else is taken so', LONG, async (t, lab) => {
  t.same(await listed(lab, 'syscall::open:entry'), ['syscall:open:entry']);
  t.same(await listed(lab, 'syscall::exec*:entry'), ['syscall:execve:entry']);
  t.same(await listed(lab, 'syscall::rex*:entry, fbt:gen*::entry, syscall:genunix::entry'), []);
  t.same(await listed(lab, 'fbt:genunix:vm_fault:entry, fbt:unix:vm_fault:entry'), ['fbt:kernel:vm_fault:entry']);
  t.same(await listed(lab, 'io:genunix::start'), await listed(lab, 'io:::start'));
  const faults = 'fbt:genunix:vm_fault:entry /pid == $target && !n++/ { printf("%s", probemod); }';
  t.same(await printed(lab, faults, 'ls'), ['kernel']);
});

onEachGuest(t, 'a call that nothing here makes may be named beside others, but not alone', LONG, async (t, lab) => {
  const script = 'syscall::stime:entry, syscall::rexit:entry /pid == $target/ { printf("%d", arg0); }';
  t.same(await printed(lab, script, 'false'), ['1']);
  await t.rejects(lab.trace('syscall::stime:entry { }'), /does not match any probes/);
  await t.rejects(lab.trace('syscall::stimme:entry, syscall::read:entry { }'), /does not match any probes/);
});
