// Figures are CPU time, user and system, of every thread. Other work on the host only adds to it, so the least counts.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { hostProgram } from './programs.js';

export const RUNS = Number(process.env.DTLAB_BENCH_RUNS ?? 5);

/** The CPU seconds that this process spends on `action`. */
export async function cpuSeconds(action) {
  const start = process.cpuUsage();
  await action();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

/** Runs a command, which must succeed, and gives its output and what it took. */
export async function timeCommand(...words) {
  const started = performance.now();
  const child = spawn(hostProgram('usage'), words, { stdio: ['ignore', 'pipe', 'pipe', 'pipe'] });
  const [stdout, stderr, usage, [status]] = await Promise.all([...child.stdio.slice(1).map(text), once(child, 'exit')]);
  if (status !== 0) throw new Error(`${words.join(' ')} ended with status ${status}: ${stderr}`);
  const [seconds, kilobytes] = usage.split(' ').map(Number);
  return { stdout, stderr, seconds, elapsed: (performance.now() - started) / 1e3, bytes: 1024 * kilobytes };
}

/**
 * The least result of each trial, by the trial's name. They take turns, so that a busy spell falls on all alike.
 * `weight` multiplies the number of runs, for trials that are short.
 */
export async function leastOf(trials, weight = 1) {
  const least = {};
  for (let run = 0; run < RUNS * weight; run++) {
    for (const [name, trial] of Object.entries(trials)) least[name] = Math.min(least[name] ?? Infinity, await trial());
  }
  return least;
}
