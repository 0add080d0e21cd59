// Root file systems that other tools have made, and images too large to read whole.

import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { buildImage } from '../../dist/images/build.js';
import { onDemand } from '../../dist/images/contents.js';
import { makeDisk } from '../../dist/images/disk/make.js';
import { diskReader, readDisk } from '../../dist/images/disk/read.js';
import { contentsOf, fileEntry, findEntry, guestPath, mergeEntries } from '../../dist/images/entries.js';
import { openBundledImage, openImage } from '../../dist/images/host.js';
import { Image } from '../../dist/images/image.js';
import { repack } from '../../dist/images/pack.js';
import { checkDisk } from '../kernel/check-disk.js';
import { lacks } from '../support/compile.js';
import { bootGuest, dtlab, eachGuest, LONG_TESTS, scratchFolder } from '../support/guests.js';

t.setTimeout(300_000);

const MIB = 2 ** 20;
const LONG = `usr/${'é'.repeat(70)}/${'n'.repeat(120)}`;
const PYTHON_TIME = 1_700_000_000;
const bundledFile = (arch, path) => findEntry(openBundledImage(arch).entries, path).data;

/** A small root with all that is awkward about a real one. */
function distribution(t, arch = 'x86_64') {
  const root = join(scratchFolder(t), 'debian');
  const put = (path, data, mode = 0o644) => {
    fs.mkdirSync(dirname(join(root, path)), { recursive: true });
    fs.writeFileSync(join(root, path), data, { mode });
  };
  put('usr/bin/sh', bundledFile(arch, '/bin/sh'), 0o755);
  put('usr/bin/cat', bundledFile(arch, '/bin/cat'), 0o755);
  put('usr/sbin/init', 'systemd', 0o755);
  put('etc/os-release', 'ID=debian\n');
  put('usr/lib/os.py', 'pass\n');
  put(LONG, 'long');
  put('var/holes', 'first');
  const holes = fs.openSync(join(root, 'var/holes'), 'r+');
  for (let i = 1; i <= 30; i++) fs.writeSync(holes, `stretch ${i}`, i * 65536);
  fs.ftruncateSync(holes, 3 * MIB);
  fs.closeSync(holes);
  fs.utimesSync(join(root, 'usr/lib/os.py'), PYTHON_TIME, PYTHON_TIME + 0.5);
  fs.linkSync(join(root, 'usr/bin/sh'), join(root, 'usr/bin/dash'));
  for (const [link, target] of Object.entries({ bin: 'usr/bin', sbin: 'usr/sbin', far: `/${LONG}` })) {
    fs.symlinkSync(target, join(root, link));
  }
  execFileSync('mkfifo', [join(root, 'var/fifo')]);
  return root;
}

const build = (root, note) => buildImage({ root, note, base: (arch) => openBundledImage(arch ?? 'x86_64') });

eachGuest(t, 'a root that has no agent gets one, and boots', async (t, arch) => {
  const root = distribution(t, arch);
  const image = join(scratchFolder(t), 'image.tar');
  const { status, stderr } = await dtlab(['image', 'build', '--root', root, '-o', image]);
  t.equal(status, 0);
  t.match(
    stderr,
    /left out "\/var\/fifo", which is a device, a pipe.*\n.*that was there is \/usr\/sbin\/init.original/,
  );

  const lab = await bootGuest(t, { image });
  t.equal(lab.arch, arch, 'the kernel is chosen to suit the programs');
  t.equal((await lab.run('cat /sbin/init.original /far')).stdout, 'systemdlong');
  t.ok(fs.readFileSync(join(root, 'var/holes')).equals(await lab.readFile('/var/holes')));
  t.equal((await lab.run(['dtrace', '-qn', 'BEGIN { trace(execname); exit(0); }'])).stdout.trim(), 'dtrace');
  t.equal(lab.system.guest.files.tree().follow('/usr/lib/os.py').time, PYTHON_TIME, 'so that its .pyc stays good');
});

