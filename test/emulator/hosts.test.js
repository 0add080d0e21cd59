// What other hosts need, as far as Linux can stand in for them, and what a user sees if the engine dies all the same.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import t from 'tap';
import { compileHook, hookPath, libraryPath } from '../../dist/emulator/engine/setup.js';
import { lacks } from '../support/compile.js';
import { dtlab, scratchFolder } from '../support/guests.js';
import './engines.js';

t.setTimeout(300_000);

const skip = (process.platform !== 'linux' && 'the stand-ins need Linux') || lacks('cc');
if (!skip) compileHook();

const moduleAt = (path) => JSON.stringify(new URL(`../../dist/emulator/${path}`, import.meta.url).href);
const inChild = (script) =>
  spawnSync('sh', ['-c', 'ulimit -c 0; exec "$0" --input-type=module -e "$1"', process.execPath, script], {
    encoding: 'utf8',
  });

t.test('a crash of the engine is reported, and any other crash is left as it was', { skip }, async (t) => {
  const open = `const engine = await (await (await import(${moduleAt('engine/open.js')})).openEngine('native')).create('x86_64', 2 ** 20);`;
  // With no processor's model to screen it: mov $0x80000000, %edx; or $-1, %ecx; idiv %ecx
  const crashed = inChild(`${open}
    engine.ram.set([0xba, 0, 0, 0, 0x80, 0x83, 0xc9, 0xff, 0xf7, 0xf9, 0xf4], 0x1230);
    engine.state[32] = 0x1230; // rip
    engine.counter[0] = 1000; // the budget
    engine.run();`);
  if (process.arch === 'x64') {
    t.equal(crashed.signal, 'SIGFPE');
    t.match(crashed.stderr, /^dtlab: the native engine has crashed \(SIGFPE\), near the guest address .* 0000123.\./);
  }
  t.has(inChild(`${open} process.kill(process.pid, 'SIGSEGV'); setTimeout(() => {}, 9e4);`), {
    signal: 'SIGSEGV',
    stderr: '',
  });
});

/** Unicorn's two switches do nothing on Linux. These take their place, and keep the state as Apple's hardware would. */
const JIT_SWITCHES = `
  static int executable = 1;
  void tb_exec_lock_x86_64(void *uc) { executable = 1; }
  void tb_exec_unlock_x86_64(void *uc) { executable = 0; }
  int is_executable(void) { return executable; }`;

t.test('JavaScript never runs while Apple Silicon would have its pages writable', { skip }, async (t) => {
  const folder = scratchFolder(t);
  const path = join(folder, 'switches.so');
  // A copy, since the library that this process has loaded is already bound to its own switches.
  spawnSync('cp', [libraryPath(), folder]);
  const library = join(folder, 'libunicorn.so.2');
  spawnSync(
    'cc',
    [
      '-shared',
      '-fPIC',
      '-o',
      path,
      '-xc',
      '-',
      '-xnone',
      '-Wl,--no-as-needed',
      library,
      `-Wl,-rpath,${dirname(library)}`,
    ],
    { input: JIT_SWITCHES },
  );
  const run = (guarded) =>
    inChild(`
    import { createRequire } from 'node:module';
    import * as x86 from ${JSON.stringify(new URL('x86/rig.js', import.meta.url).href)};
    const { loadNative } = await import(${moduleAt('engine/native.js')});
    const isExecutable = createRequire(${moduleAt('x.js')})('koffi').load('${path}').func('int is_executable()');
    const native = loadNative('${path}', '${hookPath()}', false, ${guarded});
    const seen = {};
    const note = (name, hook) => (...args) => { seen[name] = (seen[name] ?? true) && isExecutable() === 1; return hook(...args); };
    const library = { name: 'native', async create(...args) {
      const engine = await native.create(...args);
      for (const name of ['hookTraps', 'beforeTranslating', 'afterTranslating']) {
        const install = engine[name].bind(engine);
        engine[name] = (hook) => install(note(name, hook));
      }
      return engine;
    } };
    const machine = await x86.boot({ teardown() {} }, library, [x86.INT3, [0xeb, 0], x86.NOP, x86.HLT]);
    x86.put(machine, 0x11000, x86.NOP, x86.INT3);
    machine.addTrapHandler((cpu) => {
      const finished = cpu.callGuest({ entry: 0x11000, end: 0x11001, stack: 0x38000, limit: 1000 }, new Int32Array(2));
      seen.afterNestedRun = finished && isExecutable() === 1;
      cpu.pc += 1;
      return true;
    });
    machine.run(1e9);
    console.log(JSON.stringify(seen));`).stdout;
  t.same(JSON.parse(run(true)), {
    hookTraps: true,
    beforeTranslating: true,
    afterTranslating: true,
    afterNestedRun: true,
  });
  t.has(JSON.parse(run(false)), { hookTraps: false, beforeTranslating: false }, 'as it would without the guards');
});

t.test("SPARC's later fields move by eight bytes in a build by MSVC", async (t) => {
  // The offsets are those that helper_save uses in the DLL of Unicorn 2.1.4's wheel.
  const { stdout } = inChild(`
    const layout = await import(${moduleAt('sparc/layout.js')});
    const stateWith = (offset) => new Int32Array(2080).fill(8, offset / 4, offset / 4 + 1);
    const fitted = [4616, 4616, 4608].map((offset) => layout.fitLayout(stateWith(offset)));
    console.log(JSON.stringify([fitted, ...[layout.WINDOW, layout.WINDOW_COUNT, layout.CANSAVE].map((slot) => 4 * slot)]));`);
  t.same(JSON.parse(stdout), [[true, true, false], 408, 4616, 7260]);
});

t.test('setup tries the engine in a child, and says what to do if it dies', { skip }, async (t) => {
  t.match(await dtlab(['setup', '--try']), { status: 0, stdout: /^trial run +passed/m });
  const dies = join(scratchFolder(t), 'dies.cjs');
  writeFileSync(dies, "if (process.argv.includes('trace')) process.kill(process.pid, 'SIGKILL');");
  const env = { ...process.env, NODE_OPTIONS: `--require ${dies}`, DTLAB_UNICORN_JS: '' };
  const { stdout } = await dtlab(['setup', '--try'], { env });
  t.match(stdout, /^trial run +failed +the native engine died of SIGKILL on x86_64\. Use unicorn\.js/m);
});
