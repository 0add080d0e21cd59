// How a host program's loader and libraries get into the guest.

import { copyFileSync, mkdirSync, realpathSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { dtlab, eachGuest, LONG } from '../support/guests.js';
import { needsPlugin, workshop } from '../support/modules.js';

const LOADERS = { x86_64: '/lib64/ld-linux-x86-64.so.2', sparc64: '/lib64/ld-linux.so.2' };
const OUTPUT = '3 15 9 0\n';

eachGuest(t, 'libraries', needsPlugin, async (t, arch) => {
  const { folder, run, build, plugin } = workshop(t, arch);
  const trace = (...args) => dtlab(['trace', '--arch', arch, '-qn', 'BEGIN { }', ...args], { cwd: folder });
  const made = (path) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    return join(folder, path);
  };
  made('private/libplugin.so');
  plugin('private/libplugin.so');
  build('plain', 'linked.c', '-Lprivate', '-lplugin');
  build('relative', 'linked.c', '-Lprivate', '-lplugin', '-Wl,-rpath,$ORIGIN/private');

  t.test('are found by $ORIGIN, wherever the program is put', LONG, async (t) => {
    t.equal((await trace('-c', './relative')).stdout.trim(), OUTPUT.trim());
    t.equal((await trace('--add', 'relative:/bin/', '-c', 'relative')).stdout.trim(), OUTPUT.trim());
  });

  t.test('one that is missing is named, and only stops a program that is to run', async (t) => {
    t.match(await trace('-c', './plain'), { status: 1, stderr: /\.\/plain needs libplugin\.so, which .*--sysroot/ });
    t.match(await trace('--add', 'plain', '-c', 'true'), { status: 0, stderr: /warning: \/plain needs libplugin\.so/ });
  });

  t.test("a sysroot's links stay inside it, and its ld.so.conf is read", LONG, async (t) => {
    copyFileSync(run('gcc', '-print-file-name=libc.so.6').trim(), made('root/lib/libc.so.6'));
    copyFileSync(
      realpathSync(join(arch === 'x86_64' ? '/' : `/usr/${arch}-linux-gnu`, LOADERS[arch])),
      made('root/real/loader'),
    );
    symlinkSync('/real/loader', made(`root${LOADERS[arch]}`));
    copyFileSync(join(folder, 'private/libplugin.so'), made('root/opt/extra/libplugin.so'));
    writeFileSync(made('root/etc/ld.so.conf.d/extra.conf'), '# Ours\r\n/opt/extra\r\n');
    writeFileSync(made('root/usr/lib/libplugin.so'), 'INPUT(not a library)');
    t.equal((await trace('--sysroot', 'root', '-c', './plain')).stdout.trim(), OUTPUT.trim());

    renameSync(join(folder, 'root/real'), join(folder, 'root/moved'));
    t.match((await trace('--sysroot', 'root', '-c', './plain')).stderr, `needs ${LOADERS[arch]}, which`);
    rmSync(join(folder, 'root'), { recursive: true });
    t.match((await trace('--sysroot', 'root', '-c', './plain')).stderr, 'the sysroot root is not a folder');
  });
});
