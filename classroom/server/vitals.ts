/** What the host can tell of a process that is too busy, or too starved, to speak for itself. */
import { readFileSync } from 'node:fs';
import { availableParallelism, loadavg } from 'node:os';

export interface Vitals {
  /** Whether it is waiting for the host: for a processor, or for its memory to be paged in. */
  readonly atHostsMercy: boolean;
  /** In milliseconds. */
  readonly cpuTime: number;
  /** In bytes. */
  readonly resident: number;
}

/** Linux counts in hundredths of a second. */
const TICK = 10;

/** Only on Linux. */
export function readVitals(pid: number | undefined): Vitals | undefined {
  try {
    const [stat, status] = ['stat', 'status'].map((file) => readFileSync(`/proc/${pid}/${file}`, 'latin1'));
    const [state, ...fields] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return {
      atHostsMercy: state === 'R' || state === 'D',
      cpuTime: TICK * (Number(fields[10]) + Number(fields[11])),
      resident: 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(status)?.[1] ?? 0),
    };
  } catch {
    return undefined;
  }
}

/**
 * How much of an interval a process had in which to answer. One that the host has kept waiting is charged only for the
 * time that it ran, so no load on the host can make it look hung. Without vitals, its share of the host is a guess.
 */
export function chanceToAnswer(interval: number, before: Vitals | undefined, now: Vitals | undefined): number {
  if (!before || !now) return interval / Math.max(1, loadavg()[0] / availableParallelism()) ** 2;
  return now.atHostsMercy ? Math.min(interval, now.cpuTime - before.cpuTime) : interval;
}
