/**
 * The stable providers hide the kernel's structures behind those that the DTrace guide documents. The translators in
 * dtrace/lib/ do the converting; this file says which of them each argument goes through.
 */
import type { ProbeArgument } from '../../dtrace/probe.js';
import type { StaticSite } from './sites.js';

const STABLE_PROVIDERS = ['proc', 'sched', 'io', 'vminfo', 'sysinfo', 'fsinfo', 'lockstat'];

/** One buffer gives the io provider all three of its arguments. */
const TRANSLATIONS: Readonly<Record<string, readonly string[]>> = {
  'struct proc *': ['psinfo_t *'],
  'struct thread *': ['lwpsinfo_t *'],
  'struct cpu *': ['cpuinfo_t *'],
  'struct siginfo *': ['siginfo_t *'],
  'struct buf *': ['bufinfo_t *', 'devinfo_t *', 'fileinfo_t *'],
  'struct inode *': ['fileinfo_t *'],
  'char *': ['string'],
};

/** Scripts add these to their sums, and they count what this kernel never does: swapping, for one. So they never fire. */
export const DORMANT_PROBES: Readonly<Record<string, readonly string[]>> = {
  vminfo: 'anonfree anonpgin anonpgout execpgout pgswapin pgswapout softlock swapin swapout'.split(' '),
  sysinfo: 'bawrite cpu_ticks_wait intrblk modload modunload msg phwrite sema wait_ticks_io'.split(' '),
};

export function isStable(provider: string): boolean {
  return STABLE_PROVIDERS.includes(provider);
}

export function probeArguments({ provider, types }: StaticSite): ProbeArgument[] {
  return types.flatMap((native, from) => {
    const translations = isStable(provider) ? TRANSLATIONS[native] : undefined;
    return translations?.map((translated) => ({ native, translated, from })) ?? { native, from };
  });
}
