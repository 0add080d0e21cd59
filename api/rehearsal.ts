/**
 * An anonymous script is compiled before there is any process, and may still use `$pid` and `$target`. The guest hands
 * out pids in the same order at every boot, so a boot beforehand tells what they will be.
 */
import { bootSystem } from './boot.js';
import type { BootOptions } from './boot-options.js';
import type { Foresight } from './session.js';

/** It leaves out every option by which the guest could be seen or heard. */
export async function rehearseBoot({
  arch,
  image,
  engine,
  add,
  sysroot,
  cpus,
  memory,
}: BootOptions): Promise<Foresight> {
  const system = await bootSystem({ arch, image, engine, add, sysroot, cpus, memory });
  try {
    const { pid } = await system.startTracer();
    const { processes } = system.guest;
    const tracer = processes.find(pid);
    const firstChild = Math.max(...processes.list().map((process) => process.pid)) + 1;
    return { identity: tracer ? processes.identity(tracer.address) : {}, firstChild };
  } finally {
    system.close();
  }
}
