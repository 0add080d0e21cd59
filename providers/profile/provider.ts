/**
 * Probes that fire at a fixed rate: profile-997 and tick-1s. The provider sets the timer's profile channel, the guest
 * takes the interrupt like any other, and a static probe in its handler hands over the interrupted registers. So code
 * that runs with interrupts masked is never sampled, as on real hardware: its time is seen where it unmasks them.
 * A profile probe fires on every CPU, and a tick probe on CPU 0.
 */

import { matchesProbe } from '../../dtrace/glob.js';
import { readRate } from '../../dtrace/option-syntax.js';
import type {
  FrameworkProvider,
  Probe,
  ProbeDescription,
  ProbeRegistry,
  ProviderAttributes,
  WithheldProbe,
} from '../../dtrace/probe.js';
import { joinAddress, writeAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { EVOLVING, namedProbes } from '../attributes.js';
import type { Hook } from '../patching/hooks.js';
import { kernelPatcher } from '../patching/kernel-patcher.js';
import { OperandFiring } from '../sdt/operand.js';
import { type StaticSite, siteHook } from '../sdt/sites.js';

/** In nanoseconds. A faster probe could leave the guest no time for anything else. */
const SHORTEST_PERIOD = 200_000;
const MOST_PROBES = 1000;

/** These are always listed. Any other rate is made when a script names it. */
const LISTED = [
  ...[97, 199, 499, 997, 1999, 4001, 4999].map((rate) => `profile-${rate}`),
  ...[1, 10, 100, 500, 1000, 5000].map((rate) => `tick-${rate}`),
];

interface Cycle {
  readonly period: number;
  /** When it is next to fire, on each of the CPUs that it fires on. */
  readonly due: Float64Array;
}

/** arg0 is the pc if the kernel was interrupted, arg1 is the pc if a program was, and arg2 is how late the probe is. */
class ProfileFiring extends GuestFiring {
  late = 0;

  override argument(index: number, out: Int32Array, at: number): boolean {
    const pc = this.pc();
    if (index === (pc < 0 ? 0 : 1)) writeAddress(out, at, pc);
    else writeAddress(out, at, index === 2 ? this.late : 0);
    return true;
  }

  /** Time in a trampoline belongs to the function whose instruction it holds. */
  protected override pc(): Address {
    return kernelPatcher(this.guest.machine, this.guest.kernel).originOf(super.pc());
  }
}

function periodOf(name: string): number | undefined {
  const [, digits, unit] = /^(?:profile|tick)-(\d+)([a-z]*)$/i.exec(name) ?? [];
  return digits === undefined ? undefined : readRate(`${BigInt(digits)}${unit}`);
}

export class ProfileProvider implements FrameworkProvider<Cycle> {
  readonly name = 'profile';
  readonly attributes: ProviderAttributes = { ...namedProbes(EVOLVING), module: ['Unstable', 'Unstable', 'Unknown'] };
  private readonly names = new Set<string>();
  private readonly firings: OnePerCpu<ProfileFiring>;
  private readonly frame = new Int32Array(2);
  private hooks: Hook[] = [];
  private enabled: readonly Probe<Cycle>[] = [];

  constructor(
    private readonly sites: readonly StaticSite[],
    private readonly guest: Guest,
  ) {
    this.firings = guest.perCpu(() => new ProfileFiring(guest));
  }

  provide(description: ProbeDescription, registry: ProbeRegistry<Cycle>): void {
    for (const name of [...LISTED, description.name]) {
      const period = this.names.has(name) ? undefined : periodOf(name);
      if (period === undefined || this.refusal(period)) continue;
      this.names.add(name);
      const due = new Float64Array(/^tick/i.test(name) ? 1 : this.guest.cpus.length);
      registry.publish({ provider: this.name, module: '', function: '', name, site: { period, due } });
    }
  }

  withheld(description: ProbeDescription): readonly WithheldProbe[] {
    const { name } = description;
    const period = this.names.has(name) ? undefined : periodOf(name);
    const reason = period === undefined ? undefined : this.refusal(period);
    const probe = { provider: this.name, module: '', function: '', name };
    return reason && matchesProbe(description, probe) ? [{ ...probe, reason }] : [];
  }

  enable(probes: readonly Probe<Cycle>[]): void {
    const { guest } = this;
    if (this.enabled.length === 0) {
      const operands = guest.perCpu(() => new OperandFiring(guest));
      this.hooks = this.sites.map((site) => siteHook(guest, site, operands, (firing) => this.interrupt(firing)));
      kernelPatcher(guest.machine, guest.kernel).add(this.hooks);
    }
    for (const { site } of probes) site.due.fill(guest.now() + site.period);
    this.enabled = [...this.enabled, ...probes];
    for (const { cpu } of this.guest.cpus) this.arm(cpu);
  }

  disable(probes: readonly Probe<Cycle>[]): void {
    this.enabled = this.enabled.filter((probe) => !probes.includes(probe));
    if (this.enabled.length === 0) kernelPatcher(this.guest.machine, this.guest.kernel).remove(this.hooks);
    for (const { cpu } of this.guest.cpus) this.arm(cpu);
  }

  private refusal(period: number): string | undefined {
    if (period < SHORTEST_PERIOD) return `its rate must be above 0 and at most ${1e9 / SHORTEST_PERIOD} Hz`;
    return this.names.size < MOST_PROBES ? undefined : `there are ${MOST_PROBES} rates already`;
  }

  private interrupt(site: OperandFiring): void {
    const { frame, guest } = this;
    const { cpu } = guest.context;
    const firing = this.firings.current;
    const now = guest.now();
    if (site.argument(0, frame, 0)) firing.interrupted = joinAddress(frame[0], frame[1]);
    for (const probe of this.enabled) {
      const { due, period } = probe.site;
      if (cpu >= due.length || due[cpu] > now) continue;
      firing.late = now - due[cpu];
      probe.fire(guest.context, firing);
      // Beats that have been missed are skipped, or a clause that takes longer than its period would starve the guest.
      due[cpu] += period * (Math.floor((guest.now() - due[cpu]) / period) + 1);
    }
    this.arm(cpu);
  }

  private arm(cpu: number): void {
    let next = Number.POSITIVE_INFINITY;
    for (const { site } of this.enabled) if (cpu < site.due.length) next = Math.min(next, site.due[cpu]);
    this.guest.machine.profileAlarms[cpu].set(next);
  }
}
