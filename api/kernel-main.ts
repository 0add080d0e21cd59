/** For anonymous tracing: running a machine from reset to the first instruction that a probe can be on. */
import type { Guest } from '../kernel/model/guest.js';
import { kernelPatcher } from '../providers/patching/kernel-patcher.js';
import type { Driver } from './driver.js';

/**
 * All that a CPU does before `kernel_main` is to set up its traps and its MMU. A probe's loads rely on both, so that code
 * is among the unsafe contexts.
 */
export async function runToKernelMain(guest: Guest, driver: Driver, deadline: number): Promise<void> {
  const { machine, kernel, layout } = guest;
  let arrived = false;
  kernelPatcher(machine, kernel).stopAt(layout.address('kernel_main'), () => {
    arrived = true;
  });
  await driver.until({ ready: () => arrived, deadline });
  if (!arrived) throw guest.failure('it never reached kernel_main');
}
