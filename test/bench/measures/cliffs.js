// The things that cost much more than their neighbours, or could.
import { duration, times } from '../support/figures.js';
import { bootWith, dtlab } from '../support/programs.js';
import { leastOf, timeCommand } from '../support/timing.js';
import { counting, NO_PROBES, timeTraced } from '../support/traced.js';

const CALLS = 100_000;
const FORKS = 2000;

/** The system call is made from a few frames down, so each stack has some depth. */
const ACTIONS = {
  'a firing whose load faults': ['pid$target::traced:entry { @ = count(); this->x = *(int *)8; }', 'calls'],
  'a firing that takes stack()': ['fbt::sys_getppid:entry { @[stack()] = count(); }', 'syscalls'],
  'a firing that takes ustack()': ['pid$target::inner:entry { @[ustack()] = count(); }', 'calls'],
};

export async function measure(setting) {
  const lab = await bootWith(setting, 'repeat');
  const compare = (script, command, options) =>
    leastOf({
      untraced: async () => (await timeTraced(lab, NO_PROBES, command)).seconds,
      traced: async () => (await timeTraced(lab, script, command, options)).seconds,
    });

  const rows = [];
  const calls = Math.ceil(CALLS * setting.scale);
  for (const [measure, [script, work]] of Object.entries(ACTIONS)) {
    // The errors go round a small ring, so that reading them is not what is timed.
    const options = { bufpolicy: 'ring', bufsize: '1k' };
    const { traced, untraced } = await compare(script, `repeat ${work} ${calls}`, { options, faults: true });
    rows.push({ measure, figure: duration((traced - untraced) / calls) });
  }
  const forks = Math.ceil(FORKS * setting.scale);
  const forking = (count) => compare(counting('pid$target:::entry'), `repeat forks ${count}`);
  // A run with one fork has the costs that come once, such as patching the program and restoring it.
  const [many, one] = [await forking(1 + forks), await forking(1)];
  const [traced, untraced] = [many.traced - one.traced, many.untraced - one.untraced];
  const peer = `untraced: ${duration(untraced / forks)}`;
  rows.push({
    measure: 'fork, with every function probed',
    figure: duration(traced / forks),
    peer,
    ratio: times(traced, untraced),
  });
  lab.close();
  return [...rows, ...(await python(setting))];
}

async function python({ arch, engine }) {
  const measure = '`python3 -c pass`, from a Debian image';
  const image = process.env.DTLAB_BENCH_IMAGE;
  if (arch !== 'x86_64') return [];
  if (!image) return [{ measure, skipped: 'DTLAB_BENCH_IMAGE does not name one' }];
  const command = dtlab('boot', { arch, engine }, '--image', image, '-c', 'python3 -c pass');
  const { whole } = await leastOf({ whole: async () => (await timeCommand(...command)).seconds });
  return [{ measure, figure: duration(whole) }];
}
