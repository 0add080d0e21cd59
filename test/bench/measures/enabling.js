// Enabling every instruction of a static glibc program, as whole processes. A smaller set shows whether it is linear.
import { duration, round } from '../support/figures.js';
import { dtlab, guestProgram } from '../support/programs.js';
import { leastOf, timeCommand } from '../support/timing.js';

const SETS = { one: 'pid$target::main:entry', part: 'pid$target::[a-z]*:', all: 'pid$target:::', fbt: 'fbt:::' };

export async function measure(setting) {
  const program = guestProgram(setting.arch, 'repeat');
  const matched = {};
  const trial = (name) => async () => {
    const script = ['-n', `${SETS[name]} { @ = count(); }`];
    const command = dtlab('trace', setting, '--add', `${program}:/bin/`, ...script, '-c', 'repeat calls 1');
    const { seconds, stderr } = await timeCommand(...command);
    matched[name] = Number(/matched (\d+) probe/.exec(stderr)[1]);
    return seconds;
  };
  const seconds = await leastOf(Object.fromEntries(Object.keys(SETS).map((name) => [name, trial(name)])), 0.6);

  const probes = (name) => `${matched[name].toLocaleString('en-US')} probes`;
  const each = (name) => (seconds[name] - seconds.one) / matched[name];
  const growth = each('all') / each('part');
  return [
    {
      measure: 'tracing every instruction of a glibc program',
      figure: `${duration(seconds.all)}, ${probes('all')}`,
    },
    {
      measure: 'the same, for each probe',
      figure: duration(each('all')),
      peer: `of ${probes('part')}: ${duration(each('part'))}`,
      ratio: `${round(growth)}×`,
    },
    { measure: 'tracing all of fbt', figure: `${duration(seconds.fbt)}, ${probes('fbt')}` },
  ];
}
