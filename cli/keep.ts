/** Sees to `--get` and `--save`, however the command ends. */
import type { LongOptions } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { isExpected } from '../api/errors.js';
import type { System } from '../api/system.js';
import { printError } from './stdio.js';

/** Machine options too, but only for the subcommands that boot one machine. */
export const KEEP_OPTIONS: LongOptions = { get: 'value', save: 'value' };

export const KEEP_HELP = `When the run ends:
  --get GUEST[:HOST]         copy a guest file or folder out; repeatable
  --save FILE                write the guest's files and kernel as a new image
`;

/** What a shell reports for a command that the signal has killed. */
const SIGNAL_STATUS = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };

/** `handled` are the signals at which the caller has its own way to end the run. */
export function keepFilesAtExit(system: System, speaker: string, handled: readonly string[] = []): void {
  if (!system.keeper) return;
  for (const [signal, status] of Object.entries(SIGNAL_STATUS)) {
    if (!handled.includes(signal)) process.on(signal, () => process.exit(status));
  }
  process.on('exit', () => {
    try {
      system.keepFiles((message) => printError(`${speaker}: ${message}\n`));
    } catch (error) {
      if (!isExpected(error)) throw error;
      printError(`${speaker}: ${error.message}\n`);
      process.exitCode ||= Status.FAILED;
    }
  });
}
