/** Finding a provider's probes, and naming them in a way that holds from one run to the next. */
import { ProviderAdapter } from '../api/provider/adapter.js';
import { type Probe, type ProbeDescription, ProviderError } from '../dtrace/probe.js';
import type { Framework } from '../dtrace/runtime/framework.js';
import { Gravity, type Subject } from './check.js';
import { nameOf } from './names.js';
import type { Rig } from './rig.js';

/** The providers whose probes belong to a process, and how to ask for those of one. */
const PER_PROCESS = new Map<string, (pid: number) => string>([
  ['pid', (pid) => `pid${pid}`],
  ['plockstat', (pid) => `plockstat${pid}`],
  ['usdt', (pid) => `*${pid}`],
]);

/** Whatever the image and the workload, each of these has probes, and some of them fire. */
export const ALWAYS_FIRING = ['dtrace', 'fbt', 'syscall'];

export function ofProvider(provider: string): ProbeDescription {
  return { provider, module: '', function: '', name: '' };
}

/** Those of the subject's probes that this run is to enable. `target` is the pid of a process that is being held. */
export function probesOf(rig: Rig, subject: Subject, target: number, takes = (_: Probe) => true): Probe[] {
  const { framework, providers } = rig.system;
  return subject.providers.flatMap((provider) => {
    const spell = PER_PROCESS.get(provider);
    try {
      const isOutside = providers.some((each) => each.name === provider && each instanceof ProviderAdapter);
      const names = spell ? [spell(target)] : [provider, ...(isOutside ? [`${provider}${target}`] : [])];
      const matched = names.flatMap((name) => framework.match(ofProvider(name)));
      const own = matched.filter((probe) => framework.providerOf(probe) === provider);
      if (own.length === 0 && ALWAYS_FIRING.includes(provider))
        rig.report('catalog', Gravity.Breach, `${provider} offers no probe, so nothing can be checked`);
      return own.filter((probe) => takes(probe) && rig.admits(nameOf(probe)));
    } catch (error) {
      // A stripped program has no pid probes, and that is no fault of the provider's.
      if (!spell || !(error instanceof ProviderError)) throw error;
      rig.notes.push(error.message);
      return [];
    }
  });
}

/** Descriptions that match just these probes. The runtime plans a clause once for each, so fewer are much faster. */
export function describe(framework: Framework, probes: readonly Probe[]): ProbeDescription[] {
  return [...new Set(probes.map(({ provider }) => provider))].flatMap((provider) => {
    const own = probes.filter((probe) => probe.provider === provider);
    const whole = ofProvider(provider);
    return own.length === framework.match(whole).length ? [whole] : own.map(describeOne);
  });
}

export function describeOne({ id }: Probe): ProbeDescription {
  return { ...ofProvider(''), id };
}
