/** Whatever enabling changed is as before once the probes are disabled: every byte of RAM, the timer, and the hooks. */
import type { Probe } from '../../dtrace/probe.js';
import { residentPage } from '../../kernel/model/page-tables.js';
import { readProbeNotes } from '../../providers/usdt/notes.js';
import { type Check, Gravity, type Subject } from '../check.js';
import { wrapHooks } from '../hook-watch.js';
import { describePhysical, MemoryImage } from '../memory.js';
import { describePlace } from '../names.js';
import { probesOf } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { checkProcessRestored, KernelText } from '../text.js';
import { compileClauses, Tracer } from '../tracer.js';
import { hold, type Target } from '../workload.js';
import { PLAIN_CLAUSE } from './transparency.js';

/** In nanoseconds of the guest's own work: with the probes enabled, and afterwards. */
const WHILE = 150_000;

export function restorationCheck(setup: Setup, subject: Subject): Check {
  return {
    id: `restoration/${subject.name}`,
    claim:
      'after disabling, each byte of RAM that enabling changed is as before, no timer is left set, and no hook runs',
    run: (only) =>
      Rig.run(setup, { only }, async (rig) => {
        const target = await hold(rig, setup.commands[0]);
        const probes = probesOf(rig, subject, target.pid);
        if (probes.length === 0) rig.skipped = 'there is no such probe in this workload';
        else await enableAndDisable(rig, probes, target);
      }),
  };
}

async function enableAndDisable(rig: Rig, probes: readonly Probe[], target: Target): Promise<void> {
  const { guest, system } = rig;
  const { bytes } = guest.machine.memory;
  const clauses = compileClauses(rig, [PLAIN_CLAUSE]);
  const text = new KernelText(rig);
  const image = imageWithoutBookkeeping(rig, target.pid);
  let enabled = false;
  wrapHooks(rig, (fire, { address }) => () => {
    const place = describePlace(address, guest.kernelSymbolAt(address));
    if (!enabled) rig.report('hook', Gravity.Breach, `the hook at ${place} ran after its probe had been disabled`);
    fire();
  });

  const checkQuiet = () => {
    text.checkRestored();
    checkProcessRestored(rig, target.pid);
    checkSemaphores(rig, target.pid);
    if (guest.machine.profileAlarms.some((alarm) => alarm.isSet()))
      rig.report('timer', Gravity.Breach, 'the profile timer was left set');
    rig.stopIfHarmed();
  };

  // First with the machine stopped, so that nothing else can change, and then while the program runs, twice over.
  for (const running of [false, true, true]) {
    image.take();
    const tracer = new Tracer(rig).enableOn(probes, clauses).go();
    const changes = [...image.changes()].map(([physical, was]) => ({ physical, was, made: bytes[physical] }));
    rig.count('bytes changed by enabling', changes.length);
    enabled = true;
    if (running && !target.ended()) {
      const woken = system.init.kill(target.pid, guest.layout.constant('SIGCONT')).catch(() => {});
      await Promise.all([woken, rig.work(WHILE, target.ended)]);
    }
    tracer.stop();
    enabled = false;
    checkQuiet();

    // A program's pages may have been freed meanwhile, so of those only its text can be judged.
    const left = changes.find(
      ({ physical, made }) => bytes[physical] === made && guest.kernelSymbolAt(physical - guest.memory.physical(0)),
    );
    if (left)
      rig.report(
        'memory',
        Gravity.Damage,
        `what enabling wrote at ${describePhysical(guest, left.physical)} is still there`,
      );
    if (!running) image.checkUnchanged('enabling and disabling');
    rig.stopIfHarmed();
  }
  await rig.work(WHILE, target.ended);
  checkQuiet();
  rig.count('probes', probes.length);
}

/** Trampolines and a process's scratch pages stay for good, since a thread may yet be in them. See docs/patching.md. */
function imageWithoutBookkeeping(rig: Rig, pid: number): MemoryImage {
  const { layout, memory, processes } = rig.guest;
  const image = new MemoryImage(rig);
  image.excuse(layout.address('dtrace_trampolines'), layout.extent('dtrace_trampolines'));
  const space = memory.long((processes.find(pid)?.address ?? 0) + layout.offset('proc', 'space'));
  image.excuse(space + layout.offset('address_space', 'pid'), layout.size('pid_space'));
  return image;
}

/** What a program's is-enabled tests read. */
function checkSemaphores(rig: Rig, pid: number): void {
  const { guest } = rig;
  const { pageSize } = guest.cpu;
  const process = guest.processes.find(pid);
  const program = process && guest.executables.of(process.address);
  if (!process || !program?.elf) return;
  for (const { semaphore, provider, name } of readProbeNotes(program.elf, program.bias)) {
    if (semaphore === undefined) continue;
    const counter = residentPage(guest, process.address, semaphore)?.subarray(semaphore % pageSize);
    rig.count('semaphores compared');
    if (counter?.[0] || counter?.[1])
      rig.report('semaphore', Gravity.Damage, `the semaphore of ${provider}:::${name} was left raised`);
  }
}
