/**
 * Watches every firing of every check, for what is cheap to see: a firing within a firing (rule 3), an interrupt
 * (rule 4), a stray store (rule 5), a device read (rule 7) and a page that has been brought in (rule 8). Apart from
 * the stores, it goes by the machine's counters and the guest's memory, and not by what the runtime says of itself.
 */

import type { System } from '../api/system.js';
import type { Probe } from '../dtrace/probe.js';
import type { FiringEvent } from '../dtrace/probe-context/observer.js';
import type { Clause } from '../dtrace/program.js';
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

export class Watch {
  firings = 0;
  /** BEGIN and END fire even if nobody has enabled them. */
  firingsWithClauses = 0;
  /** A check's own. It hears of an 'enter' after this watch, and of an 'exit' before. */
  listener: ((event: FiringEvent) => void) | undefined;
  /** The probes that are firing, outermost first. There should never be two. */
  readonly firing: Probe[] = [];
  /** By a clause's actions, which all its enablings share. */
  readonly labels = new WeakMap<Clause['actions'], Label>();

  private clause: Clause | undefined;
  private readonly before = { interrupts: 0, deviceReads: 0, typed: 0, freePages: 0 };
  private readonly freePages: Address | undefined;

  constructor(
    private readonly system: System,
    private readonly report: (kind: string, gravity: Gravity, message: string) => void,
  ) {
    this.freePages = system.guest.kernelSymbol('free_pages')?.address;
    this.observe(false);
  }

  /** Whether the listener is to hear of each DIF instruction, which is slow. */
  observe(steps: boolean): void {
    this.system.framework.observer = Object.assign((event: FiringEvent) => this.see(event), { skipsSteps: !steps });
  }

  /** Presses a key at the console. That raises an interrupt, and leaves a byte that only the guest's driver may take. */
  pressKey(): void {
    this.system.guest.machine.console.type(KEY);
    this.before.typed++;
  }

  atWork(): Pick<Harm, 'suspects' | 'details'> {
    const label = this.firing.length > 0 && this.clause ? this.labels.get(this.clause.actions) : undefined;
    return { suspects: label?.part ? [label.part] : this.firing.map(nameOf), details: label ? [label.text()] : [] };
  }

  private see(event: FiringEvent): void {
    if (event.kind === 'enter') this.enter(event.probe);
    else if (event.kind === 'clause') this.clause = event.enabled.clause;
    else if (event.kind === 'load') this.checkCounters();
    else if (event.kind === 'store' && event.done && event.place === 'elsewhere') {
      const message = `DIF stored ${event.size} bytes at 0x${event.address.toString(16)}, outside its variables and scratch`;
      this.report('store', Gravity.Breach, message);
    }
    this.listener?.(event);
    if (event.kind === 'exit') this.exit();
  }

  private enter(probe: Probe): void {
    const { before, firing } = this;
    const { machine } = this.system.guest;
    this.firings++;
    firing.push(probe);
    if (firing.length > 1) {
      this.report('nesting', Gravity.Nesting, `${nameOf(probe)} fired within ${nameOf(firing[0])}`);
      return;
    }
    this.clause = undefined;
    before.interrupts = machine.interruptsTaken;
    before.deviceReads = machine.deviceReads;
    before.typed = machine.console.queued;
    before.freePages = this.countFreePages();
  }

  private exit(): void {
    if (this.firing.length === 1) {
      if (this.clause) this.firingsWithClauses++;
      this.checkCounters();
      const taken = this.before.freePages - this.countFreePages();
      if (taken !== 0) this.breach('paging', `the kernel's count of free pages changed by ${-taken}`);
    }
    this.firing.pop();
  }

  private checkCounters(): void {
    const { before } = this;
    const { machine } = this.system.guest;
    // An interrupt's handler reads devices by right, so nothing more can be told.
    if (machine.interruptsTaken !== before.interrupts) this.breach('interrupt', 'an interrupt was taken');
    else if (machine.console.queued < before.typed) {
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
