// Probes in the libraries of dynamically linked programs.

import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { bootGuest, countsOf, eachGuest, LONG, traceAll } from '../support/guests.js';
import { needsPlugin, workshop } from '../support/modules.js';
import { printedBy, stacksOf, traceCommand } from '../support/programs.js';

const withoutOffsets = (frames) => frames.map((frame) => frame.replace(/\+0x\w+$/, ''));

eachGuest(t, 'a library that the loader brings', needsPlugin, async (t, arch) => {
  const { build, plugin } = workshop(t, arch);
  const library = plugin('libplugin.so.1', '-s', '-Wl,-soname,libplugin.so.1');
  const program = build('linked', 'linked.c', library);
  const lab = await bootGuest(t, { arch, add: [`${program}:/bin/`, `${library}:/lib/`] });
  const trace = (script) => traceCommand(lab, script, 'linked');

  t.test('matches before it is loaded, and is probed from its constructor on', async (t) => {
    const script =
      'pid$target:libplugin:plugin_*:entry, pid$target:a.out:main:entry { printf("%s`%s ", probemod, probefunc); }';
    t.equal(
      printedBy(await trace(script)),
      'libplugin.so.1`plugin_start a.out`main libplugin.so.1`plugin_call libplugin.so.1`plugin_double ',
    );
  });

  t.test('libc answers to its names on Linux and on illumos', async (t) => {
    const clauses = ['libc', 'libc.so.1', 'libc.so.6', 'libc*', ''].map(
      (name) => `pid$target:${name}:printf:entry { @[probemod, copyinstr(arg0)] = count(); }`,
    );
    t.same(countsOf((await trace(clauses.join('\n'))).aggregations['']), { 'libc.so.6 %d %d %d %d\n': 5 });
  });

  t.test('stacks and symbols cross modules, after the process has gone', async (t) => {
    const script = `
      pid$target::back:entry { @stack[ustack(3)] = count(); @[usym(ucaller), umod(ucaller)] = count(); }
      pid$target::plugin_start:entry { @unnamed[umod(ucaller), uaddr(ucaller)] = count(); }`;
    const { aggregations } = await trace(script);
    t.same(withoutOffsets(aggregations.stack.rows[0].keys[0].value), [
      'linked`back',
      'libplugin.so.1`plugin_call',
      'linked`main',
    ]);
    t.same(countsOf(aggregations['']), { 'libplugin.so.1`plugin_call libplugin.so.1': 1 });
    t.match(Object.keys(countsOf(aggregations.unnamed))[0], /^(ld-linux|libplugin)\S+ \1\S+`\w+/);
  });

  t.test('its static probes fire, and their semaphores are raised', async (t) => {
    const result = await trace('plugin$target:::called { printf("%s %d", probemod, arg0); }');
    t.same([printedBy(result), result.stdout], ['libplugin.so.1 7', '3 15 9 1\n']);
  });

  const scale = 'pid$target::scale:entry { printf("%d ", arg0); } pid$target::scale:return { printf("%d ", arg1); }';
  t.test('an indirect function is probed at the implementation that it chooses', async (t) => {
    t.equal(printedBy(await trace(scale)), '1 3 5 15 ');
  });

  t.test('or at the one that it chose before the tracer came', async (t) => {
    const { pid } = await lab.spawn('linked wait');
    await lab.sleep(0.5);
    t.equal(printedBy(await traceAll(lab, scale, { pid })), '5 15 ');
  });

  t.test('a description that matches nothing says what there is', async (t) => {
    await t.rejects(trace('pid$target:libnone::entry { }'), {
      hint: /modules are a\.out, ld-.*libplugin\.so\.1, libc\.so\.6; -Z/,
    });
    await t.rejects(trace('pid$target:libplugin:tripled:entry { }'), { hint: /libplugin\.so\.1 is stripped/ });
  });
});

eachGuest(t, 'libraries that dlopen brings', needsPlugin, async (t, arch) => {
  const { build, plugin } = workshop(t, arch);
  const libraries = [plugin('libfirst.so'), plugin('libsecond.so', '-O0')];
  const add = [`${build('loader', 'loader.c')}:/bin/`, ...libraries.map((path) => `${path}:/lib/`)];
  const lab = await bootGuest(t, { arch, add });
  const trace = (script, command = 'loader') => traceCommand(lab, script, command, { zdefs: true });

  t.test('get the waiting probes each time, and lose them at dlclose', async (t) => {
    const script = `
      pid$target:libfirst:plugin_start:entry { printf("start "); }
      pid$target:libfirst:plugin_call:entry, plugin$target:libfirst::called { printf("%s:%d ", probename, arg0); }`;
    const result = await trace(script);
    t.equal(printedBy(result), 'start entry:1 called:1 start entry:3 called:3 ');
    t.equal(result.stdout, 'libfirst.so 1\nlibsecond.so 0\nlibfirst.so 1\n');
  });

  t.test('a stack names the library that was there at the time', async (t) => {
    const { values } = await trace('pid$target::back:entry { ustack(2); }');
    t.same(
      values.map((frames) => withoutOffsets(frames)[1]),
      ['first', 'second', 'first'].map((name) => `lib${name}.so\`plugin_call`),
    );
  });

  t.test('every instruction can be probed, however far from other libraries', LONG, async (t) => {
    const script = 'pid$target:libc:printf:, pid$target:libfirst::, pid$target:libsecond:: { @[probemod] = count(); }';
    const [near, far] = [await trace(script), await trace(script, 'loader far')];
    t.equal(far.stdout, 'libfirst.so 0\nlibsecond.so 0\nlibfirst.so 0\n');
    t.same(countsOf(far.aggregations['']), countsOf(near.aggregations['']));
    t.equal(far.aggregations[''].rows.length, 3);
  });

  t.test('a child gets neither traps nor semaphores', async (t) => {
    const result = await trace('pid$target:libfirst::, plugin$target::: { }', 'loader fork');
    t.equal(result.stdout, 'child 40\nlibfirst.so 1\nchild 40\nlibsecond.so 1\nchild 40\nlibfirst.so 1\n');
  });

  t.test('with threads on four CPUs, no call is missed', LONG, async (t) => {
    const several = await bootGuest(t, { arch, add, cpus: 4, chaos: true });
    const script = 'pid$target::plugin_call:entry, plugin$target:::called { @[probename] = count(); }';
    const result = await traceCommand(several, script, 'loader threads', { zdefs: true });
    t.same([countsOf(result.aggregations['']), result.ending], [{ entry: 1203, called: 1203 }, 'has exited']);
  });
});

