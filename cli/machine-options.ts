/** The options of every subcommand that boots a guest. */
import { type BootOptions, completeBootOptions, readSize, SAFEGUARDS } from '../api/boot-options.js';
import { type LongOptions, splitCommand, UsageError } from '../api/command/arguments.js';
import { RequestError } from '../api/errors.js';
import type { Parsed } from './options.js';
import { onTerminal, printError, STDERR, STDOUT, stdin, write } from './stdio.js';

export const MACHINE_OPTIONS: LongOptions = {
  arch: 'value',
  image: 'value',
  engine: 'value',
  add: 'value',
  sysroot: 'value',
  run: 'value',
  seed: 'value',
  memory: 'value',
  cpus: 'value',
  chaos: 'flag',
  pace: 'value',
  loads: 'value',
  'probe-cost': 'value',
  'guest-timeout': 'value',
  'load-provider': 'value',
  privileges: 'value',
  sabotage: 'value',
  'boot-log': 'flag',
};

export const MACHINE_HELP = `The machine:
  --arch x86_64|sparc64      which bundled image to boot (x86_64)
  --image FILE               boot another image
  --engine native|wasm       which CPU engine to use (the fastest one present)
  --add HOST[:GUEST]         copy a host file or folder into the guest; repeatable
  --sysroot FOLDER           where host programs' loaders and libraries are (/, or the cross toolchain's)
  --run COMMAND              keep the guest busy with a program in the background; repeatable
  --seed N                   seed the guest's entropy, its time of day, rand() and --chaos (0)
  --memory SIZE              RAM, from 16m to 1g (128m)
  --cpus N                   how many CPUs, from 1 to 8 (1)
  --chaos                    let the seed choose a hostile schedule, with turns that end even inside firings
  --pace real|fast           whether an idle guest waits for the wall clock (real on a terminal)
  --loads host|guest         whether the guest's own CPU does every load that D makes (host)
  --probe-cost NANOSECONDS   the guest time that each firing takes (500)
  --guest-timeout SECONDS    stop after this much guest time, with status 124
  --boot-log                 show the guest's console on standard error
  --load-provider FILE       add the provider that a JavaScript module exports; repeatable
  --privileges LIST          the most privileges that a consumer has, of proc,user,kernel (all)
  --sabotage NAME            remove a safeguard; repeatable. NAME is one of
                             ${Object.keys(SAFEGUARDS).slice(0, 4).join(', ')},
                             ${Object.keys(SAFEGUARDS).slice(4, 8).join(', ')},
                             ${Object.keys(SAFEGUARDS).slice(8).join(', ')}
`;

export interface MachineChoice {
  readonly boot: BootOptions;
  /** The commands of `--run`. */
  readonly loads: string[][];
}

/** The guest's programs get our own standard streams. Throws a UsageError. */
export function readMachineOptions(options: Parsed['options']): MachineChoice {
  const last = (name: string) => options[name]?.at(-1);
  const number = (name: string, read: (text: string) => number | undefined) => {
    const text = last(name);
    return text === undefined ? undefined : (read(text) ?? Number.NaN);
  };
  // So far the words are any strings at all. completeBootOptions checks them.
  const boot = {
    arch: last('arch'),
    image: last('image'),
    engine: last('engine'),
    add: options.add,
    get: options.get,
    save: last('save'),
    sysroot: last('sysroot'),
    seed: number('seed', readNumber),
    memory: number('memory', (text) => readSize(text.replace(/i?b$/i, ''))),
    cpus: number('cpus', readNumber),
    chaos: options.chaos && true,
    pace: last('pace') ?? (onTerminal() ? 'real' : 'fast'),
    loads: last('loads'),
    probeCost: number('probe-cost', readNumber),
    guestTimeout: number('guest-timeout', readNumber),
    providers: options['load-provider'],
    privileges: last('privileges')
      ?.split(/[, ]+/)
      .filter((name) => name !== ''),
    sabotage: options.sabotage,
    stdin,
    stdout: (bytes: Uint8Array) => write(STDOUT, bytes),
    stderr: (bytes: Uint8Array) => write(STDERR, bytes),
    console: options['boot-log'] && ((bytes: Uint8Array) => write(STDERR, bytes)),
  } as BootOptions;
  try {
    completeBootOptions(boot);
  } catch (error) {
    throw error instanceof RequestError ? new UsageError(error.message) : error;
  }
  return { boot, loads: (options.run ?? []).map(splitCommand) };
}

function readNumber(text: string): number | undefined {
  return text.trim() === '' ? undefined : Number(text);
}

export function warnOfSabotage({ sabotage = [] }: BootOptions, speaker: string): void {
  for (const name of new Set(sabotage)) {
    printError(`${speaker}: warning: --sabotage ${name} removes the rule that ${SAFEGUARDS[name]}\n`);
  }
}
