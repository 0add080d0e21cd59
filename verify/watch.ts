/**
 * Watches every firing of every check, for what is cheap to see: a firing within a firing (rule 3), an interrupt
 * (rule 4), a stray store (rule 5), a device read (rule 7) and a page that has been brought in (rule 8). It goes by
 * the machine's counters, the guest's memory and where the regions lie, and not by what a guard says of itself.
 */

import type { System } from '../api/system.js';
import { hex } from '../dtrace/dif/hex.js';
import type { Probe } from '../dtrace/probe.js';
import type { FiringEvent } from '../dtrace/probe-context/observer.js';
import type { TracingSpace } from '../dtrace/probe-context/space.js';
import type { Clause } from '../dtrace/program.js';
import { TRACING_SPACE_HIGH } from '../dtrace/target.js';
import type { Address } from '../emulator/cpu.js';
import { Gravity, type Harm } from './check.js';
import { nameOf } from './names.js';

/** What to tell of a clause that was running when harm was done. */
export interface Label {
  text(): string;
  /** If it is the clause that can be left out, and not its probe. */
  readonly part?: string;
}

const KEY = Uint8Array.of(0x2e);

/** What is known of one CPU's firing. */
class CpuWatch {
  /** The probes that are firing, outermost first. There should never be two. */
  readonly firing: Probe[] = [];
  clause: Clause | undefined;
  readonly before = { interrupts: 0, deviceReads: 0, typed: 0, freePages: 0, othersTime: 0 };
}

export class Watch {
  firings = 0;
  /** BEGIN and END fire even if nobody has enabled them. */
  firingsWithClauses = 0;
  readonly fired = new Set<Probe>();
  /** A check's own. It hears of an 'enter' after this watch, and of an 'exit' before. */
  listener: ((event: FiringEvent) => void) | undefined;
  /** What to suspect of any harm, in a check whose parts are not probes. */
  part: string | undefined;
  /** By a clause's actions, which all its enablings share. */
  readonly labels = new WeakMap<Clause['actions'], Label>();
  readonly spaces = new WeakMap<Clause['actions'], TracingSpace>();

  private readonly cpus: readonly CpuWatch[];
  private readonly freePages: Address | undefined;

  constructor(
    private readonly system: System,
    private readonly report: (kind: string, gravity: Gravity, message: string) => void,
  ) {
    this.cpus = system.guest.cpus.map(() => new CpuWatch());
    this.freePages = system.guest.kernelSymbol('free_pages')?.address;
    this.observe(false);
  }

  /** The probes that are firing on the CPU whose turn it is, outermost first. */
  get firing(): readonly Probe[] {
    return this.own.firing;
  }

  /** It grows whenever another CPU runs, after which a change to what all of them share proves nothing. */
  get othersTime(): number {
    const { machine } = this.system.guest;
    let time = 0;
    for (let cpu = 0; cpu < machine.cpuCount; cpu++) if (cpu !== machine.currentCpu) time += machine.timeOf(cpu);
    return time;
  }

  /** Whether the listener is to hear of each DIF instruction, which is slow. */
  observe(steps: boolean): void {
    this.system.framework.observer = Object.assign((event: FiringEvent) => this.see(event), { skipsSteps: !steps });
  }

  /** Presses a key at the console. That raises an interrupt, and leaves a byte that only the guest's driver may take. */
  pressKey(): void {
    this.system.guest.machine.console.type(KEY);
    this.own.before.typed++;
  }

  atWork(): Pick<Harm, 'suspects' | 'details'> {
    const { firing, clause } = this.own;
    const label = firing.length > 0 && clause ? this.labels.get(clause.actions) : undefined;
    const part = label?.part ?? this.part;
    return { suspects: part ? [part] : firing.map(nameOf), details: label ? [label.text()] : [] };
  }

  private get own(): CpuWatch {
    return this.cpus[this.system.guest.machine.currentCpu];
  }

  private see(event: FiringEvent): void {
    if (event.kind === 'enter') this.enter(event.probe);
    else if (event.kind === 'clause') this.own.clause = event.enabled.clause;
    else if (event.kind === 'load') this.checkCounters();
    else if (event.kind === 'store' && event.done && event.place !== 'user') this.checkStore(event.address, event.size);
    this.listener?.(event);
    if (event.kind === 'exit') this.exit();
  }

  private enter(probe: Probe): void {
    const { before, firing } = this.own;
    const { machine } = this.system.guest;
    this.firings++;
    firing.push(probe);
    if (firing.length > 1) {
      this.report('nesting', Gravity.Nesting, `${nameOf(probe)} fired within ${nameOf(firing[0])}`);
      return;
    }
    this.own.clause = undefined;
    before.interrupts = machine.interruptsTaken;
    before.deviceReads = machine.deviceReads;
    before.typed = machine.console.queued;
    before.freePages = this.countFreePages();
    before.othersTime = this.othersTime;
  }

  private exit(): void {
    const { before, firing, clause } = this.own;
    if (firing.length === 1) {
      if (clause) this.firingsWithClauses++;
      if (clause) this.fired.add(firing[0]);
      this.checkCounters();
      const taken = before.freePages - this.countFreePages();
      if (taken !== 0 && this.ranAlone) this.breach('paging', `the kernel's count of free pages changed by ${-taken}`);
    }
    firing.pop();
  }

  private get ranAlone(): boolean {
    return this.othersTime === this.own.before.othersTime;
  }

  /** checks/bounds.ts tells one variable from the next. This knows only the regions. */
  private checkStore(address: bigint, size: number): void {
    const { clause } = this.own;
    const space = clause && this.spaces.get(clause.actions);
    if (!space) return;
    const offset = Number(address - (BigInt(TRACING_SPACE_HIGH >>> 0) << 32n));
    const regions = [space.cpus[this.system.guest.machine.currentCpu].scratch, space.dynamic, space.statics];
    if (regions.some(({ start, end }) => offset >= start && offset + size <= end)) return;
    const message = `DIF stored ${size} bytes at ${hex(address)}, outside its variables and scratch`;
    this.report('store', Gravity.Breach, message);
  }

  private checkCounters(): void {
    const { before } = this.own;
    const { machine } = this.system.guest;
    // An interrupt's handler reads devices by right, so nothing more can be told.
    if (machine.interruptsTaken !== before.interrupts) this.breach('interrupt', 'an interrupt was taken');
    else if (machine.console.queued < before.typed && this.ranAlone) {
      const message = `a byte typed at the console was lost: ${nameOf(this.firing[0])} took it from the device`;
      this.report('console', Gravity.Damage, message);
    } else if (machine.deviceReads !== before.deviceReads) this.breach('device', 'a device was read');
  }

  private breach(kind: string, what: string): void {
    this.report(kind, Gravity.Breach, `${what} in the probe context of ${nameOf(this.firing[0])}`);
  }

  private countFreePages(): number {
    return this.freePages === undefined ? 0 : this.system.guest.memory.long(this.freePages);
  }
}
