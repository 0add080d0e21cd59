/** Makes an outside provider into one that the framework can register, and puts its name on whatever it throws. */
import { formatProbeName, matchesGlob, matchesProbe } from '../../dtrace/glob.js';
import {
  type FrameworkProvider,
  type Probe,
  type ProbeDescription,
  type ProbeName,
  type ProbeRegistry,
  ProviderError,
  type WithheldProbe,
} from '../../dtrace/probe.js';
import type { Sabotage } from '../../dtrace/safeguards.js';
import type { Address } from '../../emulator/cpu.js';
import { GuestStopped } from '../../kernel/model/failure.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { namedProbes, PRIVATE_ISA } from '../../providers/attributes.js';
import { LATER_PROVIDERS } from '../../providers/index.js';
import { matchModules } from '../../providers/patching/process/module.js';
import type { ProcessPatcher } from '../../providers/patching/process/patcher.js';
import { StandingRequests } from '../../providers/patching/process/standing.js';
import { tracedProcesses } from '../../providers/patching/process/traced.js';
import type { ProbeDefinition, Provider } from './interface.js';
import { kernelFacade, type Supervisor } from './kernel.js';
import { programFacade } from './program.js';

/** What a probe description can spell without a pattern. */
const NAME_PART = /^[\w.+-]*$/;

interface Site {
  readonly definition: ProbeDefinition;
  /** Undefined for a probe in the kernel. */
  readonly pid: number | undefined;
}

class ListedFiring extends GuestFiring {
  values: readonly bigint[] = [];

  override argument(index: number, out: Int32Array, at: number): boolean {
    const value = this.values[index] ?? 0n;
    out[at] = Number(BigInt.asIntN(32, value));
    out[at + 1] = Number(BigInt.asIntN(32, value >> 32n));
    return true;
  }
}

export class ProviderAdapter implements FrameworkProvider<Site>, Supervisor {
  readonly name: string;
  readonly attributes = namedProbes(PRIVATE_ISA);
  readonly precedes = LATER_PROVIDERS;

  /** Is told of each change that one of the provider's hooks makes to the guest's memory. */
  onWriteInHook: ((address: Address) => void) | undefined;

  private readonly refused: WithheldProbe[] = [];
  private readonly undoers = new Map<Probe<Site>, () => void>();
  private readonly firings: OnePerCpu<ListedFiring>;
  private readonly standing: StandingRequests;
  /** For each run of a program, the processes and files that the provider has been asked about. */
  private readonly listed = new WeakMap<ProcessPatcher, Set<string>>();
  private published = false;
  private hooksRunning = 0;

  constructor(
    private readonly provider: Provider,
    private readonly guest: Guest,
    private readonly sabotage: Sabotage,
  ) {
    this.name = provider.name;
    this.standing = new StandingRequests(guest);
    this.firings = guest.perCpu(() => new ListedFiring(guest));
  }

  provide(description: ProbeDescription, registry: ProbeRegistry<Site>): void {
    const { provider, guest } = this;
    if (provider.probes && !this.published && matchesGlob(description.provider, this.name)) {
      const definitions = this.list(() => provider.probes?.(kernelFacade(guest, this.sabotage, this)));
      this.published = true;
      this.publish(definitions, { provider: this.name, module: guest.kernelModule }, undefined, registry);
    }
    // As with pid, the name must be spelled out: a pattern would have to open every process.
    if (!provider.programProbes || !description.provider.startsWith(this.name) || description.provider === this.name)
      return;
    for (const { address } of guest.processes.list()) this.provideIn(address, description, registry);
    this.standing.add(description, (proc) => this.provideIn(proc, description, registry));
  }

  private provideIn(proc: Address, description: ProbeDescription, registry: ProbeRegistry<Site>): void {
    const { guest } = this;
    const pid = guest.processes.pid(proc);
    const provider = `${this.name}${pid}`;
    if (!matchesGlob(description.provider, provider)) return;
    for (const { file, names } of matchModules(guest, proc, description)) {
      const where = { pid, patcher: tracedProcesses(guest).patcherOf(proc), file };
      const lists = this.listed.get(where.patcher) ?? new Set<string>();
      const key = `${pid} ${file.path}`;
      if (lists.has(key)) continue;
      const definitions = this.list(() => this.provider.programProbes?.(programFacade(guest, where, this)));
      this.listed.set(where.patcher, lists.add(key));
      this.publish(definitions, { provider, ...names }, pid, registry);
    }
  }

