import { cpuSeconds } from './timing.js';

export const NO_PROBES = 'BEGIN { }';

export const counting = (probes) => `${probes} { @[probefunc] = count(); }`;

/** Runs a guest command under a script. Compiling and enabling are not timed. `firings` is the sum of its counts. */
export async function timeTraced(lab, script, command, { options, faults } = {}) {
  const trace = await lab.trace(script, { command, options });
  let events;
  const seconds = await cpuSeconds(async () => {
    events = await trace.collect();
  });
  const trouble = events.find(({ type, message }) =>
    type === 'error' ? !faults : type === 'drop' || /status|signal/.test(message),
  );
  if (trouble) throw new Error(`${command}: ${trouble.message}`);
  const rows = trace.aggregations().flatMap(({ rows }) => rows);
  return { seconds, firings: rows.reduce((sum, { value }) => sum + Number(value), 0) };
}
