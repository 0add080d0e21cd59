/** The providers that every guest has. BEGIN, END and ERROR belong to the framework itself. */
import type { FrameworkProvider } from '../dtrace/probe.js';
import type { Sabotage } from '../dtrace/safeguards.js';
import type { Guest } from '../kernel/model/guest.js';
import { FbtProvider } from './fbt/provider.js';
import { PidProvider } from './pid/provider.js';
import { PlockstatProvider } from './plockstat/provider.js';
import { ProfileProvider } from './profile/provider.js';
import { StaticProvider } from './sdt/provider.js';
import { readStaticSites, type StaticSite } from './sdt/sites.js';
import { SyscallProvider } from './syscall/provider.js';
import { unsafeContexts } from './unsafe-contexts.js';
import { UsdtProvider } from './usdt/provider.js';

/**
 * The first release did not have these, so an outside provider may have taken one of their names, or that of one of
 * their probes. It keeps it. Every provider that is added belongs here.
 */
export const LATER_PROVIDERS: readonly string[] = ['fsinfo', 'lockstat', 'plockstat', 'sysinfo'];

/** Those that publish all their probes at once come first, so that those probes always have the same ids. */
export function standardProviders(guest: Guest, sabotage: Sabotage): FrameworkProvider[] {
  const sitesOf = new Map<string, StaticSite[]>();
  for (const site of readStaticSites(guest)) sitesOf.set(site.provider, [...(sitesOf.get(site.provider) ?? []), site]);
  const { syscall, profile, ...others } = Object.fromEntries(sitesOf);

  const unsafeContext = unsafeContexts(guest, sabotage);
  const staticProviders = Object.keys(others).sort();
  return [
    ...staticProviders.map((name) => new StaticProvider(name, others[name], guest, unsafeContext)),
    ...(syscall ? [new SyscallProvider(syscall, guest)] : []),
    ...(profile ? [new ProfileProvider(profile, guest)] : []),
    new FbtProvider(guest, sabotage, unsafeContext),
    new PidProvider(guest),
    new UsdtProvider(guest),
    new PlockstatProvider(guest),
  ];
}
