/** The nops that the kernel's DTRACE_PROBE macros left. kernel/include/sdt.h describes the records that list them. */
import { ProviderError } from '../../dtrace/probe.js';
import type { Address } from '../../emulator/cpu.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import type { Hook } from '../patching/hooks.js';
import { type OperandFiring, parseOperands } from './operand.js';

export interface StaticSite {
  readonly address: Address;
  readonly provider: string;
  readonly name: string;
  /** The arguments' C types. */
  readonly types: readonly string[];
  readonly operands: string;
}

export function readStaticSites({ kernel }: Guest): StaticSite[] {
  const section = kernel.section('.dtrace_probes');
  if (!section) return [];
  const sites: StaticSite[] = [];
  for (const records = kernel.cursor(section.bytes, section.name); !records.atEnd; ) {
    const address = records.s64();
    const [provider, name, types, operands] = [records.string(), records.string(), records.string(), records.string()];
    sites.push({ address, provider, name: name.replaceAll('__', '-'), types: types ? types.split(';') : [], operands });
  }
  return sites;
}

/** A hook that calls `fire` at the site, once the running CPU's firing is ready to give the site's arguments. */
export function siteHook(
  guest: Guest,
  site: StaticSite,
  firings: OnePerCpu<OperandFiring>,
  fire: (firing: OperandFiring) => void,
): Hook {
  const operands = parseOperands(site.operands, guest.cpu.architecture, guest.kernel.symbols);
  if (!operands) {
    throw new ProviderError(
      `cannot tell where "${site.operands}" puts the arguments of ${site.provider}:::${site.name}`,
    );
  }
  return {
    kind: 'instruction',
    address: site.address,
    fire() {
      const firing = firings.current;
      firing.operands = operands;
      fire(firing);
    },
  };
}
