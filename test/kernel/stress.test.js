// Everything at once, on four CPUs under chaos, with every function of the kernel probed.
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { compile, compilerFor, lacks } from '../support/compile.js';
import { bootGuest, eachGuest } from '../support/guests.js';
import { checkDisk } from './check-disk.js';

/** DTLAB_TEST_SEED is the first seed, and DTLAB_TEST_ROUNDS how many. Each has a machine of its own. */
const FIRST = Number(process.env.DTLAB_TEST_SEED ?? 1);
const ROUNDS = Number(process.env.DTLAB_TEST_ROUNDS ?? (process.env.DTLAB_LONG_TESTS ? 6 : 1));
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

async function stress(t, arch, seed) {
  const add = [`${compile(arch, SOURCE)}:/bin/stress`];
  const lab = await bootGuest(t, { arch, cpus: 4, chaos: true, seed, memory: 32 * 2 ** 20, guestTimeout: 5, add });
  const { guest } = lab.system;
  const settle = async () => {
    await lab.run('sync');
    await lab.sleep(0.01);
    return sparePages(guest);
  };
  const before = await settle();

  const trace = await lab.trace(SCRIPT);
  t.same(await lab.run(`/bin/stress ${seed} ${STEPS}`), { status: 0, stdout: 'done\n', stderr: '' });
  const { firings, back, threads } = Object.fromEntries(trace.aggregations().map(({ name, rows }) => [name, rows]));
  await trace.close();
  t.equal(firings.length, 4, 'probes fired on every CPU');
  t.equal(back[0].value, 0n, 'time never ran backwards for a thread');
  t.equal(threads[0].value, 0n, 'every thread that was made has ended');
  t.equal(await settle(), before, 'no page has leaked');
  t.same(checkDisk(guest.disk), [], 'the file system is sound');
}

for (let seed = FIRST; seed < FIRST + ROUNDS; seed++) {
  const withCompiler = (arch) => ({ skip: lacks(compilerFor(arch)) });
  eachGuest(t, `seed ${seed}`, withCompiler, (t, arch) => stress(t, arch, seed));
}