  private list(ask: () => Iterable<ProbeDefinition> | undefined): ProbeDefinition[] {
    return this.blaming('listing its probes', () => {
      const listed = [...(ask() as Iterable<ProbeDefinition>)];
      checkDefinitions(listed);
      return listed;
    });
  }

  private publish(
    definitions: readonly ProbeDefinition[],
    where: Omit<ProbeName, 'function' | 'name'>,
    pid: number | undefined,
    registry: ProbeRegistry<Site>,
  ): void {
    for (const definition of definitions) {
      const { function: inFunction = '', name, types = [], withheld } = definition;
      const probe = { ...where, function: inFunction, name };
      const typed = () => types.map((type) => (typeof type === 'string' ? { native: type } : type));
      if (withheld) this.refused.push({ ...probe, reason: withheld });
      else registry.publish({ ...probe, site: { definition, pid }, arguments: typed });
    }
  }

  processOf({ site }: Probe<Site>): number | undefined {
    return site.pid;
  }

  withheld(description: ProbeDescription): readonly WithheldProbe[] {
    return this.refused.filter((probe) => matchesProbe(description, probe));
  }

  /** If any probe cannot be enabled, none is. */
  enable(probes: readonly Probe<Site>[]): void {
    try {
      for (const probe of probes) this.blaming(`enabling ${formatProbeName(probe)}`, () => this.enableOne(probe));
    } catch (error) {
      this.disable(probes);
      throw error;
    }
  }

  /** One that fails to be disabled does not keep the others enabled. */
  disable(probes: readonly Probe<Site>[]): void {
    const failures = [];
    for (const probe of probes) {
      const undo = this.undoers.get(probe);
      this.undoers.delete(probe);
      try {
        if (undo) this.blaming(`disabling ${formatProbeName(probe)}`, undo);
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  runHook(handler: () => void): void {
    this.hooksRunning++;
    try {
      this.blaming('running a hook', handler);
    } finally {
      this.hooksRunning--;
    }
  }

  wrote(address: Address): void {
    if (this.hooksRunning > 0) this.onWriteInHook?.(address);
  }

  requireHook(what: string): void {
    if (this.hooksRunning === 0) throw new Error(`${what}() may be called only from a hook`);
  }

  private enableOne(probe: Probe<Site>): void {
    const undo = probe.site.definition.enable((...values) => {
      this.requireHook('fire');
      const firing = this.firings.current;
      // A load that failed gives undefined, which is too easily passed on to be worth ending the run for.
      firing.values = values.map((value) => BigInt(value ?? 0));
      probe.fire(this.guest.context, firing);
    });
    if (typeof undo !== 'function') throw new TypeError('enable() must return the function that disables the probe');
    this.undoers.set(probe, undo);
  }

  private blaming<T>(activity: string, action: () => T): T {
    try {
      return action();
    } catch (error) {
      // These have only passed through the provider's code, on their way out of probe context.
      if (error instanceof GuestStopped || error instanceof ProviderError) throw error;
      const reason = error instanceof Error ? error.message : String(error);
      throw new ProviderError(`provider ${this.name} failed while ${activity}: ${reason}`);
    }
  }
}

function checkDefinitions(definitions: readonly ProbeDefinition[]): void {
  const seen = new Set<string>();
  for (const { function: inFunction = '', name, withheld, enable } of definitions) {
    const both = `${inFunction}:${name}`;
    if (typeof name !== 'string' || name === '' || !NAME_PART.test(name) || !NAME_PART.test(inFunction)) {
      throw new TypeError(`'${both}' is not a function and a name: use letters, digits and _ . + -`);
    }
    if (seen.has(both)) throw new TypeError(`it has two probes called ${both}`);
    if (!withheld && typeof enable !== 'function') throw new TypeError(`${both} has no enable()`);
    seen.add(both);
  }
}
