/**
 * A probe that is not there can do no harm, so every other check would pass on providers that offer nothing. This one
 * holds the kernel's probes to its symbols, its table of system calls and its list of static probes.
 */
import { readStaticSites } from '../../providers/sdt/sites.js';
import { type Check, Gravity } from '../check.js';
import { ofProvider } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { numbersOf } from './calls.js';

/** Compilers make few functions that analysis cannot follow, or that never return. */
const LEAST_SHARE = 0.8;

export function catalogCheck(setup: Setup): Check {
  return {
    id: 'census/catalog',
    claim: 'outside the unprobed range, most kernel functions and all system calls and static probes have their probes',
    run: () => Rig.run(setup, {}, async (rig) => listProbes(rig)),
  };
}

function listProbes(rig: Rig): void {
  const { guest, system } = rig;
  const [start, end] = ['noprobe_start', 'noprobe_end'].map((name) => guest.layout.address(name));
  const isSafe = (address: number, size = 1) => address + size <= start || address >= end;
  const complain = (message: string) => rig.report('catalog', Gravity.Breach, message);
  const names = system.framework
    .match(ofProvider(''))
    .map((probe) => `${probe.provider}:${probe.function}:${probe.name}`);
  const published = new Set(names);
  const expect = (name: string) => published.has(name) || complain(`there is no probe ${name}`);
  rig.count('probes', names.length);

  const functions = guest.kernel.symbols.all.filter(({ type, size }) => type === 'function' && size > 0);
  const safe = functions.filter(({ address, size }) => isSafe(address, size));
  const probed = safe.filter(({ name }) => published.has(`fbt:${name}:entry`) && published.has(`fbt:${name}:return`));
  rig.count('kernel functions outside that range', safe.length);
  rig.count('of them with both probes', probed.length);
  if (probed.length < LEAST_SHARE * safe.length)
    complain(`only ${probed.length} of ${safe.length} kernel functions have fbt probes`);

  for (const call of numbersOf(rig).keys())
    for (const moment of ['entry', 'return']) expect(`syscall:${call}:${moment}`);
  // These two providers use static probes only as their way in.
  const sites = readStaticSites(guest).filter(({ provider }) => provider !== 'syscall' && provider !== 'profile');
  for (const { address, provider, name } of sites)
    if (isSafe(address)) expect(`${provider}:${guest.kernelSymbolAt(address)?.name}:${name}`);
}
