// Somebody else's programs: Debian's busybox-static behaves in the x86-64 guest as it does on the host.
import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { checkProgram } from '../../dist/images/elf/program.js';
import { findTool, lacks } from '../support/compile.js';
import { bootGuest, scratchFolder } from '../support/guests.js';

const SCRIPT = fileURLToPath(new URL('programs/busybox.sh', import.meta.url));
const busybox = findTool('busybox');

function unsuitable() {
  try {
    checkProgram(readFileSync(busybox), 'x86_64', busybox);
    return false;
  } catch {
    return 'needs a statically linked x86-64 busybox';
  }
}

t.test('a BusyBox script prints what it prints on the host', { skip: lacks('busybox') || unsuitable() }, async (t) => {
  // On both sides, only BusyBox's own tools are on the PATH.
  const tools = scratchFolder(t);
  execFileSync(busybox, ['--install', '-s', tools]);
  const options = { cwd: scratchFolder(t), env: { PATH: tools }, encoding: 'utf8', timeout: 60_000 };
  const host = spawnSync(busybox, ['sh', SCRIPT], options);
  t.match(host, { status: 7, stdout: /tar gave it back.*the job ended with 143.*NESTED 42/s }, 'the host ran it all');

  const lab = await bootGuest(t, { arch: 'x86_64', add: [`${busybox}:/bin/busybox`, `${SCRIPT}:/script`] });
  const prepare = 'mkdir /tools /work && busybox --install -s /tools && cd /work';
  const guest = await lab.run(['sh', '-c', `${prepare} && PATH=/tools /bin/busybox sh /script`]);
  t.same(guest, { status: host.status, stdout: host.stdout, stderr: host.stderr });
});
