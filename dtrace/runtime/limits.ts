/** The defaults and the bounds of the runtime's options. Together the bounds keep the tracing space under 1 GiB. */
import { MAX_FRAMES } from '../probe-context/workspace.js';
import type { RuntimeOptions } from '../runtime-options.js';
import { EnablingError } from './interface.js';

const KB = 1024;
const MB = 1024 * KB;

export const DEFAULT_OPTIONS: RuntimeOptions = {
  bufsize: 4 * MB,
  bufpolicy: 'switch',
  aggsize: 4 * MB,
  dynvarsize: 1 * MB,
  specsize: 32 * KB,
  nspec: 1,
  strsize: 256,
  scratchsize: 1 * MB,
  stackframes: 20,
  ustackframes: 20,
  cleanrate: Math.floor(1e9 / 101),
  destructive: false,
};

/** The least size of a buffer that is in use: that of a record's header. */
export const MIN_BUFFER = 8;
export const MAX_BUCKETS = 1 << 20;
/** For global and clause-local variables, string constants and the names of probes. */
export const STATIC_SPACE = 16 * MB;
/** For all the speculative buffers of one CPU. */
const SPECULATIVE_SPACE = 64 * MB;
export const MAX_TRACING_SPACE = 1024 * MB;

export const BOUNDS = {
  bufsize: [MIN_BUFFER, 256 * MB],
  aggsize: [0, 128 * MB],
  dynvarsize: [0, 128 * MB],
  specsize: [0, SPECULATIVE_SPACE],
  nspec: [0, 65536],
  cleanrate: [200_000, 60e9],
  strsize: [1, 128 * KB],
  scratchsize: [0, 16 * MB],
  stackframes: [0, MAX_FRAMES],
  ustackframes: [0, MAX_FRAMES],
} as const;

export function completeOptions(given: Partial<RuntimeOptions>): RuntimeOptions {
  const chosen = Object.entries(given).filter(([, value]) => value !== undefined);
  const options: RuntimeOptions = { ...DEFAULT_OPTIONS, ...Object.fromEntries(chosen) };
  for (const [name, [least, most]] of Object.entries(BOUNDS)) {
    const value = options[name as keyof typeof BOUNDS];
    if (!Number.isInteger(value) || value < least || value > most) {
      throw new EnablingError('size', `${name} is ${value}, but must be from ${least} to ${most}`);
    }
  }
  if (options.nspec * options.specsize > SPECULATIVE_SPACE) {
    throw new EnablingError('size', `Not enough space: nspec times specsize is limited to ${SPECULATIVE_SPACE}`);
  }
  return options;
}
