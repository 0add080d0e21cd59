// An image of real Debian packages. They are the host's own, so that the test needs neither a network nor root.

import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import t from 'tap';
import { Spawn } from '../../dist/api/agent.js';
import { startProcess } from '../../dist/api/process.js';
import { lacks } from '../support/compile.js';
import { bootGuest, countsOf, dtlab, GUESTS, LONG_TESTS, scratchFolder } from '../support/guests.js';
import { traceCommand } from '../support/programs.js';

t.setTimeout(300_000);

const PACKAGES = ['base-files', 'bash', 'coreutils', 'dash', 'libc6', 'libacl1', 'libattr1', 'libgmp10'];
const MORE_LIBRARIES = ['libpcre2-8-0', 'libselinux1', 'libtinfo6'];

const skip =
  (!LONG_TESTS && 'a long test') ||
  lacks('dpkg', 'tar') ||
  ((process.arch !== 'x64' || !GUESTS.includes('x86_64')) && 'needs x86-64') ||
  (spawnSync('dpkg', ['--status', ...PACKAGES, ...MORE_LIBRARIES]).status !== 0 && "needs Debian 12's packages");

/** As debootstrap would lay them out: /bin and its like are links into /usr. */
function packRoot(archive) {
  const listed = execFileSync('dpkg', ['--listfiles', ...PACKAGES, ...MORE_LIBRARIES], { encoding: 'utf8' });
  const paths = listed
    .split('\n')
    .filter((path) => /^\/[^.]/.test(path) && existsSync(path))
    .flatMap((path) => [join(realpathSync(dirname(path)), basename(path)), realpathSync(path)]);
  const input = [...new Set(paths)].map((path) => path.slice(1)).join('\n');
  execFileSync('tar', ['-cf', archive, '-C', '/', '--no-recursion', '--files-from=-'], { input });
}

t.test('an image built from a Debian root file system boots to bash', { skip }, async (t) => {
  const folder = scratchFolder(t);
  const [archive, image] = [join(folder, 'root.tar'), join(folder, 'debian.tar')];
  packRoot(archive);
  const accounts = '/usr/share/base-passwd/passwd.master:/etc/passwd';
  t.match(await dtlab(['image', 'build', '--root', archive, '--add', accounts, '-o', image]), { status: 0 });

  const script = `cd "$(mktemp -d)"; echo $BASH_VERSION; cat /etc/debian_version; seq 99 | sort -r | sha256sum > sum
    mkdir d; ln -s ../sum d/link; cp -a d e; stat -c '%F %s %n' e/link sum; diff=$(comm -3 <(cat sum) e/link); echo "[$diff]"
    cd /; rm -r "$OLDPWD"\n`;
  const expected = execFileSync('bash', { input: script, encoding: 'utf8', env: { PATH: '/usr/bin:/bin' } });
  t.same(await dtlab(['boot', '--image', image], { input: script }), { status: 0, stdout: expected, stderr: '' });

  let screen = '';
  const console = (bytes) => {
    screen += Buffer.from(bytes);
  };
  const lab = await bootGuest(t, { image, console });
  const traced = await traceCommand(lab, 'pid$target:::entry { @calls[probemod] = count(); }', ['bash', '-c', script]);
  t.same([traced.stdout, traced.problems], [expected, []], 'under every entry probe');
  t.match(countsOf(traced.aggregations.calls), { bash: Number, 'libc.so.6': Number });

  const shell = await startProcess(lab.system, ['bash'], Spawn.ON_CONSOLE);
  for (const keys of ['sleep 100\n', '\x1a', "dtrace -qn 'BEGIN { trace(6 * 7); exit(0); }'\n", 'kill -9 %1; wait\n']) {
    await lab.sleep(0.5);
    lab.system.guest.machine.console.type(Buffer.from(keys));
  }
  await lab.sleep(0.5);
  lab.system.guest.machine.console.type(Buffer.from('exit 4\n'));
  t.equal(await shell.wait(), 4);
  t.match(screen, /root@\w+:.*# sleep 100.*Stopped +sleep 100.*42/s, 'on the console, with job control and dtrace');
});
