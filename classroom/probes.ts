/** The probes that the page lists and completes. Those of a process exist only while it does, and are not among them. */
import { formatProbeName } from '../api/results.js';
import type { System } from '../api/system.js';
import type { ProbeEntry } from './protocol.js';

const EVERY_PROBE = { provider: '', module: '', function: '', name: '' };

export function listProbes({ framework }: System): ProbeEntry[] {
  const published = framework.match(EVERY_PROBE).map((probe) => ({
    name: formatProbeName(probe),
    arguments: probe.arguments?.().map(({ native, translated }) => translated ?? native),
  }));
  const withheld = framework
    .withheld(EVERY_PROBE)
    .map((probe) => ({ name: formatProbeName(probe), withheld: probe.reason }));
  return [...published, ...withheld];
}
