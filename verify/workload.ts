/** The programs that keep the guest busy during a check, and what can be seen of their work afterwards. */
import { createRequire } from 'node:module';
import { type Child, Spawn } from '../api/agent.js';
import { inContext } from '../api/errors.js';
import { describeEnd } from '../api/linux.js';
import { byteString } from '../dtrace/consumer/bytes.js';
import { readDisk } from '../images/disk/read.js';
import type { Scenario } from './check.js';
import type { Rig } from './rig.js';

/** A little of everything that the kernel can do. Nothing that it prints depends on time or on a pid. */
const FOR_THE_KERNEL = `
mkdir -p /tmp/verify/a/b && cd /tmp/verify || exit 1
seq 200 > numbers; sort -r numbers | grep 7
dd if=/dev/zero of=zeros bs=9000 count=12 status=none
cp /bin/ls a/b/ls; ln a/b/ls hard; ln -s a/b/ls soft; mv numbers a; chmod 600 a/numbers; ./soft a a/b; rm -r hard a/b
sync; wc a/numbers zeros; cat missing; echo $?; : > zeros
sleep 100 & kill $!; wait $! 2> /dev/null; echo $?
fib 19 > fib & churn 1; wait; ps > /dev/null`;

/** This shell is `$target`. Every instruction of its own is a probe, so it leaves most of the work to another. */
const FOR_THE_TARGET = `
sh -c "$1"
yes | head -n 2
square() { echo $(($1 * $1)); }
for n in 3 12; do case $n in 1*) square $n > /tmp/square ;; *) echo "$(square $n)" /e* ;; esac; done
(exit 9) & wait $!; echo $?`;

export const BUILT_IN_WORKLOAD = ['sh', '-c', FOR_THE_TARGET, 'sh', FOR_THE_KERNEL];

/** It is enough, and the less there is, the more often all of it can be compared. */
export const BUILT_IN_MEMORY = 16 * 2 ** 20;

/** Lines, by what they describe: "stdout", "the file /tmp/x" and so on. */
export type Outcome = Map<string, readonly string[]>;

export const FILE = 'the file ';

/** A process that has not yet run its first instruction. */
export interface Target {
  readonly pid: number;
  readonly ended: () => boolean;
  /** Lets it go, and runs the guest until it has ended. `meanwhile` should return when it has. */
  run(meanwhile?: () => Promise<void>): Promise<string>;
}

export async function hold({ system, guest }: Rig, argv: readonly string[]): Promise<Target> {
  const { init } = system;
  const child = await inContext(`failed to execute ${argv[0]}`, () => init.spawn(argv, Spawn.HELD | Spawn.NO_INPUT));
  const ended = () => child.waitStatus !== undefined;
  return {
    pid: child.pid,
    ended,
    async run(meanwhile) {
      // A short program may have ended by the time that init answers, so `meanwhile` does not wait for that.
      await Promise.all([init.kill(child.pid, guest.layout.constant('SIGCONT')), meanwhile?.()]);
      await init.until({ ready: ended });
      return describeEnd(guest, child.waitStatus ?? 0);
    },
  };
}

/** `trace` is given each command's process, and gives back what `Target.run` does. */
export async function runWorkload(rig: Rig, setup: Scenario, trace: (target: Target) => Promise<string>) {
  const { init, streams } = rig.system;
  const printed = { stdout: '', stderr: '' };
  streams.listen((stream, bytes) => {
    printed[stream] += byteString(bytes);
  });

  const background: Child[] = [];
  for (const argv of setup.background) {
    background.push(await inContext(`failed to execute ${argv[0]}`, () => init.spawn(argv, Spawn.NO_INPUT)));
  }
  const endings = [];
  for (const argv of setup.commands) endings.push(await trace(await hold(rig, argv)));
  rig.stopIfHarmed();
  for (const child of background) {
    // It fails if the process ends of itself just before.
    await init.kill(child.pid, rig.guest.layout.constant('SIGKILL')).catch(() => rig.stopIfHarmed());
    await init.until({ ready: () => child.waitStatus !== undefined });
  }
  await init.sync();

  const outcome: Outcome = new Map([
    ['the exit status', endings],
    ['stdout', printed.stdout.split('\n')],
    ['stderr', printed.stderr.split('\n')],
  ]);
  for (const entry of readDisk(rig.guest.disk)) {
    const contents = entry.type === 'file' ? digest(entry.data) : entry.type === 'symlink' ? entry.target : '';
    outcome.set(FILE + entry.path, [`${entry.type}, mode ${entry.mode.toString(8)}`, contents]);
  }
  return outcome;
}

function digest(data: Uint8Array): string {
  // It is slow to load, and every command would pay for it.
  const { createHash }: typeof import('node:crypto') = createRequire(import.meta.url)('node:crypto');
  return `${data.length} bytes, SHA-1 ${createHash('sha1').update(data).digest('hex').slice(0, 16)}`;
}