for (const [tool, ...forms] of [
  ['tar', '--format=gnu', '--format=gnu --sparse', '--format=pax --sparse --xattrs', '--format=oldgnu -V label', '-z'],
  ['bsdtar', '--format=paxr', '--format=pax', '--format=gnutar'],
]) {
  t.test(`what ${tool} packs makes the same image as the folder`, { skip: lacks(tool) }, async (t) => {
    const root = distribution(t);
    const archive = join(scratchFolder(t), 'root.tar');
    const expected = await build(root);
    for (const form of forms) {
      execFileSync(tool, [...form.split(' '), '-cf', archive, '-C', root, '.']);
      t.ok(expected.equals(await build(archive)), form);
    }
    execFileSync(tool, ['-cf', archive, '-C', root, ...fs.readdirSync(root).reverse()]);
    t.ok(expected.equals(await build(archive)), 'with no "./", as docker export has it');
    execFileSync(tool, ['-cf', archive, root], { stdio: 'ignore' });
    t.ok(expected.equals(await build(archive)), 'inside other folders');

    const image = join(scratchFolder(t), 'image.tar');
    await dtlab(['image', 'build', '--root', '/dev/stdin', '-o', image], { input: fs.readFileSync(archive) });
    t.ok(expected.equals(fs.readFileSync(image)), 'through a pipe');
    t.match(execFileSync(tool, ['-tvf', image]).toString(), /root\/usr\/bin\/sh link to root\/usr\/bin\/dash/);
  });
}

t.test('a root that is no good is refused with the cause', { skip: lacks('tar') }, async (t) => {
  const [root, folder] = [distribution(t), scratchFolder(t)];
  const tar = (from) => execFileSync('tar', ['-c', '-C', from, '.'], { maxBuffer: 16 * MIB });
  const refuses = (bytes, message) => {
    fs.writeFileSync(join(folder, 'x'), bytes);
    return t.rejects(build(join(folder, 'x')), message);
  };
  await refuses('text', /x is not a folder or a tar file/);
  await refuses(tar(root).subarray(0, MIB), /x is truncated in the middle of .*holes/);
  await refuses(gzipSync(tar(root)).subarray(0, 500), /x is truncated/);
  await refuses(Buffer.from('fd377a585a00', 'hex'), /compressed with xz; undo that with "xz -d"/);
  await refuses(await build(root), /holds a dtlab image.*--image/);
  await refuses(tar(t.testdir({ 'manifest.json': '[]', blobs: {} })), /"docker save".*"docker export"/);
  await t.rejects(
    buildImage({ root, base: () => openBundledImage('sparc64') }),
    /debian is for x86_64, but .* sparc64/,
  );

  const forArm = fs.readFileSync(join(root, 'bin/sh'));
  forArm.writeUInt16LE(183, 18);
  fs.writeFileSync(join(root, 'bin/sh'), forArm);
  await t.rejects(build(root), /are for aarch64; make it for amd64/);

  fs.writeFileSync(Buffer.concat([Buffer.from(`${root}/caf`), Buffer.of(0xe9)]), '');
  await t.rejects(build(root), /caf.* is not UTF-8/);
  await refuses(tar(root), /caf.* is not UTF-8/);
});

t.test("an init of the user's own stays", async (t) => {
  const image = new Image(await build(t.testdir({ sbin: { init: 'mine' } })));
  t.same(
    image.entries.map(({ path }) => path),
    ['/sbin', '/sbin/init'],
  );
  t.equal(Buffer.from(image.entries[1].data).toString(), 'mine');
});

t.test('the quick test of a path passes nothing that needs mending', async (t) => {
  t.same(['/a//b', '/a/./b', '/a/b/', '/a/b/.', 'a/b', '/a/b'].map(guestPath), Array(6).fill('/a/b'));
  for (const path of ['/a/..', '/../a', '/a\0', `/${'é'.repeat(128)}`]) t.throws(() => guestPath(path));
});

t.test('a disk of 2 GiB fetches only the blocks that are read', async (t) => {
  let fetched = 0;
  const huge = onDemand(2048 * MIB, (into, start) => {
    fetched += into.length;
    new DataView(into.buffer).setUint32(0, start);
  });
  const entries = mergeEntries([fileEntry('/huge', 0o644, huge)]);
  const contents = contentsOf(diskReader(makeDisk(entries, 'x86_64')).follow('/huge'));
  const last = 2048 * MIB - 4096;
  t.equal(Buffer.from(contents.subarray(last, last + 4)).readUInt32BE(), last);
  t.equal(fetched, 4096);
  t.throws(() => mergeEntries(entries, [fileEntry('/more', 0o644, Uint8Array.of(1))]), /limit of 2048 MiB/);
});

