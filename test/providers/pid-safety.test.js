// A traced program must do exactly what it does untraced. DTLAB_LONG_TESTS adds every instruction of every test program.

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import t from 'tap';
import { CORPUS, specimenProgram } from '../../dist/verify/corpus/index.js';
import { abiPrograms, compile, findTool, lacks } from '../support/compile.js';
import { countsOf, eachGuest, LONG, LONG_TESTS, scratchFolder, traceAll } from '../support/guests.js';
import {
  bootWith,
  needsCompiler,
  printedBy,
  seededRandom,
  TRACED_SOURCES,
  traceCommand,
  tracedProgram,
  untraced,
} from '../support/programs.js';

t.setTimeout(LONG_TESTS ? 0 : 240_000);

const EXITED = 'has exited';
const long = (arch) => (LONG_TESTS ? { ...needsCompiler(arch), timeout: 0 } : LONG);
const inFunctions = (...names) => names.map((name) => `pid$target::${name}:`).join(', ');
const outcome = ({ stdout, ending }) => ({ stdout, ending });

/** How often the engine starts each of a program's instructions, less retries after a trap and repeats under `rep`. */
async function observe(lab, command) {
  const { machine, context } = lab.system.guest;
  const counts = new Map();
  let target;
  let previous;
  machine.observe({
    instruction({ pc, userMode }) {
      if (!userMode) return;
      target ??= lab.system.guest.processes.list().find(({ name }) => name === command)?.pid;
      if (context.pid() !== target) return;
      if (pc !== previous) counts.set(pc, (counts.get(pc) ?? 0) + 1);
      previous = pc;
    },
  });
  return { counts, expected: await untraced(lab, command) };
}

eachGuest(
  t,
  'each instruction of an awkward program fires as often as the engine runs it',
  needsCompiler,
  async (t, arch) => {
    const program = tracedProgram(arch, 'instructions');
    const { counts, expected } = await observe(await bootWith(t, arch, [program]), 'instructions');
    t.equal(expected.ending, EXITED);

    const lab = await bootWith(t, arch, [program]);
    const script = `pid$target:a.out:${LONG_TESTS ? '' : '[a-z]*'}: { @[id] = count(); }`;
    const result = await traceCommand(lab, script, 'instructions');
    t.same(outcome(result), expected);
    t.same(result.problems, []);

    const fired = countsOf(result.aggregations['']);
    const all = { provider: '', module: '', function: '', name: '' };
    const probes = lab.system.framework.match(all).filter(({ site }) => typeof site?.point === 'number');
    const wrong = probes.filter(({ id, site }) => (fired[id] ?? 0) !== (counts.get(site.point) ?? 0));
    t.same(
      wrong
        .slice(0, 10)
        .map((probe) => `${probe.function}+${probe.name}: ${fired[probe.id]}, ${counts.get(probe.site.point)}`),
      [],
    );
    const probed = probes.filter(({ id }) => fired[id]).length;
    t.ok(probed > (LONG_TESTS ? 0.97 * counts.size : 1000), `${probed} of ${counts.size} that ran have probes`);
  },
);

eachGuest(t, 'a fault or a signal shows the program its own addresses', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'interrupted')]);
  const expected = await untraced(lab, 'interrupted');
  t.match(expected.stdout, /^load: SEGV at offset 0, address 0x8\n.*load\(page\) -> 42\n.*strays -> 0\n$/s);

  const script = `
    ${inFunctions('load', 'divide', 'illegal', 'breakpoint', 'probe_trap', 'work', 'main', 'tick')} { }
    pid$target::load:entry, pid$target::load:return, pid$target::work:entry, pid$target::work:return,
    pid$target::work:0 { @[probefunc, probename] = count(); }
    profile-4999 /pid == $target && arg1/ { @samples[umod(arg1)] = count(); }`;
  const result = await traceCommand(lab, script, 'interrupted');
  t.same(outcome(result), expected);
  const calls = Number.parseInt(result.stderr, 10);
  t.same(
    countsOf(result.aggregations['']),
    { 'load entry': 5, 'load return': 2, 'work entry': calls, 'work return': calls, 'work 0': calls },
    'and no probe fires twice for one instruction',
  );
  t.same(Object.keys(countsOf(result.aggregations.samples)), ['interrupted'], 'and so does a profile');
});

eachGuest(t, 'fork, vfork, longjmp, exec and exit with probes live', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'lifecycle')]);
  const script = `
    ${inFunctions('main', 'mark', 'bail_out', 'far_away', '*fork*', '*Fork', '*jmp*', 'exec*', '*exit*')} { }
    pid$target::mark:entry { printf("%d", arg0); }`;
  const result = await traceCommand(lab, script, '/bin/lifecycle');
  t.equal(
    result.stdout,
    'fork: exit 10\nvfork and exec: exit 20\nfar_away() -> 5\n',
    'other processes have clean text',
  );
  t.equal(result.ending, 'exited with status 6');
  t.equal(printedBy(result), '12345', 'the probes fire in the one process, and again after its exec');
});

