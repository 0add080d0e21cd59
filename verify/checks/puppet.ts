/** Probes in libraries and in glibc's locks. The bundled images have neither, so the guest's `puppet` plays their parts. */
import { chooseImage } from '../../api/images.js';
import type { ProbeDescription } from '../../dtrace/probe.js';
import { FileType } from '../../images/elf/elf.js';
import type { Entry } from '../../images/entries.js';
import { numberIn } from '../bench/bench.js';
import { type Check, Gravity } from '../check.js';
import { assemble, type Specimen, specimenProgram } from '../corpus/index.js';
import { TEXT_OFFSET } from '../corpus/program.js';
import { ofProvider } from '../probes.js';
import { Rig, type RigOptions } from '../rig.js';
import type { Setup } from '../setup.js';
import { specimensOf } from '../specimens.js';
import { compileClauses, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

const PUPPET = '/bin/puppet';

function withPuppet(setup: Setup, options: RigOptions, body: (rig: Rig) => Promise<void>) {
  return Rig.run(setup, options, async (rig) => {
    if (chooseImage(setup.boot).entries.some(({ path }) => path === PUPPET)) await body(rig);
    else rig.skipped = `the image has no ${PUPPET}`;
  });
}

/** Runs a command, and gives the name, arg1 and arg2 of each firing. The description's provider gets the pid. */
async function firingsOf(rig: Rig, argv: readonly string[], wanted: ProbeDescription, what: string) {
  const target = await hold(rig, argv);
  const firings: [name: string, arg1: bigint, arg2: bigint][] = [];
  const [clause] = compileClauses(rig, ['{ trace(arg1); trace(arg2); }']);
  const tracer = new Tracer(rig, {}, (record) => {
    const [arg1, arg2] = record.kind === 'data' ? record.values.flat() : [];
    firings.push([record.enabled.probe.name, numberIn(arg1), numberIn(arg2)]);
  });
  tracer.enable([{ ...clause, description: { ...wanted, provider: wanted.provider + target.pid } }]).go();
  const ending = await target.run();
  tracer.stop();
  rig.count('firings', firings.length);
  if (ending !== 'has exited') rig.report('result', Gravity.Damage, `when probed, ${what} ${ending}`);
  return firings;
}

export function librarySitesCheck(setup: Setup): Check {
  return {
    id: 'sites/library',
    claim: 'each awkward function in a library, loaded twice at far places, computes and fires as it does in a program',
    run(only) {
      const { architecture } = chooseImage(setup.boot);
      const specimens = specimensOf(architecture).filter(({ specimen }) => specimen.calls.length > 0);
      const files = specimens.flatMap(({ module, specimen }) =>
        [FileType.EXECUTABLE, FileType.SHARED].map((type): Entry => {
          const path = `/corpus/${module}${type === FileType.SHARED ? '.so' : ''}`;
          return { type: 'file', path, mode: 0o755, data: specimenProgram(architecture, specimen, type) };
        }),
      );
      return withPuppet(setup, { only, files }, async (rig) => {
        for (const { module, specimen } of specimens) if (rig.admits(module)) await tryLibrary(rig, module, specimen);
      });
    },
  };
}

async function tryLibrary(rig: Rig, module: string, specimen: Specimen): Promise<void> {
  rig.watch.part = module;
  const path = `/corpus/${module}`;
  const [{ address }] = assemble(specimen, TEXT_OFFSET).symbols.filter(({ name }) => name === 'f');
  const argv = [PUPPET, 'call', `${path}.so`, ...[address, ...specimen.calls.flat()].map(String)];
  const probes = { ...ofProvider('pid'), function: 'f' };
  const inProgram = (await firingsOf(rig, [path], probes, specimen.name)).map(([name]) => name);
  const inLibrary = (await firingsOf(rig, argv, probes, `a library with ${specimen.name}`)).map(([name]) => name);
  const [is, should] = [inLibrary, [...inProgram, ...inProgram]].map((names) => names.sort().join(' '));
  if (is !== should)
    rig.report('count', Gravity.Damage, `in a library, ${specimen.name} fired [${is}] in place of [${should}]`);
  rig.stopIfHarmed();
}

/**
 * A call, and what docs/providers.md says must fire, each with its arguments after the first. A call is the function,
 * the lock's kind (1 recursive, 2 checked, 3 adaptive, 16 robust), word, count and owner (-1 for this thread), what it
 * asks of futex (1 and 2 wait so often, 3 wakes, 4 waits elsewhere), and its result.
 */
const LOCKING: readonly (readonly [call: string, firings: string])[] = [
  ['mutex_lock 0 0 0 0 0 0', 'mutex-acquire 0'],
  ['mutex_lock 0 1 2 0 1 0', 'mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['mutex_lock 0 1 0 0 2 0', 'mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['mutex_lock 0 1 0 0 3 0', 'mutex-acquire 0'],
  ['mutex_lock 0 1 0 0 4 0', 'mutex-acquire 0'],
  ['mutex_lock 1 1 1 -1 0 0', 'mutex-acquire 0'],
  ['mutex_lock 1 1 2 -1 0 0', 'mutex-acquire 1'],
  ['mutex_lock 2 1 0 -1 0 35', 'mutex-error 35'],
  ['mutex_lock 0 0 0 0 0 16', 'mutex-error 16'],
  ['mutex_lock 3 0 0 0 0 0', 'mutex-acquire 0'],
  ['mutex_lock 3 1 0 0 0 0', 'mutex-spin, mutex-spun 1, mutex-acquire 0'],
  ['mutex_lock 3 1 0 0 1 0', 'mutex-spin, mutex-spun 0, mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['mutex_lock 16 1 0 0 0 EOWNERDEAD', 'mutex-acquire 0'],
  ['mutex_timedlock 0 1 0 0 1 110', 'mutex-block, mutex-blocked 0, mutex-error 110'],
  ['mutex_trylock 0 0 0 0 1 0', 'mutex-acquire 0'],
  ['mutex_trylock 3 1 0 0 0 16', ''],
  ['mutex_trylock 0 0 0 0 0 22', 'mutex-error 22'],
  ['mutex_unlock 0 1 0 0 3 0', 'mutex-release 0'],
  ['mutex_unlock 1 1 2 -1 0 0', 'mutex-release 1'],
  ['mutex_unlock 1 1 1 0 0 1', 'mutex-error 1'],
  ['mutex_unlock 2 1 0 0 0 1', 'mutex-error 1'],
  ['mutex_unlock 2 1 0 -1 0 0', 'mutex-release 0'],
  ['mutex_unlock 16 -1 0 0 0 0', 'mutex-release 0'],
  ['mutex_unlock 16 0 0 -1 0 1', 'mutex-error 1'],
  ['mutex_unlock 32 0 0 -1 0 1', 'mutex-error 1'],
  ['cond_wait 0 1 0 0 4 110', 'mutex-release 0, mutex-acquire 0'],
  ['cond_wait 0 1 0 0 1 0', 'mutex-release 0, mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['cond_wait 2 1 0 0 0 1', 'mutex-error 1'],
  ['rwlock_rdlock 3 1 0 -1 0 0', 'rw-acquire 0'],
  ['rwlock_wrlock 0 1 0 0 1 0', 'rw-block 1, rw-blocked 1 1, rw-acquire 1'],
  ['rwlock_rdlock 0 1 0 0 1 35', 'rw-block 0, rw-blocked 0 0, rw-error 0 35'],
  ['rwlock_trywrlock 0 1 0 0 0 16', ''],
  ['rwlock_unlock 2 1 0 0 0 0', 'rw-release 0'],
  ['rwlock_unlock 0 1 0 -1 0 0', 'rw-release 1'],
];
const EOWNERDEAD = { x86_64: '130', sparc64: '132' };

export function lockingCheck(setup: Setup): Check {
  return {
    id: 'census/locks',
    claim: 'each way of taking, waiting for and releasing a lock fires just the plockstat probes that it should',
    run: (only) =>
      withPuppet(setup, { only }, async (rig) => {
        const cases = LOCKING.filter(([call]) => rig.admits(call.replaceAll(' ', ':')));
        const words = cases.flatMap(([call]) =>
          call.replace('EOWNERDEAD', EOWNERDEAD[rig.guest.cpu.architecture]).split(' '),
        );
        const found = await firingsOf(
          rig,
          [PUPPET, 'lock', ...words],
          ofProvider('plockstat'),
          'a program that takes locks',
        );
        const expected = cases.flatMap(([call, firings]) =>
          (firings ? firings.split(', ') : []).map((firing) => ({ call, firing })),
        );
        for (let at = 0; at < Math.max(found.length, expected.length); at++) {
          const { call = 'the last call', firing = 'nothing' } = expected[at] ?? {};
          const is = found[at]?.slice(0, firing.split(' ').length).join(' ') ?? 'nothing';
          if (is !== firing) rig.report('count', Gravity.Damage, `at ${call}, ${is} fired in place of ${firing}`);
        }
      }),
  };
}
