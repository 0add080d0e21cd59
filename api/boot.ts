/** Boots a system with dtrace(1) on top of it, so that the guest's own `dtrace` command works. */
import type { Entry } from '../images/entries.js';
import type { BootOptions } from './boot-options.js';
import { serveGuestDtrace } from './command/in-guest.js';
import { type AtReset, type BootStage, System } from './system.js';

export function bootSystem(
  options: BootOptions = {},
  programs: readonly string[] = [],
  extra: readonly Entry[] = [],
  stage: BootStage = 'init',
  atReset?: AtReset,
): Promise<System> {
  return System.boot(options, programs, extra, serveGuestDtrace, stage, atReset);
}
