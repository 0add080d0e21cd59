import { join } from 'node:path';
import t from 'tap';
import { compile } from '../support/compile.js';
import { countsOf, eachGuest, LONG } from '../support/guests.js';
import { MODULE_SOURCES } from '../support/modules.js';
import { bootWith, needsCompiler, printedBy, stacksOf, traceCommand } from '../support/programs.js';

const ERRORS = {
  x86_64: { EPERM: 1, EDEADLK: 35, ETIMEDOUT: 110 },
  sparc64: { EPERM: 1, EDEADLK: 78, ETIMEDOUT: 60 },
};

/** The program prints each lock's address and name. */
const addressesIn = (stdout) =>
  Object.fromEntries(
    stdout
      .trim()
      .split('\n')
      .map((line) => line.split(' ').reverse()),
  );

for (const [linking, flags] of Object.entries({ static: ['-O2'], dynamic: ['-O2', '-dynamic'] })) {
  eachGuest(
    t,
    `glibc's locks, in a ${linking} program`,
    linking === 'static' && LONG.skip ? LONG : needsCompiler,
    async (t, arch) => {
      const program = compile(arch, join(MODULE_SOURCES, 'locks.c'), flags);
      const lab = await bootWith(t, arch, [program]);

      t.test('each use gives its events, with their arguments', async (t) => {
        const script = 'plockstat$target::: { printf("0x%x %s %d %d\\n", arg0, probename, arg1, arg2); }';
        const result = await traceCommand(lab, script, 'locks');
        const eventsOf = (name) =>
          printedBy(result)
            .split('\n')
            .filter((line) => line.startsWith(`${addressesIn(result.stdout)[name]} `))
            .map((line) => line.replace(/^\S+ \w+-/, '').replace(/( 0)+$/, ''))
            .join(', ');
        const { EPERM, EDEADLK, ETIMEDOUT } = ERRORS[arch];
        t.equal(eventsOf('plain'), `acquire, block, blocked, error ${ETIMEDOUT}, release, acquire, release`);
        t.equal(eventsOf('recursive'), 'acquire, acquire 1, release 1, release');
        t.equal(eventsOf('checked'), `error ${EPERM}`);
        t.equal(eventsOf('robust'), 'acquire, block, release, blocked 1, acquire, release');
        t.equal(eventsOf('adaptive'), 'acquire, spin, spun, block, release, blocked 1, acquire, release');
        t.equal(eventsOf('rw'), `acquire 1, error 0 ${EDEADLK}, block, release 1, blocked 0 1, acquire, release`);
      });

      t.test('a stack leads to the caller', LONG, async (t) => {
        const result = await traceCommand(
          lab,
          'plockstat$target:libc::rw-blocked, plockstat$target:::rw-block { ustack(); }',
          'locks',
        );
        t.same(
          stacksOf(result).map((frames) => frames.includes('read_it')),
          [true, true],
        );
      });

      t.test('on four CPUs under chaos, no event is lost and no two threads seem to hold a lock', LONG, async (t) => {
        const several = await bootWith(t, arch, [program], { cpus: 4, chaos: true });
        const script = `
        int owner[int64_t];
        plockstat$target::: { @[arg0, probename] = count(); }
        plockstat$target:::mutex-acquire /owner[arg0]/ { printf("held twice"); }
        plockstat$target:::mutex-acquire { owner[arg0] = tid; }
        plockstat$target:::mutex-release /owner[arg0] != tid/ { printf("not held"); }
        plockstat$target:::mutex-release { owner[arg0] = 0; }`;
        const result = await traceCommand(several, script, 'locks many');
        const counts = countsOf(result.aggregations['']);
        const { plain, rw } = addressesIn(result.stdout);
        for (const prefix of [`${Number(plain)} mutex`, `${Number(rw)} rw`]) {
          t.same([counts[`${prefix}-acquire`], counts[`${prefix}-release`]], [1200, 1200]);
          t.ok(counts[`${prefix}-block`] > 0);
          t.equal(counts[`${prefix}-blocked`], counts[`${prefix}-block`]);
        }
        t.same([printedBy(result), result.problems, result.ending], ['', [], 'has exited']);
      });
    },
  );
}

eachGuest(t, 'a program without glibc is told why it has no probes', async (t, arch) => {
  await t.rejects(traceCommand(await bootWith(t, arch, []), 'plockstat$target::: { }', 'true'), { hint: /has glibc/ });
});
