/** `puppet` makes known system calls. Each must fire its own probes, and those of its names on Solaris, and no others. */
import { numberIn } from '../bench/bench.js';
import { type Check, Gravity } from '../check.js';
import { ofProvider } from '../probes.js';
import { PUPPET, withPuppet } from '../puppet.js';
import type { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

/** From Linux's ABI. Either flag of `clone`'s is refused alone, so nothing is made. */
const [CLONE_SIGHAND, CLONE_THREAD, AT_SYMLINK_NOFOLLOW, AT_EMPTY_PATH] = [0x800, 0x10000, 0x100, 0x1000];
const FORKS = ['forksys', 'fork1', 'forkall'];

/** Linux's name, its first and fourth arguments, and the names that docs/providers.md gives it then. All of them fail, or do nothing. */
type Call = readonly [name: string, first: number | string, fourth: number, solaris: readonly string[]];

const CALLS: readonly Call[] = [
  ['clone', CLONE_SIGHAND, CLONE_THREAD, FORKS],
  ['clone', CLONE_SIGHAND + 1, 0, FORKS],
  ['clone', CLONE_THREAD, 0, ['lwp_create']],
  ['clone3', `@${CLONE_SIGHAND + 1}`, CLONE_THREAD, FORKS],
  ['clone3', `@${CLONE_THREAD}`, 0, ['lwp_create']],
  ...['newfstatat', 'fstatat64'].flatMap((name): Call[] => [
    [name, AT_EMPTY_PATH, 0, ['xstat']],
    [name, 0, 1, ['xstat']],
    [name, 0, AT_SYMLINK_NOFOLLOW, ['lxstat']],
    [name, -1, AT_EMPTY_PATH, ['fxstat']],
    [name, -1, AT_EMPTY_PATH + AT_SYMLINK_NOFOLLOW, ['fxstat']],
  ]),
  ...['stat', 'stat64'].map((name): Call => [name, 0, AT_EMPTY_PATH, ['xstat']]),
  ['execve', 0, 0, ['exece']],
  ['wait4', -1, 0, ['waitsys']],
  ['gettid', 0, 0, ['lwp_self']],
  ['read', -1, 0, []],
];

export function callsCheck(setup: Setup): Check {
  return {
    id: 'census/calls',
    claim:
      "a system call fires its entry and its return once each, alone or together, and under each of Solaris's names for it",
    run: (only) =>
      withPuppet(setup, { only }, async (rig) => {
        const numbers = numbersOf(rig);
        const calls = CALLS.filter((call) => numbers.has(call[0]) && rig.admits(call.slice(0, 3).join(':')));
        for (const moments of [['entry', 'return'], ['entry'], ['return']]) await ask(rig, calls, numbers, moments);
      }),
  };
}

/** From the kernel's own table. */
export function numbersOf({ guest: { layout, memory } }: Rig): Map<string, number> {
  const field = layout.offset('syscall', 'name');
  const names = layout.elements('syscalls', 'syscall').map((slot) => memory.long(slot + field));
  return new Map(names.flatMap((name, number) => (name === 0 ? [] : [[memory.string(name, 64), number] as const])));
}

async function ask(rig: Rig, calls: readonly Call[], numbers: Map<string, number>, moments: readonly string[]) {
  const words = calls.flatMap(([name, first, fourth]) => [numbers.get(name), first, fourth].map(String));
  const target = await hold(rig, [PUPPET, 'ask', ...words]);
  const names = [...new Set([...calls.map(([name]) => name), ...CALLS.flatMap(([, , , solaris]) => solaris)])];
  const clauses = compileClauses(
    rig,
    names.map(
      (_, index) =>
        `/pid == ${target.pid}/ { trace(${index}); trace(probename == "entry" ? arg3 : arg0 ^ arg1); trace(arg6 | arg7 | arg9 | (probename == "entry" ? 0 : arg2)); }`,
    ),
  );
  const on = (name: string) =>
    clauses.map((clause, index) => {
      const description = { ...ofProvider('syscall'), function: names[index], name };
      return {
        ...clause,
        description: numbers.has(names[index]) ? description : { ...description, solaris: 'function' as const },
      };
    });

  const found: string[] = [];
  const tracer = new Tracer(rig, SMALL, (record) => {
    const name = record.kind === 'data' ? names[Number(numberIn(record.values[0][0]))] : 'an error';
    const [, fourth, beyond] = record.kind === 'data' ? record.values.flat().map(numberIn) : [];
    const { name: moment } = record.enabled.probe;
    found.push(`${name}:${moment}${numbers.has(name) ? ` with ${fourth}` : ''}`);
    // The kernel's stack lies beyond a call's arguments.
    if (beyond !== 0n) rig.report('argument', Gravity.Breach, `${name}:${moment} has more arguments than it should`);
  });
  tracer.enable(moments.flatMap(on)).go();
  // Another consumer's coming and going must take nothing away.
  new Tracer(rig, SMALL)
    .enable([{ ...clauses[0], description: ofProvider('syscall') }])
    .go()
    .stop();
  const ending = await target.run();
  tracer.stop();

  rig.count('firings', found.length);
  if (ending !== 'has exited') rig.report('result', Gravity.Damage, `a program that makes system calls ${ending}`);
  const expected = calls.flatMap(([name, first, fourth, solaris]) =>
    moments.flatMap((moment) =>
      [name, ...solaris].map((each) => [
        `${name}(${first}, 0, 0, ${fourth})`,
        `${each}:${moment}${each === name ? ` with ${moment === 'entry' ? fourth : 0}` : ''}`,
      ]),
    ),
  );
  for (let at = 0; at < Math.max(found.length, expected.length); at++) {
    const [call, should] = expected[at] ?? ['the last call', 'nothing'];
    if (found[at] !== should)
      rig.report('count', Gravity.Damage, `at ${call}, ${found[at] ?? 'nothing'} fired in place of ${should}`);
  }
  rig.stopIfHarmed();
}
