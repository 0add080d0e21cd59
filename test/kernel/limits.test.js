// No program can panic the kernel or keep what it used: each meets a limit, and the machine carries on.

import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { bootGuest, eachGuest, LONG_TESTS } from '../support/guests.js';
import { checkDisk } from './check-disk.js';

t.setTimeout(300_000);

const MIB = 2 ** 20;
const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });

/** DTLAB_TEST_SEED and DTLAB_TEST_ROUNDS make a longer or a different search. */
const SEED = process.env.DTLAB_TEST_SEED ?? '1';
const ROUNDS = Number(process.env.DTLAB_TEST_ROUNDS ?? 40);

function bootWith(t, arch, name, memory, cpus) {
  const program = compile(arch, fileURLToPath(new URL(`programs/${name}.c`, import.meta.url)));
  return bootGuest(t, { arch, memory, cpus, add: [`${program}:/bin/${name}`] });
}

eachGuest(t, '2,000 different programs each run their own code, and no memory leaks', withCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, 'execs');
  const { stdout } = await lab.run('execs 2000');
  t.equal(stdout, '2000 of 2000 ran their own code\n0 bytes leaked\n');
});

async function hogs(t, arch, cpus) {
  const lab = await bootWith(t, arch, 'hogs', 16 * MIB, cpus);
  const bystander = await lab.spawn('sleep 1000');
  const outcomes = {
    fork: /^fork: E(AGAIN|NOMEM)\nkilled by SIGKILL\n/,
    malloc: /^malloc: ENOMEM\n/,
    touch: /^killed by SIGKILL\n/,
    tables: /^killed by SIGKILL\n/,
    read: /^killed by SIGKILL\n/,
    mappings: /^mmap: ENOMEM\n/,
    descriptors: /^pipe: EMFILE\n/,
    timers: /^killed by SIGKILL\n/,
    pipes: /^(killed by SIGKILL\n)?0 bytes/,
    stack: /^killed by SIGSEGV\n/,
  };
  for (const [hog, outcome] of Object.entries(outcomes)) {
    const { stdout } = await lab.run(`hogs ${hog}`);
    t.match(stdout, outcome, hog);
    t.match(stdout, /^0 bytes leaked$/m, `${hog}: no leak`);
  }
  t.equal((await lab.run(`kill -0 ${bystander.pid}`)).status, 0, 'a small process was never the one to be killed');
}

for (const cpus of LONG_TESTS ? [1, 4] : [1]) {
  eachGuest(t, `hogs meet a limit, and give everything back: ${cpus} CPUs`, withCompiler, (t, arch) =>
    hogs(t, arch, cpus),
  );
}

eachGuest(t, 'nonsense from programs does no harm', withCompiler, async (t, arch) => {
  const lab = await bootWith(t, arch, 'fuzz');
  const fuzz = async (kind) => {
    const { stdout } = await lab.run(['sh', '-c', `rm -rf /tmp/fuzz; fuzz ${kind} ${SEED} ${ROUNDS}`]);
    const [tried, refused, leaked] = stdout.match(/-?\d+/g).map(Number);
    t.equal(leaked, 0, `${kind}: no leak`);
    return { tried, refused };
  };

  const calls = await fuzz('calls');
  t.ok(calls.tried > 100 * ROUNDS, `${calls.tried} system calls with awkward arguments returned`);
  t.ok(calls.refused > 10 * ROUNDS, `${calls.refused} of them with EFAULT`);
  await lab.run('sync');
  t.same(checkDisk(lab.system.guest.disk), [], 'the file system is sound');

  const programs = await fuzz('elf');
  t.ok(programs.refused > 0 && programs.refused < programs.tried, 'some damaged programs were refused, and some ran');
  t.equal((await fuzz('frames')).tried, ROUNDS + 1, 'every damaged signal frame was returned to');
  t.ok((await fuzz('instructions')).refused >= ROUNDS, 'random instructions ended in signals');
});
