/**
 * Probe context: everything that runs between a probe's firing and the guest's going on. This file is the way in and
 * the way out, and this folder, with the VM in dif/, is all that lies between.
 *
 * A probe may fire anywhere: in an interrupt handler, under a spinlock, half-way through a page fault. Whatever the
 * kernel was doing there is unfinished, so nothing of the kernel can be relied on. Hence rule 3. Code here
 *
 *   may       read the guest through `loads`, which checks each address and survives a fault;
 *             write through `stores`, which reaches only variables and scratch memory;
 *             use memory that runtime/ set aside beforehand, and drop and count what does not fit;
 *             ask `ProbeContext` what is running, and leave it a note for the kernel to act on later.
 *
 *   may not   call the guest's kernel, where it might reach a probe and so itself;
 *             allocate, since the guest's allocator may be what was interrupted;
 *             take a lock or wait, since the holder may be the code that fired;
 *             loop without a bound, or throw: a fault is noted, and ends the clause.
 *
 * So it neither looks for recursion nor survives it: each CPU has one PerCpu, and one Workspace for each consumer, and
 * a firing inside another would overwrite them.
 *
 * Other CPUs go on meanwhile, and may be here too. Hence rule 9: the fault flag, scratch memory, buffers and
 * aggregations belong to one CPU, and what is shared (variables, speculations) changes only within a single DIF
 * instruction or action, so no CPU waits for another. Those who must wait are outside: see runtime/cpu-sync.ts.
 *
 * The linter lets this folder import only itself, dif/ and the interfaces at the top of dtrace/. Constructors, and the
 * functions that make a Step or a FieldWriter, are called by runtime/ before tracing starts.
 *
 *   firing          masks interrupts, and goes through the probe's ECBs
 *   clause-runner   runs a clause: predicate, actions, record, ERROR
 *   deadman         ends tracing that starves the system
 *   access          what a consumer may do without every privilege
 *   actions         each action, with `fields` for what it records
 *   dif/vm          runs DIF, and reaches the rest through `environment`
 *   loads, stores   the guards on memory
 *   workspace       what all of those work on
 */
import type { Probe } from '../probe.js';
import type { Firing, ProbeContext } from '../target.js';
import type { RunnableEcb } from './clause-runner.js';
import type { PerCpu } from './per-cpu.js';

export function fire(
  cpu: PerCpu,
  probe: Probe,
  ecbs: readonly RunnableEcb[],
  context: ProbeContext,
  firing: Firing,
): void {
  const { observer } = cpu;
  observer?.({ kind: 'enter', probe, cpu: context.cpu });

  // Rule 4 comes first: an interrupt handler may hold probes, and would fire one inside this one.
  const saved = context.maskInterrupts();
  if (cpu.masksInterrupts) observer?.({ kind: 'mask' });
  else context.restoreInterrupts(saved);

  cpu.probe = probe;
  cpu.startFiring(context, saved);
  for (let index = 0; index < ecbs.length; index++) {
    const ecb = ecbs[index];
    const seen = ecb.synonym === undefined ? firing : ecb.synonym.view(firing);
    if (seen !== undefined) ecb.runners[context.cpu].fire(ecb, seen);
  }

  if (cpu.masksInterrupts) {
    context.restoreInterrupts(saved);
    observer?.({ kind: 'unmask' });
  }
  cpu.inProbeContext = false;
  observer?.({ kind: 'exit', probe, cpu: context.cpu });
  cpu.onLeaving?.();
}
