// Threaded programs, on one CPU and on four, and under chaos. abi.test.js has those of programs/ on one CPU too.

import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { abiPrograms, compile, compilerFor, lacks, qemuFor, runUnderQemu } from '../support/compile.js';
import { bootGuest, eachGuest, GUESTS, LONG, LONG_TESTS, scratchFolder } from '../support/guests.js';

t.setTimeout(900_000);

const MIB = 2 ** 20;
const source = (name) => fileURLToPath(new URL(`threaded/${name}`, import.meta.url));
const withTools = (arch) => ({ skip: lacks(compilerFor(arch), qemuFor(arch)) });
const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });
const ifLong = (arch) => (LONG_TESTS ? withCompiler(arch) : LONG);

const MACHINES = {
  'one CPU': {},
  ...(LONG_TESTS && {
    'four CPUs': { cpus: 4 },
    'four CPUs under chaos': { cpus: 4, chaos: true },
    'one CPU under chaos': { chaos: true },
  }),
};

for (const [machine, options] of Object.entries(MACHINES)) {
  eachGuest(t, `threads on ${machine} behave as under QEMU and on Linux`, withTools, async (t, arch) => {
    const threaded = abiPrograms().filter((path) => /thread|futex/.test(basename(path)) && machine !== 'one CPU');
    const programs = threaded.map((path) => compile(arch, path));
    const lab = await bootGuest(t, { arch, ...options, add: [...programs, compile(arch, source('linux.c'))] });
    for (const program of programs) {
      const { stdout, status } = await lab.run([`/${basename(program)}`]);
      t.same({ stdout, status }, runUnderQemu(arch, program), basename(program));
    }
    t.equal((await lab.run('/linux')).stdout, readFileSync(source('linux.out'), 'utf8'));
  });
}

async function crowd(t, arch, count, options) {
  const lab = await bootGuest(t, { arch, ...options, add: [compile(arch, source('many.c'))] });
  return (await lab.run(`/many ${count}`)).stdout;
}

eachGuest(t, 'threads beyond those with stacks set aside leak nothing', withCompiler, async (t, arch) => {
  t.match(await crowd(t, arch, 150), /^150 threads, error 0\n.*^sum 11325\nthe crowd: exit 0\n0 bytes leaked/ms);
});

eachGuest(t, 'a process may have 1,000 threads, and at the limit it can still fork', ifLong, async (t, arch) => {
  const output = await crowd(t, arch, 2000, { cpus: 4 });
  const count = Number(/^(\d+) threads, error EAGAIN$/m.exec(output)[1]);
  t.ok(count >= 1000, `${count} threads`);
  t.match(output, `NULL -> 1\na child: exit 0\nsum ${(count * (count + 1)) / 2}\nthe crowd: exit 0\n0 bytes leaked\n`);
});

eachGuest(t, 'threads that use up a small memory give it all back', ifLong, async (t, arch) => {
  const output = await crowd(t, arch, 2000, { cpus: 4, memory: 16 * MIB });
  t.match(output, /^the crowd: (exit 0|killed by KILL)\n0 bytes leaked/m);
});

const OTHER_RUNTIMES = {
  musl: ['musl-gcc', (output) => ['-static', '-O2', '-o', output, source('sum.c')]],
  Rust: [
    'rustc',
    (output) => ['-O', '-Ctarget-feature=+crt-static', '-Cstrip=symbols', '-o', output, source('sum.rs')],
  ],
  Go: ['go', (output) => ['build', '-o', output, source('sum.go')]],
};

for (const [name, [compiler, commandLine]] of Object.entries(OTHER_RUNTIMES)) {
  const suits = GUESTS.includes('x86_64') && process.arch === 'x64';
  const skip = !LONG_TESTS ? LONG.skip : suits ? lacks(compiler) : 'needs an x86-64 host and guest';
  t.test(`x86_64: the threads of ${name} add up`, { skip }, async (t) => {
    const program = join(scratchFolder(t), 'sum');
    execFileSync(compiler, commandLine(program), { env: { ...process.env, CGO_ENABLED: '0' } });
    for (const options of [{}, { cpus: 4, chaos: true }]) {
      const lab = await bootGuest(t, { arch: 'x86_64', ...options, add: [program] });
      const { status, stdout, stderr } = await lab.run('/sum');
      t.equal(status, 0);
      t.match(stdout + stderr, new RegExp(`^${(4 * 1000 * 1001) / 2}$`, 'm'));
    }
  });
}
