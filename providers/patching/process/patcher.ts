/** Patches one address space: one run of a program, with its libraries. kernel/trace/pid_text.c is the other half. */
import { hex } from '../../../dtrace/dif/hex.js';
import { readAddress } from '../../../emulator/address.js';
import type { Address, Cpu } from '../../../emulator/cpu.js';
import { Line } from '../../../emulator/machine.js';
import type { ObjectFile } from '../../../images/elf/object-file.js';
import type { ModuleMap } from '../../../kernel/model/executables.js';
import type { Guest } from '../../../kernel/model/guest.js';
import { readAreas } from '../../../kernel/model/mappings.js';
import type { Analysis } from '../analysis.js';
import { type Region, within } from '../code.js';
import { CONVENTIONS } from '../function-firing.js';
import type { Hook } from '../hooks.js';
import { Patcher } from '../patcher.js';
import type { Site } from '../site.js';
import type { PidLayout } from './layout.js';
import { type Edit, type Frame, ProcessPages } from './pages.js';
import { type Attachment, Placement, type Undo } from './placement.js';
import { isInReach, placeForLibrary, placeForProgram, Scratch } from './scratch.js';

const WORD = 8;

export class ProcessPatcher extends Patcher {
  readonly pages: ProcessPages;
  private readonly attachments = new Map<ObjectFile, Set<Attachment>>();
  /** Of the modules that have, or once had, any attachment. */
  private placements: readonly Placement[] = [];
  private modules: ModuleMap | undefined;
  private readonly scratches: Scratch[] = [];
  /** By CPU: the site whose copy it entered last. */
  private readonly stepping: (Site | undefined)[];
  private readonly firstPid: number;
  private readonly laterPids = new Set<number>();
  /** By stack pointer: the address of an instruction whose probes fired before a signal handler diverted the thread. */
  private readonly diverted = new Map<Address, Address>();
  private isGone = false;

  constructor(
    private readonly guest: Guest,
    private readonly layout: PidLayout,
    private readonly analysisOf: (file: ObjectFile) => Analysis,
    /** A `struct proc` that runs in the space, the `struct address_space`, and the number that it is marked with. */
    private current: Address,
    private readonly space: Address,
    private readonly number: number,
  ) {
    super(guest.cpu.architecture, guest.machine.memory);
    this.stepping = guest.cpus.map(() => undefined);
    this.firstPid = guest.processes.pid(current);
    this.pages = new ProcessPages(guest, () => {
      guest.memory.setInt(space + layout.space.wanted, 1);
      // If any of its threads is running at this moment, an interrupt brings that into the kernel.
      for (const { cpu } of guest.cpus) guest.machine.raise(Line.tracer, cpu);
    });
  }

  /** A `struct proc` that runs in the space, as long as it `exists`. */
  get proc(): Address {
    return this.current;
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
    if (this.isGone) return false;
    if (this.runsHere(this.current)) return true;
    // After a vfork, two processes share the space.
    const other = this.guest.processes.list().find(({ address }) => this.runsHere(address));
    if (other) this.current = other.address;
    else this.isGone = true;
    return other !== undefined;
  }

  private runsHere(proc: Address): boolean {
    const { memory } = this.guest;
    const { layout, space } = this;
    return memory.long(proc + layout.procSpace) === space && memory.int(space + layout.space.tracer) === this.number;
  }

  /** True the first time that it is asked about each process but the one that the patcher was made for. */
  isNewcomer(pid: number): boolean {
    return pid !== this.firstPid && this.laterPids.size < this.laterPids.add(pid).size;
  }

  attach(attachment: Attachment): Undo {
    const { file } = attachment;
    this.followModules();
    const others = this.attachments.get(file) ?? new Set();
    this.attachments.set(file, others.add(attachment));
    if (this.exists) for (const placement of this.placementsOf(file)) place(attachment, placement);
    return () => {
      this.followModules();
      others.delete(attachment);
      for (const { placed } of this.placements) {
        placed.get(attachment)?.();
        placed.delete(attachment);
      }
    };
  }

  /** Forgets the libraries that have been unloaded, whose traps went with their pages, and patches the new ones. */
  followModules(): void {
    const modules = this.exists ? this.guest.executables.mapOf(this.current) : undefined;
    if (!modules || modules === this.modules) return;
    this.modules = modules;
    const gone = this.placements.filter(({ module }) => !modules.modules.includes(module));
    this.placements = this.placements.filter((placement) => !gone.includes(placement));
    for (const placement of gone) {
      placement.isLoaded = false;
      this.forget(placement.module);
      this.pages.forget(placement.module);
    }
    for (const [file, attachments] of this.attachments) {
      for (const placement of this.placementsOf(file)) {
        for (const attachment of attachments) if (!placement.placed.has(attachment)) place(attachment, placement);
      }
    }
  }

