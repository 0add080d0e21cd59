/** The processes of a guest whose programs can be patched. The pid, USDT and plockstat providers share them. */
import type { Sabotage } from '../../../dtrace/safeguards.js';
import type { Address, Cpu } from '../../../emulator/cpu.js';
import { FileType } from '../../../images/elf/elf.js';
import type { ObjectFile } from '../../../images/elf/object-file.js';
import { unlessDamaged } from '../../../images/error.js';
import type { Guest } from '../../../kernel/model/guest.js';
import { Analysis } from '../analysis.js';
import { Code } from '../code.js';
import { stepOverTrap } from '../patcher.js';
import { type PidLayout, pidLayout } from './layout.js';
import { NO_PAGE } from './pages.js';
import { ProcessPatcher } from './patcher.js';

class TracedProcesses {
  private readonly layout: PidLayout;
  /** By the number that an address space is marked with. */
  private readonly patchers = new Map<number, ProcessPatcher>();
  private lastNumber = 0;
  private readonly analyses = new WeakMap<ObjectFile, Analysis>();
  private readonly watchers: ((proc: Address) => void)[] = [];

  constructor(private readonly guest: Guest) {
    this.layout = pidLayout(guest.layout);
    guest.machine.addTrapHandler((cpu) => this.trap(cpu));
  }

  /** Whatever can be loaded anywhere is analysed where the kernel would put it if it were a program. */
  readonly analysisOf = (file: ObjectFile): Analysis => {
    let analysis = this.analyses.get(file);
    if (!analysis) {
      const { cpu, layout, sabotage } = this.guest;
      const bias = file.elf?.type === FileType.SHARED ? layout.constant('PIE_BASE') : 0;
      // The kernel runs a program whatever state its tables are in.
      const code = unlessDamaged(() => Code.ofFile(file, cpu.architecture, bias), undefined);
      analysis = new Analysis(code ?? new Code(cpu.architecture, [], []), sabotage as Sabotage);
      this.analyses.set(file, analysis);
    }
    return analysis;
  };

  /** The patcher for the program that a process is running now. */
  patcherOf(proc: Address): ProcessPatcher {
    const { guest, layout, patchers } = this;
    const known = this.patcherIfAny(proc);
    if (known) return known;
    for (const [number, { exists }] of patchers) if (!exists) patchers.delete(number);

    const space = guest.memory.long(proc + layout.procSpace);
    const number = ++this.lastNumber;
    const patcher = new ProcessPatcher(guest, layout, this.analysisOf, proc, space, number);
    guest.memory.setInt(space + layout.space.tracer, number);
    patchers.set(number, patcher);
    return patcher;
  }

  /** From now on, calls `watcher` for each process that forks, execs or maps a file, before it runs any more. */
  watch(watcher: (proc: Address) => void): void {
    this.watchers.push(watcher);
    this.guest.memory.setInt(this.layout.watching, 1);
  }

  patcherIfAny(proc: Address): ProcessPatcher | undefined {
    const { memory } = this.guest;
    return this.patchers.get(memory.int(memory.long(proc + this.layout.procSpace) + this.layout.space.tracer));
  }

  private trap(cpu: Cpu): boolean {
    const { context, memory } = this.guest;
    if (cpu.userMode) {
      const thread = context.thread();
      const proc = memory.long(thread + this.layout.threadProc);
      const patcher = this.patcherIfAny(proc);
      // The kernel does not announce the child of a vfork, which has no new address space. Its first trap does.
      if (patcher?.isNewcomer(this.guest.processes.pid(proc))) for (const watcher of this.watchers) watcher(proc);
      return patcher?.trap(cpu, thread) ?? false;
    }
    if (cpu.pc !== this.layout.trap) return false;
    this.answer(this.layout.messages[context.cpu], context.proc());
    stepOverTrap(cpu);
    return true;
  }

  /** The kernel says "here is a page", or starts with none, and is told which to bring next. */
  private answer(message: Address, proc: Address): void {
    const { memory } = this.guest;
    const field = this.layout.message;
    const address = memory.long(message + field.address);
    const page = memory.long(message + field.page);
    const frame = page ? { physical: memory.physical(page), entry: memory.long(message + field.pte) } : undefined;
    const purpose = memory.int(message + field.purpose);
    if (purpose === this.layout.announce) {
      this.patcherIfAny(proc)?.followModules();
      for (const watcher of this.watchers) watcher(proc);
      return;
    }

    if (purpose !== this.layout.patch && purpose !== this.layout.clean) {
      this.patcherIfAny(proc)?.noteDiverted(address);
      return;
    }

    const cleaning = purpose === this.layout.clean;
    const patcher = this.patcherIfAny(proc);
    if (cleaning && frame) patcher?.pages.clean(address, frame);
    if (!cleaning && address !== NO_PAGE) patcher?.receive(address, frame);
    const next = cleaning ? patcher?.pages.nextEdited(address) : patcher?.pages.nextWanted();
    memory.setLong(message + field.address, next ?? NO_PAGE);
  }
}

const all = new WeakMap<Guest, TracedProcesses>();

export function tracedProcesses(guest: Guest): TracedProcesses {
  let traced = all.get(guest);
  if (!traced) {
    traced = new TracedProcesses(guest);
    all.set(guest, traced);
  }
  return traced;
}
