// The whole process of the shortest trace, beside Node doing nothing.
import { duration, megabytes, times } from '../support/figures.js';
import { dtlab } from '../support/programs.js';
import { leastOf, timeCommand } from '../support/timing.js';

export async function measure(setting) {
  const runs = { trace: [], node: [] };
  const timer = (name, command) => async () => {
    runs[name].push(await timeCommand(...command));
    return runs[name].at(-1).seconds;
  };
  const cpu = await leastOf(
    {
      trace: timer('trace', dtlab('trace', setting, '-n', 'BEGIN { exit(0); }')),
      node: timer('node', [process.execPath, '-e', '0']),
    },
    3,
  );
  const elapsed = (name) => Math.min(...runs[name].map((run) => run.elapsed));
  const peak = (name) => Math.max(...runs[name].map((run) => run.bytes));
  const timeRow = (kind, trace, node) => ({
    measure: `\`BEGIN { exit(0); }\`, ${kind}`,
    figure: duration(trace),
    peer: `\`node -e 0\`: ${duration(node)}`,
    ratio: times(trace, node),
  });
  return [
    timeRow('CPU time', cpu.trace, cpu.node),
    timeRow('elapsed', elapsed('trace'), elapsed('node')),
    {
      measure: '`BEGIN { exit(0); }`, peak memory',
      figure: megabytes(peak('trace')),
      peer: `\`node -e 0\`: ${megabytes(peak('node'))}`,
    },
  ];
}
