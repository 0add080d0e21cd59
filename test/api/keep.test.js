// --get and --save.
import * as fs from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { bundledImagePath, openImage } from '../../dist/images/host.js';
import { bootGuest, dtlab, eachGuest, scratchFolder } from '../support/guests.js';

t.setTimeout(300_000);

const text = (...path) => fs.readFileSync(join(...path), 'utf8');
const listing = (folder) => fs.readdirSync(folder, { recursive: true }).sort();

/** Runs a script through the library, and gives what closing the machine printed. */
async function run(t, options, script) {
  let printed = '';
  const stderr = (bytes) => {
    printed += Buffer.from(bytes);
  };
  const lab = await bootGuest(t, { ...options, stderr });
  t.match(await lab.run(['sh', '-ec', script]), { status: 0 });
  lab.close();
  return printed;
}

eachGuest(t, 'files and folders are copied out, though the guest never synced', async (t, arch) => {
  const out = scratchFolder(t);
  const get = ['/tmp/d/f:renamed', '/tmp/d/f:.', '/tmp/d:merged', '/tmp/d:inside/', '/tmp/link:.', '/tmp/n:n'];
  await run(
    t,
    { arch, get: get.map((each) => each.replace(':', `:${out}/`)) },
    'cd /tmp; mkdir d d/e; echo one > d/f; chmod 4750 d/f; ln -s ../f d/e/up; ln -s /etc/hostname link; seq 30000 > n',
  );
  const copy = (top) => ['', '/e', '/e/up', '/f'].map((path) => top + path);
  t.same(listing(out), ['f', 'inside', ...copy('inside/d'), 'link', ...copy('merged'), 'n', 'renamed']);
  t.same([text(out, 'renamed'), text(out, 'merged/e/up')], ['one\n', 'one\n']);
  t.equal(fs.statSync(join(out, 'f')).mode & 0o7777, 0o750, 'never set-user-ID');
  t.equal(text(out, 'link'), text('images/user/root/etc/hostname'), "the named link leads to the guest's file");
  t.equal(text(out, 'n'), Array.from({ length: 30000 }, (_, i) => `${i + 1}\n`).join(''));
});

t.test('nothing is written outside the named place', async (t) => {
  const folder = scratchFolder(t);
  const [out, victim] = [join(folder, 'out'), join(folder, 'victim')];
  for (const each of [out, victim]) fs.mkdirSync(each);
  fs.writeFileSync(join(victim, 'file'), 'precious');
  fs.symlinkSync(victim, join(out, 'folder'));
  fs.symlinkSync(join(victim, 'file'), join(out, 'soft'));
  fs.linkSync(join(victim, 'file'), join(out, 'hard'));

  const printed = await run(
    t,
    { get: [`/a:${out}`, `/b:${out}`, `/b/up/file:${out}/up/`] },
    `mkdir /a /b; cd /a; ln -s ${victim} absolute; ln -s ../victim up; ln -s . here; ln -s here/../victim round; cd /b
     for name in absolute up round folder; do mkdir $name; echo guest > $name/file; done; echo x > soft; echo x > hard`,
  );
  t.same([listing(victim), text(victim, 'file')], [['file'], 'precious']);
  t.same(fs.readdirSync(folder).sort(), ['out', 'victim']);
  t.same([text(out, 'folder/file'), text(out, 'round/file'), text(out, 'soft')], ['guest\n', 'guest\n', 'x\n']);
  t.match(printed, /left out .*absolute", a link that leads out.*\n.*round".*\n.*up".*\n$/);
});

eachGuest(t, 'a saved image boots with the files that the guest had', async (t, arch) => {
  const image = join(scratchFolder(t), 'saved.tar');
  await run(t, { arch, save: image }, 'seq 3 > /etc/n; ln /etc/n /etc/m; rm /bin/yes; mkdir /srv; chmod 700 /srv');
  await run(t, { image, save: image }, 'echo 4 >> /etc/n');
  const lab = await bootGuest(t, { image });
  t.equal((await lab.run('cat /etc/n /etc/m')).stdout, '1\n2\n3\n4\n1\n2\n3\n');
  t.match((await lab.run('ls -l /')).stdout, /^drwx------ .* srv$/m);
  await t.rejects(lab.run('yes'), /No such file/);
  t.match((await lab.dtrace(['-ln', 'fbt::vm_fault:entry'])).stdout, /vm_fault entry/);
});

t.test('the source of a saved image is safe', async (t) => {
  const folder = scratchFolder(t);
  const [image, link] = [join(folder, 'image.tar'), join(folder, 'link.tar')];
  fs.copyFileSync(bundledImagePath('x86_64'), image);
  fs.symlinkSync(image, link);
  await t.rejects(bootGuest(t, { image, save: link }), /it is the image that is being booted/);
  await t.rejects(bootGuest(t, { save: bundledImagePath('x86_64') }), /it is the image that is being booted/);

  const tooLarge = 'dd if=/etc/motd of=/holes bs=1048576 seek=3000';
  await t.rejects(run(t, { image, save: image }, tooLarge), /cannot save: \/holes takes .* limit of 2048 MiB/);
  t.ok(fs.readFileSync(image).equals(fs.readFileSync(bundledImagePath('x86_64'))));
  t.same(listing(folder), ['image.tar', 'link.tar']);
});

t.test('the command keeps files however the run ends', async (t) => {
  const cwd = scratchFolder(t);
  const endings = {
    exit: [7, 'exit 7', 'boot'],
    timeout: [124, 'sleep 100', 'boot', '--guest-timeout', '1'],
    panic: [3, 'sleep 100', 'trace', '-wn', 'tick-1s { panic(); }'],
    signal: [143, 'echo ready; while :; do :; done', 'boot'],
  };
  for (const [name, [status, rest, ...args]] of Object.entries(endings)) {
    const started = (child) => name === 'signal' && child.stdout.once('data', () => child.kill());
    const command = `sh -c "echo ${name} > /tmp/${name}; ${rest}"`;
    const result = await dtlab([...args, '--get', `/tmp/${name}`, '--save', 's.tar', '-c', command], { cwd, started });
    t.same([result.status, text(cwd, name)], [status, `${name}\n`], name);
    t.ok(openImage(join(cwd, 's.tar')).entries.some(({ path }) => path === `/tmp/${name}`));
  }
});

t.test('a request that cannot be met says why', async (t) => {
  const cwd = scratchFolder(t);
  const boot = (...args) => dtlab(['boot', ...args, '-c', 'echo ran'], { cwd });
  const late = await boot('--get', '/none', '--get', '/etc/motd');
  t.same(late, {
    status: 1,
    stdout: 'ran\n',
    stderr: 'dtlab: cannot get /none: the guest has no such file or folder\n',
  });
  t.same(listing(cwd), ['motd'], 'and the others are met');
  t.match(await boot('--save', 'no/where.tar'), { status: 1, stdout: /^$/, stderr: /no\/where.tar: there is no such/ });
  await t.rejects(bootGuest(t, { save: cwd }), /it is a folder/);
  await t.rejects(bootGuest(t, { get: ['/etc:'] }), /expected GUEST or GUEST:HOST/);
  await t.rejects(bootGuest(t, { get: ['/'] }), /has no name of its own/);
  t.match(await dtlab(['verify', '--save', 'x']), { status: 2, stderr: /--save/ });
});