eachGuest(t, 'stripped programs', LONG.skip ? LONG : needsPlugin, async (t, arch) => {
  const { folder, run, build } = workshop(t, arch);
  const whole = build('whole', 'typed.c', '-g', '-fasynchronous-unwind-tables');
  const other = build('other', 'typed.c', '-g', '-O0');
  run('objcopy', '--only-keep-debug', '--compress-debug-sections', whole, 'linked.debug');
  run('objcopy', '--strip-all', whole, 'bare');
  const id = /Build ID: (\w+)/.exec(run('readelf', '-n', whole))[1];
  const byId = `/usr/lib/debug/.build-id/${id.slice(0, 2)}/${id.slice(2)}.debug`;
  run('objcopy', '--strip-all', '--add-gnu-debuglink=linked.debug', whole, 'linked');
  const boot = (...add) => bootGuest(t, { arch, add: add.map((each) => join(folder, each)) });
  const named = 'pid$target:a.out:make:entry { trace(args[0]); }';

  t.test('a function that .eh_frame delimits is probed by its address', async (t) => {
    const lab = await boot('bare:/bin/');
    const address = Number.parseInt(/(\w+) T careful$/m.exec(run('nm', whole))[1], 16);
    const at = (where) => traceCommand(lab, `pid$target:a.out:-:${where.toString(16)} { trace(arg0); }`, 'bare');
    t.same((await at(address)).values, [2n, 3n]);
    t.same((await at(address + 0x10000000)).values, [2n, 3n], 'or by its address in the process');
    const listing = run('objdump', '-d', `--start-address=${address}`, whole);
    const starts = [...listing.matchAll(/^ *(\w+):/gm)]
      .map(([, hex]) => Number.parseInt(hex, 16))
      .filter(Number.isFinite);
    await t.rejects(at(starts.find((start) => start >= address && !starts.includes(start + 1)) + 1), {
      hint: /1 bytes into an instruction/,
    });
    await t.rejects(at(0x7654321), { hint: /give an address in the module's code/ });
    await t.rejects(traceCommand(lab, named, 'bare'), { hint: /bare is stripped.*-:/ });
  });

  t.test('symbols and types come from a debug file, beside the program or by its build id', async (t) => {
    t.same((await traceCommand(await boot('linked:/bin/'), named, 'linked')).values, [9n]);
    t.same((await traceCommand(await boot('bare:/bin/', `linked.debug:${byId}`), named, 'bare')).values, [9n]);
  });

  t.test("another build's debug file is not believed", async (t) => {
    mkdirSync(join(folder, 'stale'));
    copyFileSync(join(folder, 'linked'), join(folder, 'stale/linked'));
    copyFileSync(other, join(folder, 'stale/linked.debug'));
    await t.rejects(traceCommand(await boot('stale/linked:/bin/'), named, 'linked'), { hint: /linked is stripped/ });
  });

  t.test('a cold part without a name is still a part of its function', async (t) => {
    const exported = build('exported', 'typed.c', '-s', '-rdynamic');
    const script = 'pid$target::careful:return { trace((int)arg1); } pid$target::complain:entry { ustack(1); }';
    const result = await traceCommand(await bootGuest(t, { arch, add: [`${exported}:/bin/`] }), script, 'exported');
    t.same([result.values[0], stacksOf(result), result.values[2]], [4n, [['complain']], 6n]);
  });
});
