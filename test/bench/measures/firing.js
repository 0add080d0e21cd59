// One firing of an entry probe with `@[probefunc] = count()`: (traced - untraced) / firings.
import { bareTrapTrials } from '../support/bare-trap.js';
import { duration, times } from '../support/figures.js';
import { breakpointSeconds, lacksGdb } from '../support/gdb.js';
import { bootWith } from '../support/programs.js';
import { leastOf } from '../support/timing.js';
import { counting, NO_PROBES, timeTraced } from '../support/traced.js';

const BARE_TRAPS = 2_000_000;

/** fbt's firings are those of every function that a system call goes through. */
const CASES = [
  { provider: 'fbt', probes: 'fbt:::entry', work: 'syscalls', count: 400_000 },
  { provider: 'pid', probes: 'pid$target::traced:entry', work: 'calls', count: 2_000_000 },
];

export async function measure(setting) {
  const lab = await bootWith(setting, 'repeat');
  const bareTrials = await bareTrapTrials(setting, Math.ceil(BARE_TRAPS * setting.scale));
  const skipped = lacksGdb(setting.arch);
  const breakpoint = skipped || (await breakpointSeconds(setting.arch));

  const rows = [];
  for (const { provider, probes, work, count } of CASES) {
    const command = `repeat ${work} ${Math.ceil(count * setting.scale)}`;
    let firings = 0;
    const { withTrap, withoutTrap, untraced, traced } = await leastOf({
      ...bareTrials,
      untraced: async () => (await timeTraced(lab, NO_PROBES, command)).seconds,
      traced: async () => {
        const run = await timeTraced(lab, counting(probes), command);
        firings = run.firings;
        return run.seconds;
      },
    });
    const bare = withTrap - withoutTrap;
    const firing = (traced - untraced) / firings;
    const row = { measure: `one firing of ${provider} entry`, figure: duration(firing) };
    rows.push({ ...row, peer: `bare trap: ${duration(bare)}`, ratio: times(firing, bare) });
    rows.push({ ...row, ...(skipped ? { skipped } : besideGdb(firing, breakpoint)) });
  }
  lab.close();
  return rows;
}

function besideGdb(firing, breakpoint) {
  return { peer: `gdb on QEMU: ${duration(breakpoint)}`, ratio: times(firing, breakpoint) };
}
