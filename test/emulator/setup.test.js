// Getting an engine, with a stand-in for pip, and unicorn.js with the exports that a published build may lack.
import { execFile, spawnSync } from 'node:child_process';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { promisify } from 'node:util';
import t from 'tap';
import { cacheFolder, libraryName, libraryPath } from '../../dist/emulator/engine/setup.js';
import { findWasm, loadWasm } from '../../dist/emulator/engine/wasm-loader.js';
import { ENGINES } from './engines.js';
import * as x86 from './x86/rig.js';

const OPEN = new URL('../../dist/emulator/engine/open.js', import.meta.url).href;
const hasCompiler = spawnSync('cc', ['--version']).status === 0;
const hasSystemLibrary = () => spawnSync('sh', ['-c', '/sbin/ldconfig -p | grep -q libunicorn']).status === 0;
const skip =
  (process.platform !== 'linux' && 'the stand-ins need Linux') ||
  (!existsSync(libraryPath()) && 'the cache has no library for the stand-in for pip to hand out') ||
  (hasSystemLibrary() && 'the system has a Unicorn of its own');
const needsCompiler = { skip: skip || (!hasCompiler && 'there is no C compiler') };
const NOT_INLINE = { DTLAB_NO_INLINE_CLOCK: '1' };
const needsWasm = { skip: ENGINES.at(-1).skip };

/** Writes what it was asked for to pip.log, and "installs" the library that the tests themselves run on. */
const WORKING_PIP = `
  while [ $# -gt 0 ]; do
    case $1 in --target) target=$2;; --requirement) /bin/cat "$2" >> "$HOME/pip.log";; --version) exit 0;; esac
    echo "$1" >> "$HOME/pip.log"; shift
  done
  /bin/mkdir -p "$target/unicorn/lib" && /bin/cp '${libraryPath()}' "$target/unicorn/lib"`;
const FAILING_PIP = `[ "$1" = --version ] || { echo 'ERROR: THESE PACKAGES DO NOT MATCH THE HASHES' >&2; exit 1; }`;

/** A host with an empty cache, and nothing on its PATH but `tools`. */
function emptyHost(t, tools = {}, variables = {}) {
  const home = t.testdir({ bin: {} });
  for (const [name, script] of Object.entries(tools)) {
    writeFileSync(join(home, 'bin', name), `#!/bin/sh\n${script}\n`);
    chmodSync(join(home, 'bin', name), 0o755);
  }
  const env = { HOME: home, PATH: join(home, 'bin'), ...variables };
  const library = join(home, '.cache', 'dtlab', relative(cacheFolder(), libraryPath()));
  const evaluate = async (expression) => {
    const script = `import * as open from '${OPEN}';
      try { console.log(JSON.stringify(await ${expression})) } catch (error) { console.log(JSON.stringify(String(error))) }`;
    const { stdout, stderr } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
      env,
    });
    return { result: JSON.parse(stdout), stderr };
  };
  return { home, env, library, cache: dirname(dirname(library)), evaluate, open: () => evaluate('open.openEngine()') };
}

t.test('the cache and the library have the names that each system expects', async (t) => {
  t.equal(cacheFolder('linux', {}, '/home/a'), '/home/a/.cache/dtlab');
  t.equal(cacheFolder('linux', { XDG_CACHE_HOME: '/x' }, '/home/a'), '/x/dtlab');
  t.equal(cacheFolder('darwin', {}, '/Users/a'), '/Users/a/Library/Caches/dtlab');
  t.equal(cacheFolder('win32', {}, 'C:\\Users\\a'), 'C:\\Users\\a\\AppData\\Local\\dtlab');
  t.equal(cacheFolder('darwin', { DTLAB_CACHE: '/c' }, '/Users/a'), '/c');
  t.same(['linux', 'darwin', 'win32'].map(libraryName), ['libunicorn.so.2', 'libunicorn.2.dylib', 'unicorn.dll']);
});

t.test('first runs set up after a notice, even two at once after an interrupted one', { skip }, async (t) => {
  const host = emptyHost(t, { pip: WORKING_PIP });
  const abandoned = join(host.cache, 'incomplete-old');
  mkdirSync(abandoned, { recursive: true });
  utimesSync(abandoned, 0, 0);

  const runs = await Promise.all([host.open(), host.open()]);
  for (const { result } of runs) t.has(result, { name: 'native', version: '2.1.4' });
  t.match(runs.map(({ stderr }) => stderr).join(''), /^dtlab: getting Unicorn 2\.1\.4 into .*\n/);
  t.match(readFileSync(join(host.home, 'pip.log'), 'utf8'), /--require-hashes.*unicorn==2\.1\.4 --hash=sha256:/s);
  t.same(readdirSync(host.cache), ['unicorn-2.1.4']);

  t.equal((await host.open()).stderr, '', 'the next run is silent');
  t.match((await host.evaluate('open.engineStatus()')).result, [
    { name: 'native engine', present: true },
    { name: 'compiled clock', present: true, detail: /needs no C compiler/ },
    { name: 'wasm engine', present: false },
  ]);
  Object.assign(host.env, NOT_INLINE);
  t.match((await host.evaluate('open.engineStatus()')).result[1], {
    present: false,
    detail: /slower.*Install a C compiler/,
  });
});

