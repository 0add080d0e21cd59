/**
 * A fresh machine under test. The rig collects the harms that a check sees, stops the guest at the first, and turns
 * whatever else ends the run (a panic, a hang, an exception in a provider or in dtlab) into a harm as well.
 */

import { bootSystem } from '../api/boot.js';
import { type BootOptions, completeBootOptions } from '../api/boot-options.js';
import { isExpected } from '../api/errors.js';
import type { System } from '../api/system.js';
import { CorruptRecordError } from '../dtrace/runtime/interface.js';
import type { Entry } from '../images/entries.js';
import { GuestStopped } from '../kernel/model/failure.js';
import type { Guest } from '../kernel/model/guest.js';
import { type Finding, Gravity, type Harm, type Scenario, type Selection } from './check.js';
import { Watch } from './watch.js';

/** In nanoseconds of guest time, for a check that sets no limit of its own. */
const DEFAULT_PATIENCE = 5e9;

/** Ends every wait, once there is nothing more to be learned from the machine. */
class Harmed extends Error {}

export interface RigOptions {
  readonly only?: Selection;
  /** In place of the user's. */
  readonly boot?: BootOptions;
  readonly files?: readonly Entry[];
}

export class Rig {
  readonly guest: Guest;
  readonly watch: Watch;
  readonly parts = new Set<string>();
  readonly figures: Record<string, number> = {};
  readonly notes: string[] = [];
  /** What the providers have told the user, such as that a probe will not fire. */
  readonly warnings: string[] = [];
  /** Each is called whenever the machine has stopped, and at the end. */
  readonly chores = new Set<() => void>();
  skipped: string | undefined;
  /** The guest time by which the guest must be taken to have hung. */
  deadline: () => number;

  private readonly harms = new Map<string, Harm>();

  /** Throws if the machine cannot be booted at all. */
  static async run(setup: Scenario, options: RigOptions, body: (rig: Rig) => Promise<void>): Promise<Finding> {
    const boot = { ...setup.boot, ...options.boot };
    const programs = [...setup.commands, ...setup.background].map(([program]) => program);
    const system = await bootSystem(boot, programs, options.files);
    try {
      const rig = new Rig(system, completeBootOptions(boot).probeCost, options.only);
      await body(rig).catch((error) => rig.reportError(error));
      rig.doChores();
      const { figures, notes, skipped } = rig;
      const harms = [...rig.harms.values()].sort((a, b) => b.gravity - a.gravity);
      return { harms, parts: [...rig.parts], figures, notes, skipped };
    } finally {
      system.close();
    }
  }

  private constructor(
    readonly system: System,
    readonly probeCost: number,
    private readonly only: Selection,
  ) {
    const { guest, driver } = system;
    this.guest = guest;
    guest.warningListeners.add((message) => this.warnings.push(message));
    this.watch = new Watch(system, (kind, gravity, message) => this.report(kind, gravity, message));
    const limit = guest.now() + DEFAULT_PATIENCE;
    this.deadline = () => limit;

    const { onStop } = driver;
    driver.onStop = () => {
      onStop?.();
      if (driver.failure) this.reportError(driver.failure);
      this.doChores();
      if (!this.harmed && guest.now() > this.deadline()) this.reportHang();
      if (this.harmed) driver.fail(new Harmed());
    };
  }

  get harmed(): boolean {
    return this.harms.size > 0;
  }

  /** Whether a part is to be switched on in this run. */
  admits(part: string): boolean {
    if (this.only && !this.only.has(part)) return false;
    this.parts.add(part);
    return true;
  }

  count(figure: string, amount = 1): void {
    this.figures[figure] = (this.figures[figure] ?? 0) + amount;
  }

  /** Only the first harm of each kind is kept. The firing that is under way goes on to its end, for all to see. */
  report(kind: string, gravity: Gravity, message: string, more: Partial<Harm> = {}): void {
    if (this.harms.has(kind)) return;
    const { suspects, details } = this.watch.atWork();
    this.harms.set(kind, { gravity, message, suspects, ...more, details: [...(more.details ?? []), ...details] });
    this.guest.machine.requestStop();
  }

  /** For a check that has just done something to a stopped machine. */
  stopIfHarmed(): void {
    if (this.harmed) throw new Harmed();
  }

  /** Nanoseconds that the guest has spent on its own instructions: not idle, in probe context or delayed. */
  get worked(): number {
    return this.guest.machine.workingTime;
  }

  /** Runs the guest until it has worked for about so long, or until `done`. */
  async work(nanoseconds: number, done: () => boolean): Promise<void> {
    const end = this.worked + nanoseconds;
    while (this.worked < end && !done()) {
      const deadline = this.guest.now() + Math.ceil(Math.max(end - this.worked, nanoseconds / 2));
      await this.system.driver.until({ ready: done, deadline });
    }
  }

  /** Lets guest time pass in which the guest does nothing, as it does in probe context. */
  delay(nanoseconds: number): void {
    this.guest.machine.charge(nanoseconds);
  }

  private doChores(): void {
    try {
      for (const chore of this.chores) chore();
    } catch (error) {
      this.reportError(error);
    }
  }

  private reportHang(): void {
    const { cpu } = this.guest;
    const place = cpu.userMode ? 'a program' : (this.guest.kernelSymbolAt(cpu.pc)?.name ?? 'the kernel');
    const seconds = (this.guest.now() / 1e9).toFixed(2);
    this.report('end', Gravity.Damage, `the workload had not ended after ${seconds} s; the guest was in ${place}`);
  }

  private reportError(error: unknown): void {
    if (error instanceof Harmed) return;
    if (error instanceof GuestStopped) {
      const details = error.backtrace.length > 0 ? [error.backtrace.join('\n')] : [];
      this.report('end', Gravity.Damage, error.message, { details });
    } else if (error instanceof CorruptRecordError) {
      this.report('record', Gravity.Damage, error.message);
    } else if (isExpected(error)) {
      this.report('end', Gravity.Damage, error.message);
    } else {
      const details = error instanceof Error && error.stack ? [error.stack] : [];
      this.report('end', Gravity.Damage, `tracing threw an exception on the host: ${error}`, { details });
    }
  }
}
