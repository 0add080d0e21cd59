/**
 * Statically defined tracing: proc, sched, io, and every other provider that the kernel's source names in a
 * DTRACE_PROBE. Each site is a nop, which becomes a trap while its probe is enabled.
 */
import { matchesProbe } from '../../dtrace/glob.js';
import type {
  FrameworkProvider,
  Probe,
  ProbeDescription,
  ProbeRegistry,
  ProviderAttributes,
  WithheldProbe,
} from '../../dtrace/probe.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { EVOLVING_ISA, namedProbes, PRIVATE_ISA } from '../attributes.js';
import { EnabledProbes } from '../patching/enabled.js';
import { kernelPatcher } from '../patching/kernel-patcher.js';
import { OperandFiring, parseOperands } from './operand.js';
import { type StaticSite, siteHook } from './sites.js';
import { DORMANT_PROBES, isStable, probeArguments } from './stable.js';

/** The compiler may copy a probe, so one probe can have several sites in its function. */
type Sites = StaticSite[];

export class StaticProvider implements FrameworkProvider<Sites> {
  readonly attributes: ProviderAttributes;
  private readonly firings: OnePerCpu<OperandFiring>;
  private readonly enabled = new EnabledProbes<Sites>();
  private readonly refused: WithheldProbe[] = [];
  private published = false;

  constructor(
    readonly name: string,
    private readonly sites: readonly StaticSite[],
    private readonly guest: Guest,
    /** Rule 1: why no probe may be at this address, if there is a reason. */
    private readonly unsafeContext: (address: number) => string | undefined,
  ) {
    this.attributes = { ...namedProbes(isStable(name) ? EVOLVING_ISA : PRIVATE_ISA), provider: EVOLVING_ISA };
    this.firings = guest.perCpu(() => new OperandFiring(guest));
  }

  provide(_description: ProbeDescription, registry: ProbeRegistry<Sites>): void {
    if (this.published) return;
    this.published = true;

    const { kernel, kernelModule, cpu } = this.guest;
    const probes = new Map<string, Sites>();
    for (const site of this.sites) {
      const inFunction = kernel.symbols.byAddress(site.address)?.name ?? '';
      const name = { provider: this.name, module: kernelModule, function: inFunction, name: site.name };
      const understood = parseOperands(site.operands, cpu.architecture, kernel.symbols) !== undefined;
      const reason = understood ? this.unsafeContext(site.address) : `its operands are unknown: ${site.operands}`;
      const key = `${inFunction}:${site.name}`;
      if (reason) this.refused.push({ ...name, reason });
      else if (probes.has(key)) probes.get(key)?.push(site);
      else probes.set(key, registry.publish({ ...name, site: [site], arguments: () => probeArguments(site) }).site);
    }
    for (const name of Object.hasOwn(DORMANT_PROBES, this.name) ? DORMANT_PROBES[this.name] : []) {
      if (this.sites.some((site) => site.name === name)) continue;
      const probe = { provider: this.name, module: kernelModule, function: '', name };
      registry.publish({ ...probe, site: [], arguments: () => probeArguments(this.sites[0]) });
    }
  }

  withheld(description: ProbeDescription): readonly WithheldProbe[] {
    return this.refused.filter((probe) => matchesProbe(description, probe));
  }

  enable(probes: readonly Probe<Sites>[]): void {
    const { guest, firings } = this;
    this.enabled.enable(
      probes,
      () => kernelPatcher(guest.machine, guest.kernel),
      (probe) =>
        probe.site.map((site) => siteHook(guest, site, firings, (firing) => probe.fire(guest.context, firing))),
    );
  }

  disable(probes: readonly Probe<Sites>[]): void {
    this.enabled.disable(probes);
  }
}