eachGuest(t, 'a running process', needsCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, [tracedProgram(arch, 'spin')], { probeCost: 50 });
  const { framework, providers, guest } = lab.system;
  const spin = await lab.spawn('spin');
  let printed = '';
  lab.system.streams.listen((_stream, bytes) => {
    printed += Buffer.from(bytes).toString();
  });
  await lab.sleep(0.002);

  t.test('goes on being traced by one consumer when another ends', async (t) => {
    const first = await lab.trace(`${inFunctions('step', 'sum')} { @ = count(); }`, { pid: spin.pid });
    const script = 'pid$target::step:return { @ = count(); } pid$target::step:return /++n == 3000/ { exit(0); }';
    const second = traceAll(lab, script, { pid: spin.pid });
    await lab.sleep(0.0002);
    await first.close();
    t.equal((await second).aggregations[''].rows[0].value, 3000n);
  });

  t.test('survives probes that come and go at any instruction', async (t) => {
    const probes = framework.match({ provider: `pid${spin.pid}`, module: '', function: 's[tu][em]*', name: '' });
    const provider = providers.find(({ name }) => name === 'pid');
    const random = seededRandom(2);
    let inScratch = 0;
    for (let round = 0; round < 300; round++) {
      const some = probes.filter(() => random(3) > 0);
      provider.enable(some);
      await lab.sleep((100 + random(3000)) / 1e9);
      if (guest.cpu.userMode && !guest.executables.of(guest.context.proc()).symbolAt(guest.cpu.pc)) inScratch++;
      provider.disable(some);
    }
    t.ok(inScratch > 10, `${inScratch} times it was in the middle of a displaced instruction`);
    await spin.kill();
    t.equal(await spin.wait(), 0);
    t.equal(printed, '0 wrong\n');
  });
});

eachGuest(t, 'the corpus, as programs', async (t, arch) => {
  const folder = scratchFolder(t);
  const specimens = CORPUS[arch].filter(({ calls }) => calls.length > 0);
  const paths = specimens.map((specimen, i) => {
    writeFileSync(join(folder, `specimen${i}`), specimenProgram(arch, specimen), { mode: 0o755 });
    return join(folder, `specimen${i}`);
  });
  const script = 'pid$target::: { } pid$target::: /probefunc == "f"/ { @[probename] = count(); }';
  const lab = await bootWith(t, arch, paths);
  const sabotaged = await bootWith(t, arch, paths, { sabotage: ['site-analysis'] });
  for (const [i, { name, calls, noEntry, noReturn, foolsSweep }] of specimens.entries()) {
    const { ending, aggregations } = await traceCommand(lab, script, `specimen${i}`);
    const counts = countsOf(aggregations['']);
    const expected = [EXITED, noEntry ? undefined : calls.length, noReturn ? undefined : calls.length];
    t.strictSame([ending, counts.entry, counts.return], expected, name);
    if (foolsSweep)
      t.not((await traceCommand(sabotaged, script, `specimen${i}`)).ending, EXITED, 'but not when sabotaged');
  }
});

const ownPrograms = ['functions', 'instructions', 'interrupted'].map((name) => join(TRACED_SOURCES, `${name}.c`));

const LEVELS = ['-O0', '-O2', '-Os'];

// The ABI's programs are many, and most of their instructions are glibc's, so they take the levels in turn.
for (const [index, source] of [...abiPrograms(), ...ownPrograms].entries()) {
  for (const level of ownPrograms.includes(source) ? LEVELS : [LEVELS[index % LEVELS.length]]) {
    const name = basename(source, '.c');
    eachGuest(t, `every instruction of ${name} ${level}`, long, async (t, arch) => {
      const program = compile(arch, source, [level]);
      const expected = await untraced(await bootWith(t, arch, [program]), `/bin/${name}`);
      const lab = await bootWith(t, arch, [program], { probeCost: 0 });
      const result = await traceCommand(lab, 'pid$target:a.out:: { @ = count(); }', `/bin/${name}`);
      t.same(outcome(result), expected);
      t.ok(result.aggregations[''].rows[0].value > 10_000n);
    });
  }
}

/** Distributions strip BusyBox. This names what objdump shows to be called, and whatever follows a `ret`. */
function busyBoxWithSymbols(folder) {
  const run = (...words) => execFileSync(words[0], words.slice(1), { encoding: 'latin1', maxBuffer: 2 ** 28 });
  const listing = run('objdump', '-d', '-j', '.text', '--no-show-raw-insn', findTool('busybox'));
  const starts = Array.from(listing.matchAll(/call +0x(\w+)$|\tret *\n *(\w+):/gm), (match) => match[1] ?? match[2]);
  const options = [...new Set(starts)].map((at) => `--add-symbol f${at}=0x${at},function`);
  writeFileSync(join(folder, 'options'), options.join('\n'));
  run('objcopy', `@${join(folder, 'options')}`, findTool('busybox'), join(folder, 'busybox'));
  return join(folder, 'busybox');
}

const BUSYBOX_COMMANDS = [
  ['awk', 'BEGIN { for (i = 1; i < 20; i++) printf "%d %.3f\\n", i * i, i / 7; exit 3 }'],
  ['sh', '-c', 'for word in b a c; do echo $word; done | busybox sort; echo $((6 * 7))'],
  ['sha256sum', '/bin/true'],
];
const withBusyBox = { ...long('x86_64'), skip: long('x86_64').skip || lacks('busybox', 'objdump', 'objcopy') };

t.test('x86_64: every instruction of BusyBox', withBusyBox, async (t) => {
  const busyBox = busyBoxWithSymbols(scratchFolder(t));
  for (const words of BUSYBOX_COMMANDS) {
    await t.test(words[0], { timeout: 0 }, async (t) => {
      const lab = await bootWith(t, 'x86_64', [busyBox]);
      const expected = await untraced(lab, ['busybox', ...words]);
      const result = await traceCommand(lab, 'pid$target:a.out:: { @ = count(); }', ['busybox', ...words]);
      t.not(expected.stdout, '');
      t.same(outcome(result), expected);
      const firings = result.aggregations[''].rows[0].value;
      t.ok(firings > 10_000n, `${firings} firings of ${result.trace.matched} probes`);
    });
  }
});
