/** Some code runs only on a machine with several CPUs, so some checks boot one whatever the user has asked for. */
import type { BootOptions } from '../api/boot-options.js';
import { chooseImage } from '../api/images.js';
import { KernelLayout } from '../kernel/model/layout.js';
import type { Finding, Scenario } from './check.js';

const SEVERAL = 3;

/** `run` gets what to boot with, in place of the user's options. */
export async function onSeveralCpus(setup: Scenario, run: (boot: BootOptions) => Promise<Finding>): Promise<Finding> {
  if ((setup.boot.cpus ?? 1) > 1) return run({});
  const cpus = Math.min(SEVERAL, new KernelLayout(chooseImage(setup.boot)).elements('cpus', 'cpu').length);
  if (cpus > 1) return run({ cpus, chaos: true });
  return { harms: [], parts: [], figures: {}, notes: [], skipped: "this image's kernel has only one CPU" };
}
