// Whole programs on the processors: right answers, or a signal that is explained. Each checks itself: see check.h.
import { spawnSync } from 'node:child_process';
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile } from '../support/compile.js';
import { dtlab, eachGuest } from '../support/guests.js';
import { bootWith, needsCompiler } from '../support/programs.js';
import { ENGINES } from './engines.js';

t.setTimeout(300_000);

const PROGRAMS = { x86_64: ['x86_results', 'x86_limits', 'both'], sparc64: ['sparc_spaces', 'both'] };
const FLAGS = { x86_64: ['-O1', '-march=x86-64-v2', '-frounding-math'], sparc64: ['-O1'] };

const build = (arch, name) => compile(arch, fileURLToPath(new URL(`programs/${name}.c`, import.meta.url)), FLAGS[arch]);
const failures = (stdout) => stdout.split('\n').filter((line) => !line.startsWith('ok '));

for (const { name: engine, skip } of ENGINES.filter(({ name }) => name === 'native' || name === 'wasm')) {
  const needs = (arch) => ({ skip: skip || needsCompiler(arch).skip });
  eachGuest(t, `every check holds on the ${engine} engine`, needs, async (t, arch) => {
    const programs = PROGRAMS[arch].map((name) => build(arch, name));
    const lab = await bootWith(t, arch, programs, { engine });
    for (const name of PROGRAMS[arch]) t.same(failures((await lab.run(name)).stdout), ['done', ''], name);
  });
}

const isX86Linux = process.arch === 'x64' && process.platform === 'linux';
const needsHost = { skip: needsCompiler('x86_64').skip || (!isX86Linux && 'needs an x86-64 host') };

t.test("the expected results are those of the host's own processor", needsHost, async (t) => {
  t.same(failures(spawnSync(build('x86_64', 'x86_results'), { encoding: 'utf8' }).stdout), ['done', '']);
});

const EXPLANATIONS = {
  x86_64: /illegal instruction at 0x\w+: vsubsd %xmm2, %xmm1, %xmm0\n.* lacks AVX: build without -mavx .*x86-64-v2/,
  sparc64: /illegal instruction at 0x\w+: .*\n.* lacks quad precision in hardware: build without -mhard-quad-float/,
};

eachGuest(t, 'boot and trace say which signal killed a program, and why', needsCompiler, async (t, arch) => {
  const program = build(arch, 'dies');
  const machine = ['--arch', arch, '--add', `${program}:/bin/${basename(program)}`];

  const crashed = await dtlab(['boot', ...machine, '-c', 'dies badly']);
  t.has(crashed, { status: 139, stderr: 'dtlab: dies terminated by SIGSEGV\n' });

  const refused = await dtlab(['boot', ...machine, '-c', 'dies']);
  t.match(refused, { status: 132, stderr: /^dtlab: dies terminated by SIGILL\ndtlab: illegal/ });
  t.match(refused.stderr, EXPLANATIONS[arch]);

  const inShell = await dtlab(['boot', ...machine, '-c', 'sh -c "dies; exit $?"']);
  t.match(inShell, { status: 132, stderr: EXPLANATIONS[arch] }, 'also under a shell');

  const traced = await dtlab(['trace', ...machine, '-qn', 'BEGIN { }', '-c', 'dies']);
  t.match(traced.stderr, /^dtrace: pid \d+ terminated by SIGILL\n/, 'even under -q');
  t.match(traced.stderr, EXPLANATIONS[arch]);
});
