/** The probes that providers have published. Rule 1: a consumer can enable these and nothing else. */
import { isLiteral, matchesProbe } from '../glob.js';
import type { FrameworkProvider, Probe, ProbeArgument, ProbeDescription, ProbeOffer } from '../probe.js';
import type { RunnableEcb } from '../probe-context/clause-runner.js';
import { fire } from '../probe-context/firing.js';
import type { PerCpu } from '../probe-context/per-cpu.js';
import type { Firing, ProbeContext } from '../target.js';

const NO_ECBS: readonly RunnableEcb[] = [];

export class PublishedProbe implements Probe {
  readonly provider: string;
  readonly module: string;
  readonly moduleAliases: readonly string[] | undefined;
  readonly function: string;
  readonly demangle: ProbeOffer['demangle'];
  readonly synonyms: ProbeOffer['synonyms'];
  readonly name: string;
  readonly site: unknown;
  readonly arguments: (() => readonly ProbeArgument[]) | undefined;
  /** Of all consumers. It is replaced, never changed, so a firing that is under way keeps the list it began with. */
  ecbs = NO_ECBS;
  /** Whether its provider has it enabled. That outlasts its last ECB until no CPU can be firing it. */
  armed = false;

  constructor(
    readonly id: number,
    definition: ProbeOffer,
    readonly owner: FrameworkProvider,
    private readonly cpus: readonly PerCpu[],
  ) {
    this.provider = definition.provider;
    this.module = definition.module;
    this.moduleAliases = definition.moduleAliases;
    this.function = definition.function;
    this.demangle = definition.demangle;
    this.synonyms = definition.synonyms;
    this.name = definition.name;
    this.site = definition.site;
    this.arguments = definition.arguments;
  }

  fire(context: ProbeContext, firing: Firing): void {
    fire(this.cpus[context.cpu], this, this.ecbs, context, firing);
  }
}

const INDEXED_PARTS = ['provider', 'function', 'name'] as const;

export class Catalog {
  /** Indexed by id - 1. */
  readonly probes: PublishedProbe[] = [];
  /** With these, a script of many clauses does not have each compared with every probe. */
  private readonly indexes = INDEXED_PARTS.map((part) => ({ part, probes: new Map<string, PublishedProbe[]>() }));

  constructor(private readonly cpus: readonly PerCpu[]) {}

  publish(definition: ProbeOffer, owner: FrameworkProvider): PublishedProbe {
    const probe = new PublishedProbe(this.probes.length + 1, definition, owner, this.cpus);
    this.probes.push(probe);
    for (const { part, probes } of this.indexes) addToGroup(probes, probe[part], probe);
    return probe;
  }

  /** In the order of their ids. */
  match(description: ProbeDescription): PublishedProbe[] {
    const { id } = description;
    if (id !== undefined) return id >= 1 ? this.probes.slice(id - 1, id) : [];
    let candidates = this.probes;
    for (const { part, probes } of this.indexes) {
      if (part === 'function' && (description.asWritten || description.solaris === part)) continue;
      const group = isLiteral(description[part]) ? (probes.get(description[part]) ?? []) : candidates;
      if (group.length < candidates.length) candidates = group;
    }
    const matches = candidates.filter((probe) => describes(description, probe));
    if (description.provider !== '' || !isLiteral(description.name)) return matches;
    const passedOver = new Set(matches.flatMap(({ owner }) => owner.precedes ?? []));
    return matches.filter(({ owner }) => owner.precedes || !passedOver.has(owner.name));
  }
}

export function describes(description: ProbeDescription, probe: Probe): boolean {
  if (description.id !== undefined) return description.id === probe.id;
  return matchesProbe(description, probe) && !description.except?.has(probe.id);
}

export function addToGroup<Key, Member>(groups: Map<Key, Member[]>, key: Key, member: Member): void {
  const group = groups.get(key);
  if (group) group.push(member);
  else groups.set(key, [member]);
}
