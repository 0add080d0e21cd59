/**
 * The DTrace framework of one guest. Providers publish probes to it, and consumers enable clauses on them.
 * All of this folder runs outside probe context, and prepares for it or reads what it left.
 *
 *   framework, catalog                which probes there are
 *   visibility                        which of them a consumer's privileges let it see
 *   consumer-state                    one consumer, from opening to closing
 *   tracing, space, variable-layout   setting memory aside
 *   plan, ecb, enablings              enabling a clause
 *   cpu-sync, cleaner                 waiting for the CPUs to leave probe context
 *   records, aggregation-entries      reading back
 */
import { type Credentials, ROOT } from '../privileges.js';
import {
  type FrameworkProvider,
  type Probe,
  type ProbeCatalog,
  type ProbeDescription,
  type ProbeRegistry,
  type ProviderAttributes,
  ProviderError,
  type WithheldProbe,
} from '../probe.js';
import type { FiringObserver } from '../probe-context/observer.js';
import { type FiringHook, PerCpu } from '../probe-context/per-cpu.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Sabotage } from '../safeguards.js';
import type { Target } from '../target.js';
import { Catalog, type PublishedProbe } from './catalog.js';
import { type Host, OpenConsumer } from './consumer-state.js';
import { CpuSync } from './cpu-sync.js';
import type { Client, ConsumerState, ErrorRecord, TraceRecord } from './interface.js';
import { completeOptions } from './limits.js';
import { ownProvider } from './own-provider.js';
import { TracingState } from './tracing.js';
import { Visibility } from './visibility.js';

export interface FrameworkOptions {
  readonly sabotage?: Sabotage;
  /** Called in each firing as soon as interrupts are masked, to charge the guest for it. */
  readonly onFiring?: FiringHook;
}

export interface Inspection {
  readonly enabled: readonly Probe[];
  /** By CPU. */
  readonly firing: readonly (Probe | undefined)[];
  /** By consumer. Reading them throws a CorruptRecordError if a buffer has been damaged. */
  readonly unread: readonly Iterable<TraceRecord | ErrorRecord>[];
}

const EVERY_PROBE: ProbeDescription = { provider: '', module: '', function: '', name: '' };

export class Framework implements ProbeCatalog {
  private readonly sabotage: Sabotage;
  private readonly cpus: readonly PerCpu[];
  private readonly sync: CpuSync;
  private readonly catalog: Catalog;
  private readonly providers = new Map<FrameworkProvider, ProbeRegistry>();
  private readonly consumers = new Set<OpenConsumer>();
  /** The number of probes that the consumers have been offered. */
  private offered = 0;
  private providing = false;

  constructor(
    private readonly target: Target,
    { sabotage = new Set(), onFiring }: FrameworkOptions = {},
  ) {
    this.sabotage = sabotage;
    this.cpus = target.cpus.map((context) => new PerCpu(context, sabotage, onFiring));
    this.sync = new CpuSync(this.cpus, sabotage);
    this.catalog = new Catalog(this.cpus);
    this.register(ownProvider());
    this.provide(EVERY_PROBE);
  }

  /** Sees every firing step by step, while it is set. */
  get observer(): FiringObserver | undefined {
    return this.cpus[0].observer;
  }

  set observer(observer: FiringObserver | undefined) {
    for (const cpu of this.cpus) cpu.observer = observer;
  }

  /** A provider may keep the registry that `provide` is given, and publish more probes whenever the guest is still. */
  register<Site>(provider: FrameworkProvider<Site>): void {
    this.providers.set(provider, {
      publish: (definition) => {
        const probe = this.catalog.publish(definition, provider);
        if (!this.providing) this.offerNewProbes();
        return probe;
      },
    });
    this.refresh();
  }

  match(description: ProbeDescription): readonly Probe[] {
    this.provide(description);
    return this.catalog.match(description);
  }

  withheld(description: ProbeDescription): readonly WithheldProbe[] {
    return [...this.providers.keys()].flatMap((provider) => provider.withheld?.(description) ?? []);
  }

  hint(description: ProbeDescription): string | undefined {
    return [...this.providers.keys()]
      .map((provider) => provider.hint?.(description))
      .find((hint) => hint !== undefined);
  }

  attributes(probe: Probe): ProviderAttributes {
    return this.catalog.probes[probe.id - 1].owner.attributes;
  }

  /** The name of the provider that published it: "pid", where the probe's own says "pid123". */
  providerOf(probe: Probe): string {
    return this.catalog.probes[probe.id - 1].owner.name;
  }

  /** The probes that these credentials give a sight of. */
  catalogFor(credentials: Credentials): ProbeCatalog {
    return new Visibility(credentials, this.target).catalog(this);
  }

  /** For a debugger, which may stop the guest at any instruction. It changes nothing. */
  inspect(): Inspection {
    return {
      enabled: this.catalog.probes.filter(({ ecbs }) => ecbs.length > 0),
      firing: this.cpus.map(({ inProbeContext, probe }) => (inProbeContext ? probe : undefined)),
      unread: [...this.consumers].map((consumer) => consumer.unreadRecords()),
    };
  }

  /** Throws an EnablingError if a size is out of bounds. */
  open(options: Partial<RuntimeOptions> = {}, client: Client = {}): ConsumerState {
    const host: Host = {
      target: this.target,
      sync: this.sync,
      visibility: new Visibility(client.credentials ?? ROOT, this.target),
      probes: this.catalog.probes,
      provide: (description) => this.provide(description),
      match: (description) => this.catalog.match(description),
      forget: (consumer) => this.consumers.delete(consumer),
    };
    const consumer = new OpenConsumer(
      host,
      new TracingState(this.target, completeOptions(options), this.sabotage, this.sync, client),
    );
    this.consumers.add(consumer);
    return consumer;
  }

  /** Asks the providers again about every retained clause, when the guest has changed: after an exec, for instance. */
  refresh(): void {
    const retained = [...this.consumers].flatMap((consumer) => consumer.retained);
    for (const { clause } of retained) {
      try {
        this.provide(clause.description);
      } catch (error) {
        // The description was met when it was enabled. That it no longer can be, its process gone, is no mistake.
        if (!(error instanceof ProviderError)) throw error;
      }
    }
  }

  private provide(description: ProbeDescription): void {
    const { id } = description;
    if (id !== undefined && id <= this.catalog.probes.length) return;
    this.providing = true;
    try {
      for (const [provider, registry] of this.providers) {
        provider.provide(id === undefined ? description : EVERY_PROBE, registry);
      }
    } finally {
      this.providing = false;
      this.offerNewProbes();
    }
  }

  private offerNewProbes(): void {
    const fresh: readonly PublishedProbe[] = this.catalog.probes.slice(this.offered);
    this.offered += fresh.length;
    if (fresh.length === 0) return;
    for (const consumer of this.consumers) consumer.adopt(fresh);
  }
}
