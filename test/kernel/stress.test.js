// Everything at once, on four CPUs under chaos, with every function of the kernel probed.

import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { bootGuest, eachGuest, LONG_TESTS } from '../support/guests.js';
import { checkDisk } from './check-disk.js';

/** DTLAB_TEST_SEED is the first seed, and DTLAB_TEST_ROUNDS how many there are. */
const FIRST = Number(process.env.DTLAB_TEST_SEED ?? 1);
const ROUNDS = Number(process.env.DTLAB_TEST_ROUNDS ?? (LONG_TESTS ? 4 : 1));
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

/** The seed chooses both the load and the schedule. */
async function stress(t, arch, seed) {
  const add = [`${compile(arch, SOURCE)}:/bin/stress`];
  const options = { cpus: 4, chaos: true, seed, memory: 32 * 2 ** 20, guestTimeout: 5 };
  const lab = await bootGuest(t, { arch, add, ...options });
  const { guest } = lab.system;
  const settle = async () => {
    await lab.run('sync');
    await lab.sleep(0.001);
    return sparePages(guest);
  };
  const trace = await lab.trace(SCRIPT);
  const before = await settle();

  const ended = await lab.run(`/bin/stress ${seed} ${STEPS}`);
  t.same(ended, { status: 0, stdout: 'done\n', stderr: '' });
  t.equal(await settle(), before, 'no page has leaked');
  t.same(checkDisk(guest.disk), [], 'the file system is sound');
  const { firings, back, threads } = Object.fromEntries(trace.aggregations().map(({ name, rows }) => [name, rows]));
  t.equal(firings.length, 4, 'probes fired on every CPU');
  t.equal(back[0].value, 0n, 'time never ran backwards for a thread');
  t.equal(threads[0].value, 0n, 'every thread that was made has ended');
}

const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });
for (let seed = FIRST; seed < FIRST + ROUNDS; seed++) {
  eachGuest(t, `seed ${seed}`, withCompiler, (t, arch) => stress(t, arch, seed));
}
