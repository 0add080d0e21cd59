/** plockstat, on `puppet`, which goes through the motions of glibc's locks. */
import type { Architecture } from '../../emulator/cpu.js';
import { Elf } from '../../images/elf/elf.js';
import type { Entry } from '../../images/entries.js';
import { type Check, Gravity } from '../check.js';
import { wrapHooks } from '../hook-watch.js';
import { ofProvider } from '../probes.js';
import { firingsOf, PUPPET, puppetOf, withPuppet } from '../puppet.js';
import type { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';

type Case = readonly [call: string, firings: string];

const BLOCKS = 'mutex-block, mutex-blocked 1, mutex-acquire 0';

/**
 * A call, and what docs/providers.md says must fire, each with its arguments after the first. A call is the function,
 * the lock's kind (1 recursive, 2 checked, 3 adaptive, 16 robust), word, count and owner (-1 for this thread), what it
 * asks of futex, and its result.
 */
const LOCKING: readonly Case[] = [
  ['mutex_lock 0 0 0 0 - 0', 'mutex-acquire 0'],
  ['mutex_lock 0 1 2 0 waits 0', 'mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['mutex_lock 0 1 0 0 waits-twice 0', 'mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['mutex_lock 0 1 0 0 wakes 0', 'mutex-acquire 0'],
  ['mutex_lock 0 1 0 0 waits-at:60 0', 'mutex-acquire 0'],
  ['mutex_lock 1 1 1 -1 - 0', 'mutex-acquire 0'],
  ['mutex_lock 1 1 2 -1 - 0', 'mutex-acquire 1'],
  ['mutex_lock 2 1 0 -1 - 35', 'mutex-error 35'],
  ['mutex_lock 0 0 0 0 - 16', 'mutex-error 16'],
  ['mutex_lock 3 0 0 0 - 0', 'mutex-acquire 0'],
  ['mutex_lock 3 1 0 0 - 0', 'mutex-spin, mutex-spun 1, mutex-acquire 0'],
  ['mutex_lock 3 1 0 0 waits 0', 'mutex-spin, mutex-spun 0, mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['mutex_lock 16 1 0 0 - EOWNERDEAD', 'mutex-acquire 0'],
  ['mutex_timedlock 0 1 0 0 waits 110', 'mutex-block, mutex-blocked 0, mutex-error 110'],
  ['mutex_trylock 0 0 0 0 waits 0', 'mutex-acquire 0'],
  ['mutex_trylock 3 1 0 0 - 16', ''],
  ['mutex_trylock 0 0 0 0 - 22', 'mutex-error 22'],
  ['mutex_unlock 0 1 0 0 wakes 0', 'mutex-release 0'],
  ['mutex_unlock 1 1 2 -1 - 0', 'mutex-release 1'],
  ['mutex_unlock 1 1 1 0 - 1', 'mutex-error 1'],
  ['mutex_unlock 2 1 0 0 - 1', 'mutex-error 1'],
  ['mutex_unlock 2 1 0 -1 - 0', 'mutex-release 0'],
  ['mutex_unlock 16 -1 0 0 - 0', 'mutex-release 0'],
  ['mutex_unlock 16 0 0 -1 - 1', 'mutex-error 1'],
  ['mutex_unlock 32 0 0 -1 - 1', 'mutex-error 1'],
  ['cond_wait 0 1 0 0 waits-at:60 110', 'mutex-release 0, mutex-acquire 0'],
  ['cond_wait 0 1 0 0 waits 0', 'mutex-release 0, mutex-block, mutex-blocked 1, mutex-acquire 0'],
  ['cond_wait 2 1 0 0 - 1', 'mutex-error 1'],
  ['rwlock_rdlock 3 1 0 -1 - 0', 'rw-acquire 0'],
  ['rwlock_wrlock 0 1 0 0 waits 0', 'rw-block 1, rw-blocked 1 1, rw-acquire 1'],
  ['rwlock_rdlock 0 1 0 0 waits 35', 'rw-block 0, rw-blocked 0 0, rw-error 0 35'],
  ['rwlock_trywrlock 0 1 0 0 - 16', ''],
  ['rwlock_unlock 2 1 0 0 - 0', 'rw-release 0'],
  ['rwlock_unlock 0 1 0 -1 - 0', 'rw-release 1'],
  ['mutex_lock 0 1 2 0 - 0', 'mutex-acquire 0'],
  ['mutex_lock 17 -1 2 -1 - 0', 'mutex-acquire 1'],
  ['mutex_lock 19 1 0 0 - 0', 'mutex-spin, mutex-spun 1, mutex-acquire 0'],
  ['mutex_unlock 3 1 0 0 - 0', 'mutex-release 0'],
  ['mutex_unlock 0 1 0 0 waits 0', 'mutex-release 0'],
  ['mutex_unlock 32 -1 0 0 - 0', 'mutex-release 0'],
  ['mutex_unlock 0 1 0 0 - 16', 'mutex-release 0, mutex-error 16'],
  ['mutex_timedlock 3 1 0 0 - 110', 'mutex-spin, mutex-spun 0, mutex-error 110'],
  ['rwlock_tryrdlock 0 1 0 0 - 11', 'rw-error 0 11'],
  ['rwlock_unlock 2 1 0 0 - 1', 'rw-release 0, rw-error 0 1'],
  // The commands that wait, with a flag and without, and their neighbours.
  ...[0, 6, 9, 13, 128, 137].map((command): Case => [`mutex_lock 0 1 0 0 asks:${command} 0`, BLOCKS]),
  ...[7, 10, 14, 64, 129].map((command): Case => [`mutex_lock 0 1 0 0 asks:${command} 0`, 'mutex-acquire 0']),
  // The last byte of each kind of lock, and those on either side of it.
  ['mutex_lock 0 1 0 0 waits-at:39 0', BLOCKS],
  ...[-1, 40].map((offset): Case => [`mutex_lock 0 1 0 0 waits-at:${offset} 0`, 'mutex-acquire 0']),
  ['rwlock_rdlock 0 1 0 0 waits-at:55 0', 'rw-block 0, rw-blocked 0 1, rw-acquire 0'],
  ['rwlock_rdlock 0 1 0 0 waits-at:56 0', 'rw-acquire 0'],
  ...['timed', 'clock'].flatMap((way): Case[] => [
    [`mutex_${way}lock 0 1 0 0 waits 0`, BLOCKS],
    [`cond_${way}wait 0 1 0 0 waits 0`, `mutex-release 0, ${BLOCKS}`],
    [`rwlock_${way}rdlock 0 1 0 0 waits 0`, 'rw-block 0, rw-blocked 0 1, rw-acquire 0'],
    [`rwlock_${way}wrlock 0 1 0 0 waits 0`, 'rw-block 1, rw-blocked 1 1, rw-acquire 1'],
  ]),
];
const EOWNERDEAD = { x86_64: '130', sparc64: '132' };

/** As puppet takes it: how often, with which command, and how far into the lock. */
const FUTEX: Readonly<Record<string, string>> = {
  '-': '0 0 0',
  waits: '1 0 0',
  'waits-twice': '2 0 0',
  wakes: '1 1 0',
  asks: '1 $ 0',
  'waits-at': '1 0 $',
};

/** Copies of puppet with some symbols hidden: the one by which glibc is known, or those of the locks' insides. */
const VARIANTS = { '/not-glibc': /^gnu_get_libc_version$/, '/nameless': /^inner_/ };
const SYMBOL_SIZE = 24;

function hiding(program: Uint8Array, names: RegExp): Uint8Array {
  const copy = Uint8Array.from(program);
  const elf = new Elf(copy);
  const [symbols, strings] = ['.symtab', '.strtab'].map((name) => elf.section(name)?.bytes ?? new Uint8Array());
  for (let at = 0; at < symbols.length; at += SYMBOL_SIZE) {
    const nameAt = elf.cursor(symbols, 'symbols').seek(at).u32();
    if (names.test(elf.cursor(strings, 'names').seek(nameAt).string())) symbols.fill(0, at, at + SYMBOL_SIZE);
  }
  return copy;
}

function wordsOf(call: string, architecture: Architecture): string[] {
  const words = call.replace('EOWNERDEAD', EOWNERDEAD[architecture]).split(' ');
  const [asks, number] = words[5].split(':');
  return words.toSpliced(5, 1, ...FUTEX[asks].replace('$', number).split(' '));
}

export function lockingCheck(setup: Setup): Check {
  return {
    id: 'census/locks',
    claim: 'each way of taking, waiting for and releasing a lock fires just the plockstat probes that it should',
    run(only) {
      const puppet = puppetOf(setup);
      const files = Object.entries(VARIANTS).flatMap(([path, names]): Entry[] =>
        puppet ? [{ type: 'file', path, mode: 0o755, data: hiding(puppet, names) }] : [],
      );
      return withPuppet(setup, { only, files }, async (rig) => {
        const cases = LOCKING.filter(([call]) => rig.admits(call.replaceAll(' ', ':')));
        const names = new Set(LOCKING.flatMap(([, firings]) => firings.match(/[a-z]+-[a-z]+/g) ?? []));
        await play(rig, PUPPET, cases, '');
        await play(rig, '/nameless', cases, '');
        await play(rig, `env ${PUPPET}`, cases, '');
        for (const name of names) await play(rig, PUPPET, cases, name);
        const none = cases.map(([call]): Case => [call, '']);
        await play(rig, '/not-glibc', none, '');
        wrapHooks(
          rig,
          () => () => rig.report('hook', Gravity.Breach, 'a lock is still watched, with no probe enabled'),
        );
        await play(rig, PUPPET, cases, 'none');
      });
    },
  };
}

/** If `name` picks out one probe, another consumer has all of them for a moment, before this one and beside it. */
async function play(rig: Rig, program: string, cases: readonly Case[], name: string): Promise<void> {
  const words = cases.flatMap(([call]) => wordsOf(call, rig.guest.cpu.architecture));
  const visit = (provider: string) => {
    const [clause] = compileClauses(rig, ['{ this->x = 0; }']);
    new Tracer(rig, SMALL)
      .enable([{ ...clause, description: ofProvider(provider) }])
      .go()
      .stop();
  };
  const wanted = { ...ofProvider('plockstat'), name };
  const argv = [...program.split(' '), 'lock', ...words];
  const found = await firingsOf(rig, argv, wanted, 'a program that takes locks', name ? visit : undefined);
  const expected = cases.flatMap(([call, firings]) =>
    firings
      .split(', ')
      .filter((firing) => firing !== '' && (name === '' || firing.split(' ')[0] === name))
      .map((firing) => ({ call, firing })),
  );
  const how = program !== PUPPET ? ` in ${program}` : name && ` with only ${name} enabled`;
  for (let at = 0; at < Math.max(found.length, expected.length); at++) {
    const { call = 'the last call', firing = 'nothing' } = expected[at] ?? {};
    const is = found[at]?.slice(0, firing.split(' ').length).join(' ') ?? 'nothing';
    if (is !== firing) rig.report('count', Gravity.Damage, `at ${call}${how}, ${is} fired in place of ${firing}`);
  }
  rig.stopIfHarmed();
}
