/** The processes of a guest whose programs can be patched. The pid and USDT providers share them. */
import type { Address, Cpu } from '../../../emulator/cpu.js';
import { unlessDamaged } from '../../../images/error.js';
import type { Executable } from '../../../kernel/model/executables.js';
import type { Guest } from '../../../kernel/model/guest.js';
import { Code } from '../code.js';
import { stepOverTrap } from '../patcher.js';
import { type PidLayout, pidLayout } from './layout.js';
import { NO_PAGE } from './pages.js';
import { ProcessPatcher } from './patcher.js';

export class TracedProcesses {
  private readonly layout: PidLayout;
  /** By the number that an address space is marked with. */
  private readonly patchers = new Map<number, ProcessPatcher>();
  private lastNumber = 0;
  private readonly codes = new WeakMap<Executable, Code>();
  private readonly watchers: ((proc: Address) => void)[] = [];

  constructor(private readonly guest: Guest) {
    this.layout = pidLayout(guest.layout);
    guest.machine.addTrapHandler((cpu) => this.trap(cpu));
  }

  codeOf(executable: Executable): Code {
    let code = this.codes.get(executable);
    if (!code) {
      const { elf, bias } = executable;
      const { architecture } = this.guest.cpu;
      // The kernel runs a program whatever state its symbols are in.
      code = unlessDamaged(() => elf && Code.of(elf, architecture, bias), undefined) ?? new Code(architecture, [], []);
      this.codes.set(executable, code);
    }
    return code;
  }

  /** The patcher for the program that a process is running now. */
  patcherOf(proc: Address, executable: Executable): ProcessPatcher {
    const { guest, layout, patchers } = this;
    const known = this.patcherIfAny(proc);
    if (known) return known;
    for (const [number, { exists }] of patchers) if (!exists) patchers.delete(number);

    const space = guest.memory.long(proc + layout.procSpace);
    const number = ++this.lastNumber;
    const patcher = new ProcessPatcher(this.codeOf(executable), guest, layout, proc, space, number);
    guest.memory.setInt(space + layout.space.tracer, number);
    patchers.set(number, patcher);
    return patcher;
  }

  /** From now on, calls `watcher` for each process that a fork or an exec gives a new address space, before it runs. */
  watch(watcher: (proc: Address) => void): void {
    this.watchers.push(watcher);
    this.guest.memory.setInt(this.layout.watching, 1);
  }

  private patcherIfAny(proc: Address): ProcessPatcher | undefined {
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
      for (const watcher of this.watchers) watcher(proc);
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
