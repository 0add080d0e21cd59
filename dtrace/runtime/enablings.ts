/** Putting ECBs on probes and taking them off. A provider hears only of a probe's first enabling and its last. */
import type { FrameworkProvider } from '../probe.js';
import { addToGroup, type PublishedProbe } from './catalog.js';
import type { CpuSync } from './cpu-sync.js';
import type { Ecb } from './ecb.js';

/** If a provider refuses, then those before it are told to disable again, and no ECB is left on. */
export function attach(ecbs: readonly Ecb[]): void {
  const added = byProbe(ecbs);
  const batches = byProvider([...added.keys()].filter((probe) => !probe.armed));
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
  for (const [probe, more] of added) {
    probe.ecbs = probe.ecbs.length === 0 ? more : probe.ecbs.concat(more);
    probe.armed = true;
  }
}

/** Rule 10: a provider may free whatever it made for a probe, so it is told only when no CPU can still be firing it. */
export function detach(ecbs: readonly Ecb[], sync: CpuSync): void {
  const leaving = new Set<unknown>(ecbs);
  const probes = [...new Set(ecbs.map(({ probe }) => probe))];
  for (const probe of probes) probe.ecbs = probe.ecbs.filter((ecb) => !leaving.has(ecb));
  sync.afterAll(() => {
    const idle = probes.filter((probe) => probe.armed && probe.ecbs.length === 0);
    for (const probe of idle) probe.armed = false;
    for (const [provider, batch] of byProvider(idle)) provider.disable(batch);
  });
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
