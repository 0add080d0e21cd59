/**
 * What a workload does untraced, and how far a traced run can be held to that.
 *
 * Tracing may rightly change when things happen, and so the order of processes, their pids and every timestamp. So the
 * workload is run untraced three times: as it is, and then later, with other pids, and slowed down as light and heavy
 * tracing would slow it. A traced run must give whatever all three agree on, line by line.
 */
import { RequestError } from '../api/errors.js';
import type { Scenario } from './check.js';
import { Random } from './random.js';
import { Rig } from './rig.js';
import { BUILT_IN_WORKLOAD, FILE, hold, type Outcome, runWorkload } from './workload.js';

/** The delays are in nanoseconds, and move each field of a time of day up to the minutes. */
const CONTROLS = [
  { slowdown: 0, delay: 0, pidsUsed: 0 },
  { slowdown: 5, delay: 1_234_567_891, pidsUsed: 1 },
  { slowdown: 300, delay: 67_890_123_456, pidsUsed: 9 },
];

const SHORTEST_STEP = 20_000;
const LONGEST_QUOTE = 60;

/** What a Baseline is made from, as plain data. */
export interface Untraced {
  readonly outcomes: readonly Outcome[];
  readonly duration: number;
  readonly worked: number;
}

export class Baseline {
  /** A line that differs between the untraced runs is undefined, and so is all of something whose length does. */
  private readonly agreed = new Map<string, readonly (string | undefined)[] | undefined>();
  /** Whether the untraced runs left different sets of files, as they do if a name has a pid in it. */
  private readonly namesVary: boolean;

  constructor(
    outcomes: readonly Outcome[],
    /** Of the plain run, in nanoseconds: from start to end, and not counting idle time. */
    readonly duration: number,
    readonly worked: number,
  ) {
    for (const aspect of new Set(outcomes.flatMap((outcome) => [...outcome.keys()]))) {
      const [first, ...others] = outcomes.map((outcome) => outcome.get(aspect));
      const comparable = others.every((lines) => lines?.length === first?.length) ? first : undefined;
      const agreed = comparable?.map((line, at) => (others.every((lines) => lines?.[at] === line) ? line : undefined));
      this.agreed.set(aspect, agreed);
    }
    this.namesVary = outcomes.some(({ size }) => size !== this.agreed.size);
  }

  /** What cannot be compared, for the user to know. */
  get notes(): string[] {
    const varying = [...this.agreed].flatMap(([aspect, lines]) => {
      if (!lines || (aspect.startsWith(FILE) && lines.includes(undefined))) return [aspect];
      const count = lines.filter((line) => line === undefined).length;
      return count > 0 ? [`${count} line${count === 1 ? '' : 's'} of ${aspect}`] : [];
    });
    return varying.length > 0 ? [`not compared, as timing or pids alone make a difference: ${varying.join(', ')}`] : [];
  }

  /** The first way in which a traced run has gone otherwise, if there is one. */
  difference(outcome: Outcome): string | undefined {
    for (const [aspect, expected] of this.agreed) {
      const lines = outcome.get(aspect);
      if (!expected) continue;
      if (!lines) return `${aspect} is missing`;
      const at = expected.findIndex((line, index) => line !== undefined && line !== lines[index]);
      if (at >= 0) return `${aspect} has ${quote(lines[at])} in place of ${quote(expected[at])}`;
      if (lines.length > expected.length) return `${aspect} goes on with ${quote(lines[expected.length])}`;
    }
    const extra = this.namesVary ? undefined : [...outcome.keys()].find((aspect) => !this.agreed.has(aspect));
    return extra && `${extra} has appeared`;
  }
}

function quote(line: string | undefined): string {
  if (line === undefined) return 'nothing';
  return JSON.stringify(line.length > LONGEST_QUOTE ? `${line.slice(0, LONGEST_QUOTE)}...` : line);
}

/** Throws a RequestError if the workload does not run to its end within `limit` nanoseconds even untraced. */
export async function measureUntraced(setup: Scenario, limit: number): Promise<Untraced> {
  const runs = [];
  for (const control of CONTROLS) runs.push(await runUntraced(setup, limit, control));
  const [{ outcome, duration, worked }] = runs;
  const complaints = outcome.get('stderr')?.filter((line) => line.includes('not found')) ?? [];
  if (setup.commands[0] === BUILT_IN_WORKLOAD && complaints.length > 0) {
    throw new RequestError(`the built-in workload needs the bundled programs (${complaints[0]}); give another with -c`);
  }
  const outcomes = runs.map((run) => run.outcome);
  return { outcomes, duration, worked };
}

async function runUntraced(setup: Scenario, limit: number, { slowdown, delay, pidsUsed }: (typeof CONTROLS)[number]) {
  const random = new Random(setup.seed, slowdown);
  const result = { outcome: new Map() as Outcome, duration: 0, worked: 0 };
  const { harms } = await Rig.run(setup, {}, async (rig) => {
    const { guest } = rig;
    for (let used = 0; used < pidsUsed; used++) {
      const { pid } = await hold(rig, setup.commands[0]);
      await rig.system.init.kill(pid, guest.layout.constant('SIGKILL'));
    }
    rig.delay(delay);
    const [start, workedBefore] = [guest.now(), rig.worked];
    rig.deadline = () => start + limit + 2 * slowdown * (rig.worked - workedBefore);

    result.outcome = await runWorkload(rig, setup, (target) =>
      target.run(async () => {
        while (slowdown > 0 && !target.ended()) {
          const before = rig.worked;
          // The steps grow, so that a long workload does not take millions of them.
          await rig.work(SHORTEST_STEP + (before - workedBefore) / 100, target.ended);
          rig.delay(2 * random.fraction() * slowdown * (rig.worked - before));
        }
      }),
    );
    result.duration = guest.now() - start;
    result.worked = rig.worked - workedBefore;
  });
  if (harms.length > 0) throw new RequestError(`the workload fails even untraced: ${harms[0].message}`);
  return result;
}
