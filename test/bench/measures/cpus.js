// What taking turns costs the host: the same work on four CPUs and on one.
import { duration, times } from '../support/figures.js';
import { bootWith } from '../support/programs.js';
import { cpuSeconds, leastOf } from '../support/timing.js';

const ROUNDS = 80;

export async function measure(setting) {
  const rounds = 4 * Math.ceil((ROUNDS * setting.scale) / 4);
  const [single, several] = [await bootWith(setting, 'branchy'), await bootWith({ ...setting, cpus: 4 }, 'branchy')];
  const rows = [];
  for (const [measure, threads] of [
    ['one busy thread on 4 CPUs', 1],
    ['four busy threads on 4 CPUs', 4],
  ]) {
    const results = new Set();
    const timer = (lab) => () =>
      cpuSeconds(async () => results.add((await lab.run(`branchy ${rounds} ${threads}`)).stdout));
    const { one, four } = await leastOf({ one: timer(single), four: timer(several) });
    if (results.size !== 1 || results.has('')) throw new Error(`the runs disagree: ${[...results]}`);
    rows.push({ measure, figure: duration(four), peer: `on 1 CPU: ${duration(one)}`, ratio: times(four, one) });
  }
  for (const lab of [single, several]) lab.close();
  return rows;
}
