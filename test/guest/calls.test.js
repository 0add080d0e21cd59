// Sockets, epoll, locks and the rest of docs/calls.md. The witness is the host's own Linux: QEMU's user mode gets
// several of SPARC's socket constants wrong.

import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { countsOf, dtlab, eachGuest, LONG_TESTS, ROOT } from '../support/guests.js';
import { bootWith, needsCompiler, traceCommand } from '../support/programs.js';

t.setTimeout(600_000);

const FOLDER = join(ROOT, 'test/guest/calls');
const SOURCES = readdirSync(FOLDER).flatMap((name) => (name.endsWith('.c') ? join(FOLDER, name) : []));
const CHAOS = { cpus: 4, chaos: true };
const MACHINES = { 'one CPU': {}, ...(LONG_TESTS && { 'four CPUs under chaos': CHAOS }) };

const isLinuxPc = process.platform === 'linux' && process.arch === 'x64';
const withWitness = (arch) => ({
  skip: lacks(compilerFor(arch), compilerFor('x86_64')) || (!isLinuxPc && 'needs Linux on x86-64'),
});
const onHost = (source) => execFileSync(compile('x86_64', source, ['-O1']), { encoding: 'utf8', timeout: 120_000 });
const kernelProgram = (arch, name) => compile(arch, join(ROOT, `test/kernel/programs/${name}.c`), ['-O1', '-w']);

for (const [name, machine] of Object.entries(MACHINES)) {
  eachGuest(t, `on ${name}, programs print what they do on Linux`, withWitness, async (t, arch) => {
    const programs = SOURCES.map((source) => compile(arch, source, ['-O1']));
    const lab = await bootWith(t, arch, programs, machine);
    for (const source of SOURCES) {
      const program = basename(source, '.c');
      t.same(await lab.run(program), { status: 0, stdout: onHost(source), stderr: '' }, program);
    }
  });

  eachGuest(t, `on ${name}, threads that misuse shared descriptors do no harm`, needsCompiler, async (t, arch) => {
    const lab = await bootWith(t, arch, [kernelProgram(arch, 'sockets')], machine);
    const rounds = process.env.DTLAB_TEST_ROUNDS ?? 1000;
    const { stdout } = await lab.run(`sockets storm ${process.env.DTLAB_TEST_SEED ?? 1} ${rounds}`);
    const [succeeded, tried, leaked] = stdout.match(/-?\d+/g).map(Number);
    t.ok(succeeded > tried / 5, stdout);
    t.equal(leaked, 0);
  });
}

eachGuest(
  t,
  'a client and a server from a default gcc build, under every entry probe',
  withWitness,
  async (t, arch) => {
    const source = join(FOLDER, 'server.c');
    const lab = await bootWith(t, arch, [compile(arch, source, ['-dynamic'])]);
    const expected = onHost(source);
    t.equal((await lab.run('server')).stdout, expected, 'untraced');
    const modules = LONG_TESTS ? '' : 'a.out';
    const script = `pid$target:${modules}::entry { @calls[probefunc] = count(); }`;
    const { stdout, ending, problems, aggregations } = await traceCommand(lab, script, 'server');
    t.same([stdout, ending, problems], [expected, 'has exited', []]);
    t.match(countsOf(aggregations.calls), { client_main: 4, send_all: 4, byte_at: 2 * 4 * Math.ceil(300000 / 97) });
  },
);

eachGuest(t, 'where the kernel differs from Linux, it says so', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [kernelProgram(arch, 'sockets')]);
  const { stdout } = await lab.run('sockets differences');
  t.same(stdout.match(/\S+$/gm), [
    ...['EAFNOSUPPORT', 'ESOCKTNOSUPPORT', 'EADDRNOTAVAIL', '7f000001'],
    ...['ETOOMANYREFS', 'ok', 'ETOOMANYREFS'],
    ...['EOPNOTSUPP', 'ENOENT', 'EOPNOTSUPP'],
  ]);
});

eachGuest(t, '/proc counts the CPUs, and their time', async (t, arch) => {
  const lab = await bootWith(t, arch, [], { cpus: 3 });
  t.same((await lab.run('grep processor /proc/cpuinfo')).stdout.match(/\d+/g), ['0', '1', '2']);
  const busy = await lab.spawn('fib 60');
  await lab.sleep(0.1);
  await busy.kill();
  await lab.sleep(0.9);
  const lines = (await lab.run('cat /proc/stat')).stdout.split('\n').filter((line) => line.startsWith('cpu'));
  const [all, ...each] = lines.map((line) => line.split(/ +/).slice(1).map(Number));
  t.equal(each.length, 3);
  t.ok(Math.abs(all[0] - 10) <= 1, `${all[0]} ticks in user mode`);
  for (const [user, , system, idle] of each) t.ok(Math.abs(user + system + idle - lab.now / 1e7) <= 2);
});

eachGuest(t, 'a program that fails after an ENOSYS has the call named', needsCompiler, async (t, arch) => {
  const run = (command, ...args) =>
    dtlab([...args, '--arch', arch, '--add', `${kernelProgram(arch, 'missing')}:/bin/`, '-c', command]);
  const named = /: missing \(pid \d+\) failed after the system call inotify_init1 gave ENOSYS/;
  t.match(await run('sh -c "missing 5 || exit 6"', 'boot'), { status: 6, stderr: named });
  t.match(await run('missing 1', 'trace', '-qn', 'BEGIN { }'), { stderr: named });
  t.same(await run('sh -c "missing 0; false"', 'boot'), { status: 1, stdout: '', stderr: '' }, 'not one that coped');
});

eachGuest(t, 'supplementary groups are inherited, and give access', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [kernelProgram(arch, 'groups')]);
  t.equal((await lab.run('groups')).stdout, 'ok\nEINVAL\nok\nEINVAL\n2 8\nok\nEACCES\nEPERM\n');
});
