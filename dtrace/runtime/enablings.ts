/** Putting ECBs on probes and taking them off. A provider hears only of a probe's first enabling and its last. */
import type { FrameworkProvider } from '../probe.js';
import { addToGroup, type PublishedProbe } from './catalog.js';
import type { Ecb } from './ecb.js';

/** If a provider refuses, then those before it are told to disable again, and no ECB is left on. */
export function attach(ecbs: readonly Ecb[]): void {
  const added = byProbe(ecbs);
  const batches = byProvider([...added.keys()].filter((probe) => probe.ecbs.length === 0));
  const enabled: [FrameworkProvider, PublishedProbe[]][] = [];
  try {
    for (const [provider, probes] of batches) {
      provider.enable(probes);
      enabled.push([provider, probes]);
    }
  } catch (error) {
    for (const [provider, probes] of enabled.reverse()) provider.disable(probes);
    throw error;
  }
  for (const [probe, more] of added) probe.ecbs = probe.ecbs.length === 0 ? more : probe.ecbs.concat(more);
}

export function detach(ecbs: readonly Ecb[]): void {
  const leaving = new Set<unknown>(ecbs);
  const probes = [...new Set(ecbs.map(({ probe }) => probe))];
  for (const probe of probes) probe.ecbs = probe.ecbs.filter((ecb) => !leaving.has(ecb));
  for (const [provider, idle] of byProvider(probes.filter((probe) => probe.ecbs.length === 0))) provider.disable(idle);
}

function byProbe(ecbs: readonly Ecb[]): Map<PublishedProbe, Ecb[]> {
  const groups = new Map<PublishedProbe, Ecb[]>();
  for (const ecb of ecbs) addToGroup(groups, ecb.probe, ecb);
  return groups;
}

function byProvider(probes: readonly PublishedProbe[]): Map<FrameworkProvider, PublishedProbe[]> {
  const groups = new Map<FrameworkProvider, PublishedProbe[]>();
  for (const probe of probes) addToGroup(groups, probe.owner, probe);
  return groups;
}
