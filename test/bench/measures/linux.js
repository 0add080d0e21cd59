// dtlab beside a Linux virtual machine with uprobes, with and without QEMU's own repeatable clock, -icount.
import { duration, times } from '../support/figures.js';
import { lacksLinux, makeInitramfs, runLinux, uprobe } from '../support/linux.js';
import { bootWith, dtlab, guestProgram } from '../support/programs.js';
import { cpuSeconds, leastOf, RUNS, timeCommand } from '../support/timing.js';
import { counting, NO_PROBES, timeTraced } from '../support/traced.js';

const ROUNDS = 200;
const OUR_CALLS = 2_000_000;
const THEIR_CALLS = 100_000;
/** Linux emulates a `push`, and single-steps most other instructions, which under QEMU costs far more. */
const FUNCTIONS = { traced: 'a counted firing at a push', inner: 'a counted firing at a lea' };

const eachFunction = (value) => Object.fromEntries(Object.keys(FUNCTIONS).map((name) => [name, value(name)]));

async function measureLinux(icount, checksums) {
  const [branchy, repeat] = ['branchy', 'repeat'].map((name) => guestProgram('x86_64', name));
  const calls = `repeat calls ${THEIR_CALLS}`;
  const probing = Object.keys(FUNCTIONS).flatMap((name) => {
    const { enable, show, disable } = uprobe(repeat, '/bin/repeat', name);
    return Object.entries({ [`${name}_on`]: enable, [name]: calls, [`${name}_off`]: `${show}; ${disable}` });
  });
  const initramfs = makeInitramfs(
    { '/bin/branchy': branchy, '/bin/repeat': repeat },
    { boot: 'true', branchy: `branchy ${ROUNDS}`, untraced: calls, ...Object.fromEntries(probing) },
  );
  const runs = [];
  for (let run = 0; run < Math.ceil(RUNS / 2); run++) runs.push(await runLinux(initramfs, { icount }));
  for (const run of runs) {
    for (const said of Object.keys(FUNCTIONS).map((name) => run[`${name}_off`]?.output)) {
      if (!said?.includes(`Hits: ${THEIR_CALLS}`)) throw new Error(`Linux said: ${said}`);
    }
    checksums.add(/^\d+/m.exec(run.branchy.output)[0]);
  }
  const least = (step) => Math.min(...runs.map((run) => run[step].seconds));
  return {
    round: least('branchy') / ROUNDS,
    ...eachFunction((name) => (least(name) - least('untraced')) / THEIR_CALLS),
    start: least('boot'),
  };
}

async function measureOurs(setting, checksums) {
  const lab = await bootWith(setting, 'branchy', 'repeat');
  const calls = `repeat calls ${OUR_CALLS}`;
  const shortTrace = dtlab('trace', setting, '-qn', counting('syscall:::entry'), '-c', 'true');
  const { branchy, untraced, start, ...traced } = await leastOf({
    branchy: () => cpuSeconds(async () => checksums.add((await lab.run(`branchy ${ROUNDS}`)).stdout.trim())),
    untraced: async () => (await timeTraced(lab, NO_PROBES, calls)).seconds,
    ...eachFunction(
      (name) => async () => (await timeTraced(lab, counting(`pid$target::${name}:entry`), calls)).seconds,
    ),
    start: async () => (await timeCommand(...shortTrace)).seconds,
  });
  lab.close();
  return { round: branchy / ROUNDS, ...eachFunction((name) => (traced[name] - untraced) / OUR_CALLS), start };
}

export async function measure(setting) {
  if (setting.arch !== 'x86_64' || setting.scale < 1) return [];
  const skipped = lacksLinux();
  if (skipped) return [{ measure: 'beside Linux', skipped }];
  const checksums = new Set();
  const peers = { Linux: await measureLinux(false, checksums), 'Linux, -icount': await measureLinux(true, checksums) };
  const ours = await measureOurs(setting, checksums);
  if (checksums.size !== 1) throw new Error(`the runs disagree: ${[...checksums]}`);
  const titles = {
    round: 'a round of the branchy program',
    ...FUNCTIONS,
    start: 'start, boot, trace, exit',
  };
  return Object.entries(titles).flatMap(([key, measure]) =>
    Object.entries(peers).map(([name, peer]) => ({
      measure,
      figure: duration(ours[key]),
      peer: `${name}: ${duration(peer[key])}`,
      ratio: times(ours[key], peer[key]),
    })),
  );
}
