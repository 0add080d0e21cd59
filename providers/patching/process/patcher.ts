/** Patches one address space, which is one run of one program. kernel/pid.c is the other half. */
import type { Address, Cpu } from '../../../emulator/cpu.js';
import { Line } from '../../../emulator/machine.js';
import type { Guest } from '../../../kernel/model/guest.js';
import type { Code } from '../code.js';
import { Patcher } from '../patcher.js';
import type { Site } from '../site.js';
import type { PidLayout } from './layout.js';
import { type Edit, type Frame, ProcessPages } from './pages.js';
import { placeScratch, Scratch } from './scratch.js';

export class ProcessPatcher extends Patcher {
  readonly pages: ProcessPages;
  private readonly pids: Set<number>;
  private scratch: Scratch | undefined;
  /** By CPU: the site whose copy it entered last. */
  private readonly stepping: (Site | undefined)[];
  private state: 'alive' | 'no-scratch' | 'gone' = 'alive';

  constructor(
    code: Code,
    private readonly guest: Guest,
    private readonly layout: PidLayout,
    /** A `struct proc` that runs in the space, the `struct address_space`, and the number that it is marked with. */
    private proc: Address,
    private readonly space: Address,
    private readonly number: number,
  ) {
    super(code, guest.machine.memory);
    this.stepping = guest.cpus.map(() => undefined);
    this.pids = new Set([guest.processes.pid(proc)]);
    this.pages = new ProcessPages(guest, () => {
      guest.memory.setInt(space + layout.space.wanted, 1);
      // If any of its threads is running at this moment, an interrupt brings that into the kernel.
      for (const { cpu } of guest.cpus) guest.machine.raise(Line.tracer, cpu);
    });
  }

  /**
   * The process that has taken the trap. The child of a vfork runs its parent's text, traps and all, so a probe must
   * check that this is the process that it belongs to.
   */
  get trappedPid(): number {
    return this.guest.context.pid();
  }

  /** False after an exit or an exec, when the kernel may have given all of the memory to someone else. */
  get exists(): boolean {
    if (this.state === 'gone') return false;
    if (this.runsHere(this.proc)) return true;
    // After a vfork, two processes share the space.
    const other = this.guest.processes.list().find(({ address }) => this.runsHere(address));
    if (other) this.proc = other.address;
    else this.state = 'gone';
    return other !== undefined;
  }

  private runsHere(proc: Address): boolean {
    const { memory } = this.guest;
    const { layout, space } = this;
    return memory.long(proc + layout.procSpace) === space && memory.int(space + layout.space.tracer) === this.number;
  }

  /** True the first time that it is asked about each process but the one that the patcher was made for. */
  isNewcomer(pid: number): boolean {
    return this.pids.size < this.pids.add(pid).size;
  }

  change(edit: Edit): void {
    if (this.exists) this.pages.change(edit);
  }

  protected update(site: Site): void {
    this.change(site);
  }

  /** The scratch pages are asked for first, so they are there before any trap is. */
  protected admit(): void {
    if (this.scratch || !this.exists) return;
    const { guest, layout } = this;
    const range = placeScratch(this.code, layout.scratchSize);
    this.scratch = new Scratch(range, this.pages, guest.machine, !guest.sabotage.has('cpu-sync'));
    guest.memory.setLong(this.space + layout.space.scratch, range.start);
    for (let page = range.start; page < range.end; page += guest.cpu.pageSize) this.pages.want(page);
  }

  /** The kernel hands over a page that was wanted. If it cannot provide scratch space, nothing is ever patched. */
  receive(page: Address, frame: Frame | undefined): void {
    const range = this.scratch?.range;
    if (!frame && this.state === 'alive') {
      const isScratch = range !== undefined && page >= range.start && page < range.end;
      if (isScratch) this.state = 'no-scratch';
      this.warn(page, isScratch);
    }
    this.pages.receive(page, this.state === 'alive' ? frame : undefined);
  }

  private warn(page: Address, isScratch: boolean): void {
    const pid = this.guest.processes.pid(this.proc);
    const address = `0x${page.toString(16)}`;
    const message = isScratch
      ? `no probe in pid ${pid} will fire: the tracer needs the addresses from ${address}, which are in use`
      : `the probes in pid ${pid}'s page at ${address} will not fire: it is unmapped or shared`;
    for (const listener of this.guest.warningListeners) listener(`${message}, or memory is short`);
  }

  /** Returns whether a probe trap of the running thread, which is in this space, is ours. */
  trap(cpu: Cpu, thread: Address): boolean {
    const { memory } = this.guest;
    const pc = cpu.pc;
    const site = this.siteAt(pc);
    if (!site) return this.finish(cpu, thread);
    const fired = thread + this.layout.thread.fired;
    if (memory.long(fired) === pc) {
      memory.setLong(fired, 0);
      site.proceed(cpu);
    } else {
      site.arrive(cpu);
    }
    return true;
  }

  private finish(cpu: Cpu, thread: Address): boolean {
    const site = this.stepping[this.guest.machine.currentCpu];
    const copy = this.guest.memory.long(thread + this.layout.thread.copy);
    if (site?.finishOffset === undefined || cpu.pc !== copy + site.finishOffset) return false;
    site.finish(cpu);
    return true;
  }

  /** Leaves the kernel what it needs to show the program its own addresses, should the copy trap or be interrupted. */
  enterCopy(site: Site, next: Address): Address {
    const { memory, context } = this.guest;
    const field = this.layout.thread;
    const thread = context.thread();
    const copy = (this.scratch as Scratch).copyOf(site);
    memory.setLong(thread + field.copy, copy);
    memory.setLong(thread + field.pc, site.address);
    memory.setLong(thread + field.next, next);
    this.stepping[context.cpu] = site;
    return copy;
  }
}
