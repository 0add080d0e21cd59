import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, linkSync, mkdirSync, readFileSync, truncateSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import t from 'tap';
import { pack } from 'tar-stream';
import { buildImage, packImage } from '../../dist/images/build.js';
import { Elf } from '../../dist/images/elf/elf.js';
import { findEntry } from '../../dist/images/entries.js';
import { addHostFiles, openBundledImage, openImage } from '../../dist/images/host.js';
import { Image } from '../../dist/images/image.js';
import { listImage } from '../../dist/images/listing.js';
import { guestStamp } from '../../scripts/guest-stamp.js';
import { ARCHITECTURES, compile, compilerFor, lacks } from '../support/compile.js';
import { corruptions, survives } from '../support/corrupt.js';

const inRepository = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

const bundled = openBundledImage('x86_64');
/** Any small executable will do as the kernel of an image that is never booted. */
const kernel = new Elf(findEntry(bundled.entries, '/bin/true').data);
const types = { types: [{ kind: 'void' }], symbols: {} };
const LONG_PATH = `/${'é'.repeat(80)}/${'n'.repeat(200)}`;
const ENTRIES = [
  { type: 'directory', path: '/bin', mode: 0o750 },
  { type: 'file', path: '/bin/hello', mode: 0o4755, data: Uint8Array.of(1, 2, 3) },
  { type: 'file', path: '/empty', mode: 0o600, data: new Uint8Array() },
  { type: 'symlink', path: '/link', mode: 0o777, target: LONG_PATH },
  { type: 'directory', path: `/${'é'.repeat(80)}`, mode: 0o1777 },
  { type: 'file', path: LONG_PATH, mode: 0o644, data: Uint8Array.of(4) },
];
const sample = Uint8Array.from(await packImage({ kernel, types, entries: ENTRIES }));

/** An archive with the members of a good image, changed as given. Text is a file's contents, and null drops it. */
function archiveWith(changes) {
  const members = {
    'manifest.json': '{"format":1,"architecture":"x86_64"}',
    'kernel.elf': Buffer.from(kernel.bytes),
    'types.json': JSON.stringify(types),
    ...changes,
  };
  const archive = pack();
  for (const [name, member] of Object.entries(members)) {
    if (member?.type) archive.entry({ name, ...member });
    else if (member !== null) archive.entry({ name }, member);
  }
  archive.finalize();
  return buffer(archive);
}

t.test('an image gives back what went into it', async (t) => {
  const image = new Image(sample);
  t.same(image.manifest, { format: 1, architecture: 'x86_64' });
  t.same(image.entries, ENTRIES);
  t.same(image.types, types);
  t.same(image.kernel.symbols.all, kernel.symbols.all);
  t.match(listImage(image), /^drwxr-x--- +\/bin\n-rwsr-xr-x +3 \/bin\/hello\n/m);
  t.same(Uint8Array.from(await packImage({ kernel, types, entries: ENTRIES.toReversed() })), sample, 'in any order');
});

t.test('standard tools can unpack an image and pack it again', { skip: lacks('tar') }, async (t) => {
  const folder = t.testdir({ 'image.tar': Buffer.from(sample), unpacked: {} });
  const tar = (...args) => execFileSync('tar', args, { cwd: join(folder, 'unpacked'), stdio: 'pipe' });
  tar('-xpf', '../image.tar');
  linkSync(join(folder, 'unpacked/root/bin/hello'), join(folder, 'unpacked/root/bin/hello2'));
  const expected = ENTRIES.toSpliced(2, 0, { ...ENTRIES[1], path: '/bin/hello2' });
  for (const options of [['--format=gnu'], ['--format=pax', '--gzip']]) {
    tar('-cf', '../again', ...options, '.');
    t.same(openImage(join(folder, 'again')).entries, expected, options.join(' '));
  }
});

for (const arch of ARCHITECTURES) {
  t.test(`${arch}: an image built from a kernel and a folder`, { skip: lacks(compilerFor(arch)) }, async (t) => {
    const path = compile(arch, inRepository('test/images/elf/fixtures/symbols.c'), ['-g']);
    const root = t.testdir({ etc: { motd: 'hello' }, outside: t.fixture('symlink', '/etc') });
    const first = await buildImage({ kernel: path, root });
    utimesSync(join(root, 'etc/motd'), 5, 5);
    t.ok(first.equals(await buildImage({ kernel: path, root })), 'is the same when only times have changed');

    const image = new Image(first);
    const original = new Elf(readFileSync(path));
    t.same(
      image.entries.map((entry) => entry.path),
      ['/etc', '/etc/motd', '/outside'],
      'follows no link on the host',
    );
    t.equal(image.types.types[image.types.symbols.main].parameters.length, 2);
    t.equal(image.kernel.section('.debug_info'), undefined);
    for (const name of ['.text', '.data', '.eh_frame', '.symtab', '.strtab']) {
      t.ok(Buffer.from(image.kernel.section(name).bytes).equals(original.section(name).bytes), `keeps ${name}`);
    }

    const overBundled = new Image(await buildImage({ kernel: path, base: openBundledImage }));
    t.equal(overBundled.entries.length, openBundledImage(arch).entries.length, 'takes its files from a base');
    await t.rejects(buildImage({ kernel: path }), /needs a root folder/);
  });

  t.test(`${arch}: the prebuilt image is up to date`, async (t) => {
    t.equal(openBundledImage(arch).manifest.stamp, guestStamp(arch), 'otherwise, run "npm run guest"');
  });
}

t.test("the stamp follows one guest's sources", async (t) => {
  const copy = t.testdir();
  for (const folder of ['kernel', 'images/user']) cpSync(inRepository(folder), join(copy, folder), { recursive: true });
  writeFileSync(join(copy, 'images/user/libc/sparc/start.S'), 'changed');
  t.equal(guestStamp('x86_64', copy), guestStamp('x86_64'));
  t.not(guestStamp('sparc64', copy), guestStamp('sparc64'));
});