t.test('an image may have 200,000 files', { skip: !LONG_TESTS && 'a long test' }, async (t) => {
  const { entries } = openBundledImage('x86_64');
  const file = (i) => fileEntry(`/etc/${i % 100}/${i}`, 0o644, Buffer.from(`${i}`));
  const full = mergeEntries(entries, [...Array(200_000 - 100 - entries.length).keys()].map(file));
  t.equal(Buffer.from(diskReader(makeDisk(full, 'sparc64')).follow('/etc/99/199099').data).toString(), '199099');
  t.throws(() => mergeEntries(full, [file(200_000)]), /limit of 200000 files/);
});

t.test('a large image is read as the guest needs it', async (t) => {
  const folder = scratchFolder(t);
  const [image, large] = [join(folder, 'image.tar'), join(folder, 'large')];
  fs.writeFileSync(large, Buffer.alloc(12 * MIB, '0123456\n'));
  const rebuild = () => dtlab(['image', 'build', '--add', large, '-o', image]);
  await rebuild();
  t.notOk(contentsOf(findEntry(openImage(image).entries, '/large')) instanceof Uint8Array);

  const first = await bootGuest(t, { image });
  await rebuild();
  t.equal((await first.run('head -n 1 /large')).stdout, '0123456\n', 'a run outlives the building of a new image');
  const second = await bootGuest(t, { image });
  fs.truncateSync(image, 11 * MIB);
  await t.rejects(second.run('wc /large'), /image.tar has changed while it was in use/);
});

eachGuest(t, 'an image of many files starts from its catalogue', { skip: lacks('tar') }, async (t, arch) => {
  const folder = scratchFolder(t);
  const [image, extra] = [join(folder, 'image.tar'), join(folder, 'extra')];
  const bundled = openBundledImage(arch);
  const shared = Buffer.alloc(200_000, 'shared');
  const many = Array.from({ length: 1500 }, (_, i) =>
    fileEntry(`/srv/${i % 3}/é${i}.py`, 0o640, Buffer.from(`${i}`), i),
  );
  const odd = ['/srv/a', '/srv/b', '/dev/null'].map((path) => fileEntry(path, 0o600, shared));
  const bytes = Buffer.concat([...repack(bundled, [...bundled.entries, ...many, ...odd])]);
  fs.writeFileSync(image, bytes);
  fs.writeFileSync(extra, 'extra');

  let reads = 0;
  const counted = onDemand(bytes.length, (into, start) => {
    reads++;
    bytes.copy(into, 0, start);
  });
  const opened = new Image(counted);
  const added = ['/bin/ls', '/srv/1/new', '/srv/new/deep'].map((path) => fileEntry(path, 0o755, Buffer.from(path)));
  const quick = makeDisk(mergeEntries(opened.root, added), arch);
  t.ok(reads < 30, `${reads} reads`);
  const digest = (disk) => JSON.stringify(readDisk(disk).map((entry) => ({ ...entry, data: entry.data?.join() })));
  t.ok(digest(quick) === digest(makeDisk(mergeEntries(opened.entries, added), arch)), 'it agrees with the members');
  t.throws(() => mergeEntries(opened.root, [fileEntry('/srv/2', 0, shared)]), /is a folder in the guest/);
  t.throws(() => mergeEntries(opened.root, [fileEntry('/srv/a/b/c', 0, shared)]), /\/srv\/a is not a folder/);

  const lab = await bootGuest(t, { image, add: [`${extra}:/usr/bin/`] });
  const script = 'cat /srv/2/é1499.py /bin/extra; mv /srv/2 /tmp; rm /srv/a /srv/0/é3.py; ls /tmp/2 | wc -l; sync';
  t.match(await lab.run(['sh', '-ec', script]), { status: 0, stdout: /^1499extra *500\n$/ });
  const faults = checkDisk(lab.system.guest.disk).filter((fault) => !/block \d+ is lost/.test(fault));
  t.same(faults, [], 'the disk is sound, but for the blocks of what was replaced');

  fs.mkdirSync(join(folder, 'root'));
  fs.writeFileSync(join(folder, 'root/appended'), '');
  execFileSync('tar', ['-rf', image, '-C', folder, 'root/appended']);
  t.ok(findEntry(openImage(image).root, '/appended'), 'what tar adds is seen');
  fs.writeFileSync(image, bytes);
  execFileSync('tar', ['--delete', '-f', image, 'root/bin/yes']);
  t.notOk(findEntry(openImage(image).root, '/bin/yes'), 'and what it deletes');
});
