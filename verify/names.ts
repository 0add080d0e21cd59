/** How the suite names a probe and a place in its messages. */

import { probeInfo } from '../dtrace/consumer/problems.js';
import { hex } from '../dtrace/dif/hex.js';
import { formatProbeName } from '../dtrace/glob.js';
import type { Probe } from '../dtrace/probe.js';
import { formatAddress } from '../emulator/address.js';
import type { Address } from '../emulator/cpu.js';
import type { ModuleSymbol } from '../kernel/model/module.js';

/** As a script would have it: "pid$target:sh:main:1c". */
export function nameOf(probe: Probe): string {
  return formatProbeName({ ...probeInfo(probe), provider: probe.provider.replace(/\d+$/, '$$target') });
}

export function describePlace(address: Address, symbol: ModuleSymbol | undefined): string {
  if (!symbol) return formatAddress(address);
  return `${symbol.module}\`${symbol.name}+${hex(address - symbol.address)}`;
}