t.test('a file that is no good as an image is refused with the cause', async (t) => {
  const folder = t.testdir();
  const open = (bytes) => () => {
    writeFileSync(join(folder, 'x'), bytes);
    return openImage(join(folder, 'x')).types;
  };
  const refuses = async (changes, message) => t.throws(open(await archiveWith(changes)), message);

  t.throws(() => openImage(join(folder, 'none')), /cannot read .*none: there is no such file/);
  t.throws(() => openImage(folder), /is a folder/);
  t.throws(open(''), /is not a dtlab image.*dtlab image build/);
  t.throws(open(kernel.bytes), /is an ELF file, not an image/);
  t.throws(open(sample.subarray(0, 2000)), /truncated in the middle of kernel.elf; copy or build it again/);
  t.throws(open(sample.subarray(0, -1024)), /truncated after root/);
  t.throws(open(gzipSync(sample).subarray(0, 500)), /is truncated/);
  t.throws(open(Uint8Array.from(sample).fill(65, 1030, 1031)), /damaged: the header at byte 1024/);

  await refuses({ 'manifest.json': '{"format":2}', 'kernel.elf': null }, /format version 2.*upgrade dtlab/);
  await refuses({ 'manifest.json': null }, /has no manifest.json/);
  await refuses({ 'manifest.json': '{' }, /manifest.json is not valid JSON/);
  await refuses({ 'manifest.json': 'null' }, /has no format version/);
  await refuses({ 'manifest.json': '{"format":1,"architecture":"vax"}' }, /"vax"; dtlab has only/);
  await refuses({ 'manifest.json': '{"format":1,"architecture":"sparc64"}' }, /but its kernel is for x86_64/);
  await refuses({ 'root/../../escape': 'x' }, /contains "\.\."/);
  await refuses({ 'root/a': { type: 'symlink', linkname: '/' }, 'root/a/b': 'x' }, /\/a is not a folder/);
  await refuses({ 'root/a': { type: 'link', linkname: '/etc/passwd' } }, /not a file, a folder or a symbolic link/);
  await refuses({ 'root/a': { type: 'character-device' } }, /not a file, a folder or a symbolic link/);
  await refuses({ [`root/${'n'.repeat(256)}`]: 'x' }, /more than 255 bytes/);
  for (const bad of [
    { kind: 'pointer', to: 2 },
    { kind: 'typedef', name: 'itself', to: 1 },
    { kind: 'integer', name: 'odd', size: 3, signed: true },
    ...[{ bitOffset: 7 }, { bitOffset: 128 }, { bitOffset: 60, bitSize: 8 }].map((place) => ({
      kind: 'struct',
      name: 'misplaced',
      size: 8,
      members: [{ name: 'member', type: 0, ...place }],
    })),
    { kind: 'struct', name: 'endless', size: 1, members: [{ name: 'inner', type: 1, bitOffset: 0 }] },
  ]) {
    await refuses({ 'types.json': JSON.stringify({ types: [{ kind: 'void' }, bad], symbols: {} }) }, /not a table/);
  }
});

t.test('damage gives a message, never a raw exception', async (t) => {
  const cuts = fc.noBias(fc.nat(sample.length)).map((length) => sample.subarray(0, length));
  const property = fc.property(
    fc.oneof(cuts, corruptions(sample)),
    survives((bytes) => listImage(new Image(bytes))),
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 500 }));
});

t.test('--add', async (t) => {
  const folder = t.testdir({ prog: 'p', 'a:b': 'c', tree: { sub: { leaf: 'l' } }, huge: '' });
  chmodSync(join(folder, 'prog'), 0o751);
  const add = (addition) => addHostFiles(bundled.entries, [`${folder}/${addition}`]);
  const added = (addition) =>
    add(addition)
      .map(({ path }) => path)
      .filter((path) => !bundled.entries.some((entry) => entry.path === path));

  t.same(added('prog'), ['/prog']);
  t.equal(findEntry(add('prog'), 'prog').mode, 0o751);
  t.same(added('a:b'), ['/a:b']);
  t.same(added('prog:/bin'), ['/bin/prog']);
  t.same(added('prog:/usr/bin/other'), ['/bin/other'], 'follows links in the guest');
  t.same(added('prog:new/'), ['/new', '/new/prog']);
  t.same(added('tree'), ['/tree', '/tree/sub', '/tree/sub/leaf']);
  t.same(added('tree:/etc'), ['/etc/sub', '/etc/sub/leaf']);
  t.same(added('tree/sub:/etc/'), ['/etc/sub', '/etc/sub/leaf']);
  t.same(added('tree/.:/'), ['/tree', '/tree/sub', '/tree/sub/leaf']);
  t.equal(findEntry(add('prog:/bin/ls'), '/bin/ls').data.length, 1, 'replaces a file');

  t.throws(() => add('none:/x'), /cannot read .*none: there is no such file/);
  t.throws(() => add('prog:'), /expected HOST or HOST:GUEST/);
  t.throws(() => add('prog:/../x'), /contains "\.\."/);
  t.throws(() => add('prog:/bin/ls/x'), /\/bin\/ls is not a folder/);
  mkdirSync(join(folder, 'clash'));
  writeFileSync(join(folder, 'clash/local'), '');
  t.throws(() => add('clash:/usr'), /\/usr\/local is a folder in the guest/);
  truncateSync(join(folder, 'huge'), 2 ** 31 + 1);
  t.throws(() => add('huge'), /huge takes the guest's files past their limit of 2048 MiB/);
});
