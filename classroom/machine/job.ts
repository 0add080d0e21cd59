/** Reads a job's fields as a command line. Nothing in them can name a file of the host's. */
import { type BootOptions, completeBootOptions } from '../../api/boot-options.js';
import {
  type LongOptions,
  parseTraceArguments,
  splitCommand,
  type TraceArguments,
  UsageError,
} from '../../api/command/arguments.js';
import { RequestError } from '../../api/errors.js';
import type { Job } from '../protocol.js';

/** The name under which dtrace finds the editor's text. */
export const SCRIPT = 'editor.d';
/** dtrace's own default, once a second, looks dead on a page. */
const LIVELY = ['-x', 'switchrate=10hz'];

/** Those of the machine options that a student may choose. */
const MACHINE_OPTIONS: LongOptions = {
  arch: 'value',
  sabotage: 'value',
  cpus: 'value',
  chaos: 'flag',
  seed: 'value',
  loads: 'value',
  'probe-cost': 'value',
  'guest-timeout': 'value',
  privileges: 'value',
};

/** A fresh machine has the student's guest, but none of their other choices. */
const PLAIN = { sabotage: [], cpus: 1, chaos: false };

export const JOB_OPTIONS: LongOptions = { ...MACHINE_OPTIONS, run: 'value' };

export interface Plan {
  readonly args: TraceArguments;
  /** The commands of `--run`. */
  readonly loads: string[][];
  /** How a machine of its own is to differ from the student's. Undefined if it runs on that. */
  readonly machine: BootOptions | undefined;
}

/** Throws a UsageError. */
export function planOf({ script, command, options, fresh }: Job): Plan {
  const words = options.trim() === '' ? [] : splitCommand(options);
  const target = command.trim() === '' ? [] : ['-c', command];
  const source = script.trim() === '' && words.length > 0 ? [] : ['-s', SCRIPT];
  const args = parseTraceArguments([...LIVELY, ...source, ...target, ...words], JOB_OPTIONS);
  if (args.help || args.mode === 'version') {
    throw new UsageError('for that, type "dtrace --help" or "dtrace -V" in the console');
  }
  const needsFresh = args.anonymous || Object.keys(args.extra).some((name) => name in MACHINE_OPTIONS);
  const machine = fresh || needsFresh ? { ...(fresh && PLAIN), ...machineOf(args.extra) } : undefined;
  return { args, loads: (args.extra.run ?? []).map(splitCommand), machine };
}

function machineOf(extra: TraceArguments['extra']): BootOptions {
  const last = (name: string) => extra[name]?.at(-1);
  const number = (name: string) => (last(name) === undefined ? undefined : Number(last(name)?.trim() || Number.NaN));
  const machine = {
    arch: last('arch'),
    sabotage: extra.sabotage,
    cpus: number('cpus'),
    chaos: extra.chaos && true,
    seed: number('seed'),
    loads: last('loads'),
    probeCost: number('probe-cost'),
    guestTimeout: number('guest-timeout'),
    privileges: last('privileges')?.split(','),
  };
  const given: BootOptions = Object.fromEntries(Object.entries(machine).filter(([, value]) => value !== undefined));
  try {
    completeBootOptions(given);
  } catch (error) {
    throw error instanceof RequestError ? new UsageError(error.message) : error;
  }
  return given;
}
