// The file system from both sides: what the host puts on the disk, and what the guest leaves there.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { makeDisk } from '../../../dist/images/disk/make.js';
import { readDisk } from '../../../dist/images/disk/read.js';
import { bootGuest, eachGuest, scratchFolder } from '../../support/guests.js';
import { checkDisk } from '../check-disk.js';

t.setTimeout(300_000);

const MIB = 2 ** 20;

/** No two blocks of it are alike. */
function pattern(length) {
  return new Uint8Array(
    Uint32Array.from({ length: Math.ceil(length / 4) }, (_, i) => i * 0x9e3779b1).buffer,
    0,
    length,
  );
}

const file = (path, data) => ({ type: 'file', path, mode: 0o640, data });
const sameBytes = (a, b) => Buffer.compare(a, b) === 0;
const shell = (lab, script) => lab.run(['sh', '-c', script]);

eachGuest(t, 'a disk reads back as the list that made it', (t, arch) => {
  const sizes = [0, 1, 4096, 8193, 16 * 4096, 16 * 8192 + 1];
  const entries = [
    { type: 'directory', path: '/many', mode: 0o700 },
    ...Array.from({ length: 300 }, (_, i) => file(`/many/${String(1000 + i).padEnd(4 + (i % 250), 'x')}`, pattern(i))),
    { type: 'symlink', path: '/many/é', mode: 0o777, target: '../nowhere' },
    ...sizes.map((size, i) => file(`/size${i}`, pattern(size))),
  ];
  const large = pattern(17 * MIB + 5);
  const disk = makeDisk([...entries, file('/large', large)], arch);
  const back = readDisk(disk);
  const plain = (list) => list.map((entry) => ({ ...entry, data: Buffer.from(entry.data ?? []).toString('base64') }));

  t.same(plain(back.filter(({ path }) => /^\/(many|size)/.test(path))), plain(entries));
  t.ok(sameBytes(back.find(({ path }) => path === '/large').data, large), 'a file with several index blocks');
  t.match(
    back.find(({ path }) => path === '/dev/null'),
    { type: 'device', device: 0x103 },
    "Linux's number for it",
  );
  t.same(checkDisk(disk), []);

  disk.block(1)[0] ^= 1;
  t.match(checkDisk(disk), [/block 0 is used but marked free/, /the superblock says/], 'the check can fail');
});

t.test('a file cannot go where there is no folder', async (t) => {
  t.throws(() => makeDisk([file('/dev/null/x', pattern(1))], 'x86_64'), /\/dev\/null\/x cannot be made/);
});

t.test("writing to a disk leaves the image's bytes alone", async (t) => {
  const data = pattern(4096);
  const disk = makeDisk([file('/a', data)], 'x86_64');
  for (let sector = 0; sector < 8192; sector++) disk.write(sector, new Uint8Array(512));
  t.ok(sameBytes(data, pattern(4096)));
});

eachGuest(t, 'files larger than memory are copied, and a full disk recovers', async (t, arch) => {
  const source = join(scratchFolder(t), 'source');
  const data = pattern(17 * MIB + 5);
  writeFileSync(source, data);
  const lab = await bootGuest(t, { arch, memory: 16 * MIB, add: [`${source}:/source`] });
  const { disk } = lab.system.guest;

  await shell(lab, 'dd if=/source of=/tmp/copy bs=65536');
  const full = await shell(lab, 'dd if=/dev/zero of=/tmp/fill bs=1048576');
  t.match(full, { status: 1, stderr: /No space left on device/ });
  t.match(await shell(lab, 'mkdir /tmp/a /tmp/b /tmp/c'), { status: 1, stderr: /No space left on device/ });
  await lab.run('sync');
  t.same(checkDisk(disk), [], 'sound when full');

  t.match(await shell(lab, 'rm /tmp/fill; mkdir /tmp/d; echo again > /tmp/d/f; mv /tmp/d /etc; sync'), { status: 0 });
  const files = Object.fromEntries(readDisk(disk).map(({ path, data }) => [path, data]));
  t.ok(sameBytes(files['/tmp/copy'], data), 'the copy went through the cache unchanged');
  t.equal(Buffer.from(files['/etc/d/f']).toString(), 'again\n');
  t.same(checkDisk(disk), [], 'sound afterwards');
});

eachGuest(t, 'changes reach the disk within five seconds, and never behind its back', async (t, arch) => {
  const lab = await bootGuest(t, { arch });
  const isOnDisk = () => readDisk(lab.system.guest.disk).some(({ path }) => path === '/tmp/note');

  await shell(lab, 'echo hello > /tmp/note');
  t.notOk(isOnDisk(), 'at first it is only in the cache');
  await lab.sleep(5.1);
  t.ok(isOnDisk());
  t.match(await shell(lab, 'su student -c "head /dev/disk"'), { stdout: /^$/, stderr: /Permission denied/ });
  t.match(await shell(lab, 'echo x > /dev/disk'), { stderr: /Read-only file system/ });
});
