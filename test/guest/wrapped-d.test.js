// Tools such as DTraceToolkit's are shell scripts around a D program. watch.sh uses each mechanism that they rely on.
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { Spawn } from '../../dist/api/agent.js';
import { startProcess } from '../../dist/api/process.js';
import { findTool, lacks } from '../support/compile.js';
import { bootGuest, eachGuest, LONG } from '../support/guests.js';

const WATCH = `${fileURLToPath(new URL('traced/watch.sh', import.meta.url))}:/bin/watch`;

async function check(t, lab, shell) {
  const watch = (...args) => lab.run([...shell, '/bin/watch', ...args]);
  t.same(await watch('-ox', '--', 'sh', '-c', '"/bin/cat /dev/null /none 2>&-; :"'), {
    status: 0,
    stdout: 'exec /bin/cat /dev/null /none\nopen /dev/null\nopen /none failed\n\n',
    stderr: '',
  });
  const dd = 'dd if=/dev/disk of=/dev/null bs=1024 count=2';
  const { stdout } = await watch('-cd', '-n', 'dd', ...dd.split(' '));
  t.equal(stdout, `block 0, 1024 bytes, for ${dd}\nblock 2, 1024 bytes, for ${dd}\nread 2\n\n`);
  t.same(await watch('-c', 'cat', '/etc/hostname'), { status: 0, stdout: 'dtlab\nread 2\n\n', stderr: '' });
  t.match(await watch('-c'), { status: 2, stdout: 'usage: watch [-cdox] [-n name] command\n' });
}

eachGuest(t, "under the guest's own shell", async (t, arch) =>
  check(t, await bootGuest(t, { arch, add: [WATCH] }), []),
);

t.test("under BusyBox's shell", { skip: lacks('busybox') }, async (t) => {
  const lab = await bootGuest(t, { arch: 'x86_64', add: [WATCH, `${findTool('busybox')}:/bin/busybox`] });
  await check(t, lab, ['busybox', 'sh']);
});

eachGuest(t, 'at Ctrl-C the results come before the next prompt', LONG, async (t, arch) => {
  let screen = '';
  const console = (bytes) => {
    screen += Buffer.from(bytes);
  };
  const lab = await bootGuest(t, { arch, add: [WATCH], console });
  await startProcess(lab.system, ['sh'], Spawn.ON_CONSOLE);
  for (const keys of [`watch -c sh -c '"read line < /etc/hostname; sleep 9"'\r`, '\x03']) {
    lab.system.guest.machine.console.type(Buffer.from(keys));
    await lab.sleep(0.5);
  }
  t.match(screen, /\^Cread 6\s+# $/);
});