t.test('set-up replaces a damaged library and compiles the clock', needsCompiler, async (t) => {
  const host = emptyHost(t, { pip: WORKING_PIP, cc: `PATH='${process.env.PATH}' exec cc "$@"` }, NOT_INLINE);
  mkdirSync(dirname(host.library), { recursive: true });
  writeFileSync(host.library, 'not a library');
  t.match((await host.open()).result, /EngineError: no CPU engine: cannot load .*run "dtlab setup"/s);
  t.match((await host.evaluate('open.setUpEngine()')).result, [{ present: true }, { present: true }]);
});

t.test('with no engine to be had, the error says why and what to install', { skip }, async (t) => {
  const cases = [
    [{}, {}, /pip is not installed/],
    [{ pip: FAILING_PIP }, {}, /pip failed: ERROR: THESE PACKAGES DO NOT MATCH THE HASHES/],
    [{ pip: WORKING_PIP }, { DTLAB_NO_SETUP: '1' }, /DTLAB_NO_SETUP forbids/],
    [{ pip: WORKING_PIP }, { DTLAB_CACHE: '/dev/null/cache' }, /cannot write to \/dev\/null\/cache.*DTLAB_CACHE/],
  ];
  for (const [tools, variables, reason] of cases) {
    await t.test(reason.source, async (t) => {
      const host = emptyHost(t, tools, variables);
      const { result } = await host.open();
      t.match(result, reason);
      t.match(result, /Install pip .* or install Unicorn 2\.1\.4/);
      t.notOk(existsSync(host.library));
    });
  }
});

t.test("the system's Unicorn serves where set-up fails", { skip }, async (t) => {
  const host = emptyHost(t, { pip: FAILING_PIP }, { LD_LIBRARY_PATH: dirname(libraryPath()) });
  t.has((await host.open()).result, { name: 'native' });
});

t.test('Unicorn 2.0.1 is refused by name', needsCompiler, async (t) => {
  const host = emptyHost(t);
  const input = 'unsigned uc_version(void *major, void *minor) { return 0x020001ff; }';
  spawnSync('cc', ['-shared', '-xc', '-o', join(host.home, libraryName()), '-'], { input });
  host.env.LD_LIBRARY_PATH = host.home;
  t.match((await host.open()).result, /is Unicorn 2\.0\.1, which cannot serve: its x86 MMU ignores the page tables/);
});

t.test('unicorn.js is chosen when there is no native engine', { skip: skip || needsWasm.skip }, async (t) => {
  const host = emptyHost(t, { pip: WORKING_PIP }, { DTLAB_UNICORN_JS: findWasm() });
  t.same(await host.open(), { result: { name: 'wasm' }, stderr: '' });
});

t.test('what is not unicorn.js is refused', async (t) => {
  const folder = t.testdir({
    'object.cjs': 'module.exports = {};',
    'broken.cjs': 'this is not JavaScript',
    'empty.cjs': 'module.exports = async () => ({});',
  });
  t.throws(() => loadWasm(join(folder, 'absent.js')), /absent\.js does not exist/);
  t.throws(() => loadWasm(join(folder, 'object.cjs')), /is not a build of unicorn\.js/);
  t.throws(() => loadWasm(join(folder, 'broken.cjs')), /cannot load unicorn\.js from .*broken\.cjs/);
  await t.rejects(loadWasm(join(folder, 'empty.cjs')).create('x86_64', 2 ** 20), /does not export _malloc/);
});

t.test('unicorn.js works without uc_ctl, uc_mmio_map and views of its heap', needsWasm, async (t) => {
  const folder = t.testdir({
    'hidden.cjs': `module.exports = async (options) => Object.fromEntries(
      Object.entries(await require(${JSON.stringify(findWasm())})(options))
        .filter(([name]) => !/^(_uc_ctl|_uc_mmio_map|HEAP.*|asm|wasmMemory|wasmExports)$/.test(name)));`,
  });
  const handlers = process.listenerCount('uncaughtException');
  const code = [x86.repeat(2, x86.INT3, x86.mov(x86.RBX, 1), x86.load(x86.RAX, x86.SYSTEM)), x86.HLT];
  const machine = await x86.boot(t, loadWasm(join(folder, 'hidden.cjs')), code);
  machine.addTrapHandler((cpu) => {
    x86.put(machine, cpu.pc + 1, x86.mov(x86.RBX, 10 + cpu.address(x86.RCX)));
    cpu.pc += 1;
    return true;
  });
  machine.run(1e6);
  t.same([machine.cpu.address(x86.RAX), machine.cpu.address(x86.RBX)], [x86.MEMORY_SIZE, 11]);
  t.equal(process.listenerCount('uncaughtException'), handlers, "and leaves the process's handlers alone");
});