  private placementsOf(file: ObjectFile): Placement[] {
    for (const module of this.modules?.modules ?? []) {
      if (module.file !== file || this.placements.some((placement) => placement.module === module)) continue;
      this.placements = [...this.placements, new Placement(module, this.analysisOf(file))];
    }
    return this.placements.filter(({ module }) => module.file === file);
  }

  placementAt(address: Address): Placement | undefined {
    const { placements } = this;
    for (let i = 0; i < placements.length; i++) if (within(placements[i].module, address)) return placements[i];
    return undefined;
  }

  /** For an attachment that is being placed. */
  hook(hooks: readonly Hook[]): Undo {
    this.add(hooks);
    return () => this.remove(hooks);
  }

  change(edit: Edit): void {
    if (this.exists) this.pages.change(edit);
  }

  protected regionAt(address: Address): Region | undefined {
    return this.placementAt(address)?.regionAt(address);
  }

  protected update(site: Site): void {
    this.change(site);
    if (!site.isPatched) for (const [sp, pc] of this.diverted) if (pc === site.address) this.diverted.delete(sp);
  }

  protected admit({ address }: Site): void {
    const placement = this.placementAt(address) as Placement;
    placement.scratch ??=
      this.scratches.find(({ range }) => isInReach(range, placement.module)) ?? this.addScratch(placement);
  }

  /** Its pages are asked for before those of the code, so they are there before any trap is. */
  private addScratch({ module }: Placement): Scratch {
    const { guest, layout, scratches } = this;
    const taken = () => [...readAreas(guest.layout, guest.memory, this.space), ...scratches.map(({ range }) => range)];
    const range =
      module === this.modules?.executable
        ? placeForProgram(module, layout.scratchSize)
        : placeForLibrary(module, layout.scratchSize, taken());
    const scratch = new Scratch(range, this.pages, guest.machine, !guest.sabotage.has('cpu-sync'));
    if (scratches.length === layout.scratchCount || !isInReach(range, module)) {
      scratch.isMissing = true;
      this.warn(`no probe in ${module.name} of pid ${this.pid} will fire: there is no room near it for the tracer`);
      return scratch;
    }
    guest.memory.setLong(this.space + layout.space.scratch + WORD * scratches.length, range.start);
    scratches.push(scratch);
    for (let page = range.start; page < range.end; page += guest.cpu.pageSize) this.pages.want(page);
    return scratch;
  }

  /** The kernel hands over a page that was wanted. Code for which it cannot provide scratch space is never patched. */
  receive(page: Address, frame: Frame | undefined): void {
    const own = this.scratches.find(({ range }) => within(range, page));
    const scratch =
      own ?? this.placementAt(page + this.guest.cpu.pageSize - 1)?.scratch ?? this.placementAt(page)?.scratch;
    if (!frame && !scratch?.isMissing) {
      const address = hex(page);
      const message = own
        ? `no probe in pid ${this.pid} will fire: the tracer needs the addresses from ${address}, which are in use`
        : `the probes in pid ${this.pid}'s page at ${address} will not fire: it is unmapped or shared`;
      this.warn(`${message}, or memory is short`);
      if (own) own.isMissing = true;
    }
    this.pages.receive(page, scratch?.isMissing ? undefined : frame);
  }

  private get pid(): number {
    return this.guest.processes.pid(this.current);
  }

  warn(message: string): void {
    for (const listener of this.guest.warningListeners) listener(message);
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
    } else if (this.diverted.size > 0 && this.takeDiverted(cpu)) {
      site.proceed(cpu);
    } else {
      site.arrive(cpu);
    }
    return true;
  }

  /** The running thread is about to leave a signal handler for a function that will return to `pc`. */
  noteDiverted(pc: Address): void {
    const { frames, context, registers } = this.guest;
    const sp = new Int32Array(2);
    frames.register(context.userFrame() as Address, registers.R_SP, sp, 0);
    if (this.siteAt(pc)) this.diverted.set(readAddress(sp, 0) + WORD, pc);
  }

  private takeDiverted(cpu: Cpu): boolean {
    const sp = cpu.address(CONVENTIONS[cpu.architecture].stackPointer);
    return this.diverted.get(sp) === cpu.pc && this.diverted.delete(sp);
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
    const scratch = this.placementAt(site.address)?.scratch;
    // Another CPU has unloaded the library during the firing. The thread finds that out as it would have untraced.
    if (!scratch) return site.address;
    const field = this.layout.thread;
    const thread = context.thread();
    const copy = scratch.copyOf(site);
    memory.setLong(thread + field.copy, copy);
    memory.setLong(thread + field.pc, site.address);
    memory.setLong(thread + field.next, next);
    this.stepping[context.cpu] = site;
    return copy;
  }
}

function place(attachment: Attachment, placement: Placement): void {
  placement.placed.set(attachment, attachment.place(placement));
}
