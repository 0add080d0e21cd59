// Resident memory over a long run of the command, sampled from /proc.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { megabytes } from '../support/figures.js';
import { dtlab, guestProgram } from '../support/programs.js';

const FIRINGS = 100e6;
const RECORDS = 10e6;
const SAMPLE_MILLISECONDS = 50;
/** The reader sleeps after each read for as long as keeps it to this rate, which is below the writer's. */
const READER_LINES_A_SECOND = 200_000;

export async function measure(setting) {
  if (!existsSync('/proc/self/status')) return [{ measure: 'memory over a long run', skipped: 'needs /proc' }];
  return [
    await watch(setting, FIRINGS, 'firings into an aggregation', '@[probefunc] = count();', readCount),
    await watch(setting, RECORDS, 'records into a slow pipe', 'printf("%d;\\n", arg0);', countLinesSlowly),
  ];
}

async function watch(setting, fullCount, what, action, read) {
  const count = Math.ceil(fullCount * setting.scale);
  const program = `${guestProgram(setting.arch, 'repeat')}:/bin/`;
  // The probe fires as fast as the guest can go, and that would overflow the buffer at the usual rate of switching.
  const script = ['-x', 'switchrate=10ms', '-qn', `pid$target::traced:entry { ${action} }`];
  const [node, ...args] = dtlab('trace', setting, '--add', program, ...script, '-c', `repeat calls ${count}`);
  const child = spawn(node, args, { stdio: ['ignore', 'pipe', 'inherit'] });

  const samples = [];
  const sampler = setInterval(() => samples.push(residentBytes(child.pid)), SAMPLE_MILLISECONDS);
  const exit = once(child, 'exit').finally(() => clearInterval(sampler));
  const [seen] = await Promise.all([read(child.stdout), exit]);
  if (seen !== count) throw new Error(`expected ${count} ${what}, and saw ${seen}`);

  const quarter = (index) => samples.slice((index * samples.length) / 4, ((index + 1) * samples.length) / 4);
  const peaks = [0, 1, 2, 3].map((index) => Math.max(...quarter(index)));
  return {
    measure: `${count / 1e6} million ${what}`,
    figure: `${peaks.map((bytes) => megabytes(bytes).replace(' MB', '')).join(', ')} MB`,
  };
}

/** A process that has just ended has none. */
function residentBytes(pid) {
  return 1024 * Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? 0);
}

async function readCount(stream) {
  return Number(/traced\s+(\d+)/.exec(await text(stream))?.[1]);
}

async function countLinesSlowly(stream) {
  let total = 0;
  for await (const chunk of stream) {
    const lines = chunk.toString('latin1').match(/;/g)?.length ?? 0;
    total += lines;
    await sleep((1e3 * lines) / READER_LINES_A_SECOND);
  }
  return total;
}
