/** Boots a system that can be looked into. The library, the command and the classroom all start here. */
import { bootSystem } from '../api/boot.js';
import type { BootOptions } from '../api/boot-options.js';
import type { AtReset, BootStage, System } from '../api/system.js';
import { Recorder } from './explain/recorder.js';
import { PerfettoFormatter } from './timeline/perfetto.js';

export async function bootInspectable(
  options: BootOptions = {},
  programs: readonly string[] = [],
  stage?: BootStage,
  atReset?: AtReset,
): Promise<System> {
  const system = await bootSystem(options, programs, [], stage, atReset);
  system.explainer = (enabled) => Recorder.start(system, enabled);
  system.timelineMaker = (enabled) => new PerfettoFormatter(system, enabled);
  return system;
}
