/** What the teacher chose on the command line. No request can change a path in it. */
import { type BootOptions, SAFEGUARDS } from '../api/boot-options.js';
import type { Exercise } from './course/exercise.js';
import type { Limits } from './limits.js';
import type { Welcome } from './protocol.js';

/** All that a machine needs to know. */
export interface Setup {
  readonly boot: BootOptions;
  /** The commands of `--run`. */
  readonly loads: readonly (readonly string[])[];
  readonly architectures: readonly string[];
  readonly exercises: readonly Exercise[];
}

export function welcomeTo({ boot, architectures }: Setup, limits: Limits): Welcome {
  const { arch = architectures[0], sabotage = [], cpus = 1, chaos = false } = boot;
  const initial = { arch, sabotage, cpus, chaos };
  return { type: 'welcome', architectures, safeguards: SAFEGUARDS, initial, uploadLimit: limits.upload };
}
