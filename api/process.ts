/** Guest programs that the host starts. */
import { splitCommand, UsageError } from './command/arguments.js';
import { explainDeath } from './death.js';
import { inContext, RequestError } from './errors.js';
import { COMMAND, requireShape } from './library/checks.js';
import { describeEnd, shellStatus, signalNumber, wasSignalled } from './linux.js';
import type { System } from './system.js';

/** A program and its arguments. A string is split at spaces outside quotes; no shell sees it. */
export type Command = string | readonly string[];

export interface GuestProcess {
  readonly pid: number;
  /** Runs the guest until the process ends. Gives its exit status, or 128 plus the number of the signal. */
  wait(): Promise<number>;
  /** Sends a signal, by its name or by the guest's number for it: SIGTERM by default. */
  kill(signal?: `SIG${string}` | number): Promise<void>;
}

export function wordsOf(command: Command): readonly string[] {
  requireShape('a command', command, COMMAND);
  if (typeof command === 'string' ? command.trim() === '' : command.length === 0)
    throw new RequestError('the command is empty');
  try {
    return typeof command === 'string' ? splitCommand(command) : command.map(String);
  } catch (error) {
    throw error instanceof UsageError ? new RequestError(error.message) : error;
  }
}

/** `report` is told, by `wait`, of a death by a signal. */
export async function startProcess(
  system: System,
  argv: readonly string[],
  flags: number,
  report?: (message: string) => void,
): Promise<GuestProcess> {
  const { init, guest } = system;
  const child = await inContext(`failed to execute ${argv[0]}`, () => init.spawn(argv, flags));
  return {
    pid: child.pid,
    async wait() {
      await init.until({ ready: () => child.waitStatus !== undefined });
      const { pid, waitStatus = 0 } = child;
      if (report) {
        if (wasSignalled(waitStatus)) report(`${argv[0]} ${describeEnd(guest, waitStatus)}`);
        await explainDeath(system, pid, waitStatus)?.then(report);
      }
      return shellStatus(waitStatus);
    },
    kill: (signal = 'SIGTERM') =>
      inContext(`cannot send ${typeof signal === 'number' ? 'signal ' : ''}${String(signal)} to pid ${child.pid}`, () =>
        init.kill(child.pid, signalNumber(guest, signal)),
      ),
  };
}
