/** What can be chosen about a machine, and the defaults. */
import { PRIVILEGES, type Privilege } from '../dtrace/privileges.js';
import { SAFEGUARDS, type Safeguard } from '../dtrace/safeguards.js';
import type { EngineName } from '../emulator/engine/engine.js';
import { MAX_CPUS } from '../emulator/machine.js';
import { ARCHITECTURE_NAMES, type Architecture } from '../images/architecture.js';
import type { LoadPolicy } from '../kernel/model/loads.js';
import type { Pace } from './driver.js';
import { RequestError } from './errors.js';
import type { Provider } from './provider/interface.js';
import type { StreamOptions } from './streams.js';

export { readSize } from '../dtrace/option-syntax.js';
export { ARCHITECTURE_NAMES, SAFEGUARDS, type Safeguard };

export interface BootOptions extends StreamOptions {
  /** Which bundled image to boot: x86_64 by default. */
  readonly arch?: Architecture;
  /** The path of another image. */
  readonly image?: string;
  /** By default, the fastest one present. */
  readonly engine?: EngineName;
  /** Host files and folders to copy into the guest, each as "HOST" or "HOST:GUEST". */
  readonly add?: readonly string[];
  /** Guest files and folders to copy out when the machine is closed, each as "GUEST" or "GUEST:HOST". */
  readonly get?: readonly string[];
  /** Where to write the guest's files and kernel, as a new image, when the machine is closed. */
  readonly save?: string;
  /** Where the loader and the libraries of host programs are: `/`, or a cross toolchain's folder, by default. */
  readonly sysroot?: string;
  /** For the guest's entropy, its time of day and `rand()`: from 0, the default, to 2^32 - 1. */
  readonly seed?: number;
  /** Bytes of RAM: a whole number of MiB from 16 to 1024, and 128 by default. */
  readonly memory?: number;
  /** From 1, the default, to 8. */
  readonly cpus?: number;
  /** Lets the seed choose a hostile schedule, in which a CPU's turn may end anywhere, even inside a firing. */
  readonly chaos?: boolean;
  /** "fast" by default. */
  readonly pace?: Pace;
  /** "host" by default. */
  readonly loads?: LoadPolicy;
  /** The nanoseconds of guest time that each firing takes: 500 by default. */
  readonly probeCost?: number;
  /** Stops the guest after this many seconds of its own time. */
  readonly guestTimeout?: number;
  /** More providers. A string is the path of a module whose default export is one. */
  readonly providers?: readonly (Provider | string)[];
  /** The most that any consumer has: all three by default. */
  readonly privileges?: readonly Privilege[];
  /** Safeguards to remove. */
  readonly sabotage?: readonly Safeguard[];
}

const MIB = 2 ** 20;

const DEFAULTS = {
  add: [],
  seed: 0,
  memory: 128 * MIB,
  cpus: 1,
  chaos: false,
  pace: 'fast',
  loads: 'host',
  probeCost: 500,
  guestTimeout: Number.POSITIVE_INFINITY,
  providers: [],
  privileges: PRIVILEGES,
  sabotage: [],
} as const satisfies BootOptions;

export type Settings = BootOptions & Required<Pick<BootOptions, keyof typeof DEFAULTS>>;

/** Fills in the defaults. Throws a RequestError for a value that makes no sense. */
export function completeBootOptions(options: BootOptions): Settings {
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  const settings: Settings = { ...DEFAULTS, ...Object.fromEntries(given) };
  const { seed, memory, probeCost, guestTimeout } = settings;

  checkChoice('architecture', settings.arch, ARCHITECTURE_NAMES);
  checkChoice('engine', settings.engine, ['native', 'wasm']);
  checkChoice('pace', settings.pace, ['real', 'fast']);
  checkChoice('way to do loads', settings.loads, ['host', 'guest']);
  for (const name of settings.sabotage) checkChoice('safeguard', name, Object.keys(SAFEGUARDS));
  check(Array.isArray(settings.privileges), `privileges must be an array of any of ${PRIVILEGES.join(', ')}`);
  for (const name of settings.privileges) checkChoice('privilege', String(name), PRIVILEGES);
  check(isWhole(seed, 0, 2 ** 32 - 1), 'the seed must be a whole number from 0 to 4294967295');
  check(isWhole(memory / MIB, 16, 1024), 'the memory size must be a whole number of MiB from 16m to 1g');
  check(isWhole(settings.cpus, 1, MAX_CPUS), `the number of CPUs must be a whole number from 1 to ${MAX_CPUS}`);
  check(typeof settings.chaos === 'boolean', 'chaos must be true or false');
  check(isWhole(probeCost, 0, 1e6), 'the probe cost must be a whole number of nanoseconds from 0 to 1000000');
  check(guestTimeout > 0, 'the guest timeout must be a number of seconds above 0');
  return settings;
}

function isWhole(value: number, least: number, most: number): boolean {
  return Number.isInteger(value) && value >= least && value <= most;
}

function check(holds: boolean, otherwise: string): void {
  if (!holds) throw new RequestError(otherwise);
}

function checkChoice(what: string, value: string | undefined, choices: readonly string[]): void {
  check(
    value === undefined || choices.includes(value),
    `unknown ${what} '${value}': choose from ${choices.join(', ')}`,
  );
}
