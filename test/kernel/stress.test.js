// Everything at once, on four CPUs under chaos, with every function of the kernel probed.

import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { bootGuest, eachGuest, LONG_TESTS } from '../support/guests.js';
import { checkDisk } from './check-disk.js';

/** DTLAB_TEST_SEED is the first seed, and DTLAB_TEST_ROUNDS how many there are. */
const FIRST = Number(process.env.DTLAB_TEST_SEED ?? 1);
const ROUNDS = Number(process.env.DTLAB_TEST_ROUNDS ?? (LONG_TESTS ? 10 : 1));
/** Most of a machine's cost is in translating the kernel, so it serves several seeds. Its own seed is the first. */
const SEEDS_A_MACHINE = 10;
const STEPS = 10;
const SOURCE = fileURLToPath(new URL('programs/stress.c', import.meta.url));

t.setTimeout(ROUNDS * 300_000);

/** Each thread checks its own clock at every firing, wherever it has moved meanwhile. */
const SCRIPT = `
  self uint64_t last;
  fbt::: { @firings[cpu] = count(); @back = sum(timestamp < self->last); self->last = timestamp; }
  proc:::lwp-create { @threads = sum(1); }
  proc:::lwp-exit { @threads = sum(-1); }`;

function sparePages({ layout, memory }) {
  return memory.long(layout.address('free_pages')) + memory.long(layout.address('cached_pages'));
}

async function stress(t, arch, first, last) {
  const add = [`${compile(arch, SOURCE)}:/bin/stress`];
  const options = { cpus: 4, chaos: true, seed: first, memory: 32 * 2 ** 20, guestTimeout: 5 };
  const lab = await bootGuest(t, { arch, add, ...options });
  const { guest } = lab.system;
  const settle = async () => {
    await lab.run('sync');
    await lab.sleep(0.001);
    return sparePages(guest);
  };
  const trace = await lab.trace(SCRIPT);
  const before = await settle();

  for (let seed = first; seed <= last; seed++) {
    const ended = await lab.run(`/bin/stress ${seed} ${STEPS}`);
    t.same(ended, { status: 0, stdout: 'done\n', stderr: '' }, `seed ${seed}`);
    t.equal(await settle(), before, 'no page has leaked');
    t.same(checkDisk(guest.disk), [], 'the file system is sound');
  }
  const { firings, back, threads } = Object.fromEntries(trace.aggregations().map(({ name, rows }) => [name, rows]));
  t.equal(firings.length, 4, 'probes fired on every CPU');
  t.equal(back[0].value, 0n, 'time never ran backwards for a thread');
  t.equal(threads[0].value, 0n, 'every thread that was made has ended');
}

const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });
for (let first = FIRST; first < FIRST + ROUNDS; first += SEEDS_A_MACHINE) {
  const last = Math.min(first + SEEDS_A_MACHINE, FIRST + ROUNDS) - 1;
  eachGuest(t, `seeds ${first} to ${last}`, withCompiler, (t, arch) => stress(t, arch, first, last));
}
