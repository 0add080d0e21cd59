/** What the guide says of dtrace(1) itself: interpreter files, `$0`, the count of probes, and stability reports. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { bootGuest, eachGuest, scratchFolder } from '../support/guests.js';

const INTERPRETER_FILE = '#!/usr/sbin/dtrace -qs\nBEGIN { printf("%s %d\\n", $0, $1 + 1); exit(0); }\n';

eachGuest(t, 'dtrace(1)', async (t, arch) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, 'next.d'), INTERPRETER_FILE, { mode: 0o755 });
  writeFileSync(join(folder, 'name.d'), 'BEGIN { printf("%s ", $0); }');
  const lab = await bootGuest(t, { arch, add: [join(folder, 'next.d'), join(folder, 'name.d')] });

  t.test('an interpreter file runs as a program', async (t) => {
    t.same(await lab.run('/next.d 41'), { status: 0, stdout: '/next.d 42\n\n', stderr: '' });
  });

  t.test('$0 is the name of each script, and of the command in a specifier', async (t) => {
    const { stdout } = await lab.dtrace(['-qn', 'BEGIN { printf("%s ", $$0); }', '-s/name.d', '-s/next.d', '1']);
    t.equal(stdout, 'dtrace /name.d /next.d 2\n\n');
  });

  t.test('a clause with an if matches its probe once', async (t) => {
    const clause = 'BEGIN { if (pid) trace(1); else trace(2); exit(0); }';
    t.match((await lab.dtrace(['-n', clause])).stderr, /matched 1 probe\n/);
    t.equal((await lab.dtrace(['-ln', clause])).stdout.match(/BEGIN/g).length, 1);
  });

  t.test('stability follows the rules of the guide', async (t) => {
    const report = async (clause) => {
      const words = (await lab.dtrace(['-evn', clause])).stdout.match(/(?<=: +)\w+/g);
      return [words.slice(0, 3).join('/'), words.slice(3, 6).join('/')];
    };
    t.same(await report('BEGIN { trace(curthread->tid); }'), ['Unstable/Unstable/Common', 'Stable/Private/Common']);
    t.same(await report('fbt::: { x = (struct proc *)0; }'), ['Evolving/Evolving/ISA', 'Private/Private/Unknown']);
    const { stdout } = await lab.dtrace(['-ev', '-n', 'proc:::exec, syscall:::entry']);
    t.match(stdout, 'Common\n\nproc:::exec\n\n\tProbe Description Attributes\n', '-e reports on each description');
    t.match(stdout, /\tArgument Types\n\t\targs\[0\]: .*\n\n\nsyscall:::entry\n$/, 'but not on an unstable set');
    const { stderr } = await lab.dtrace(['-xamin=Evolving/Evolving/Common', '-en', 'BEGIN { trace(curthread); }']);
    t.match(stderr, 'attributes for scalar curthread (Stable/Private/Common) are less than predefined minimum');
  });

  t.test('a built-in that the version option hides says so', async (t) => {
    const { stderr } = await lab.dtrace(['-xversion=1.7', '-en', 'BEGIN { trace(toupper("a")); }']);
    t.match(stderr, /undefined function name: toupper.*it came with version 1\.8/s);
  });
});
