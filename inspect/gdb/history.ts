/**
 * Going backwards, on a machine that cannot. A run repeats exactly, so the past is another run that has not got as far.
 *
 *     the live run    ────────────────────────────────────┤ the present
 *     a scout         ──────────────────·····x······x·····┤ finds the last reason to stop
 *     a repeat        ──────────────────────────────┤       goes there, and answers gdb
 *
 * Repeats print nothing, and get the input that the live run got. One that catches up hands over to the live run.
 */
import type { Inspector, Question } from './inspector.js';
import type { Plan, Stop } from './plan.js';
import type { Position } from './position.js';

/** The stub's end of a line. A run's first word is where it has stopped, and each request gets one reply. */
export interface Run {
  /** Rejects with a RunEnded if the run ends first. */
  request(request: Question | ['run', Plan]): Promise<unknown>;
  discard(): void;
}

export class RunEnded extends Error {
  constructor(readonly status: number) {
    super(`the run ended with status ${status}`);
  }
}

/** A repeat has not got where it was sent. */
class Abandoned extends Error {
  constructor(override readonly cause: 'interrupt' | 'astray') {
    super();
  }
}

/** A stop, or the earliest moment that can be gone back to. */
export type Arrival = Stop & { readonly isBeginning?: boolean };

const ASTRAY = 'dtlab: a repeat of the run went another way. Has one of its files changed?';
const WRITTEN = 'dtlab: gdb changed the guest here, and cannot go back across that.';
/** In epochs: how far back the first scout looks, if it must see every instruction, and how that grows. */
const FIRST_REACH = 1;
const GROWTH = 8;

const resume = (run: Run, plan: Plan) => run.request(['run', plan]) as Promise<Stop>;

export class History {
  private repeat: Run | undefined;
  private present: Position;
  private readonly writes: { readonly position: Position; readonly question: Question }[] = [];

  /** `launch` starts a repeat, which stops before its first instruction. */
  constructor(
    private readonly live: Run,
    public stop: Arrival,
    private readonly launch: () => Promise<Run>,
  ) {
    this.present = stop.position;
  }

  ask<Name extends keyof Inspector>(name: Name, ...operands: Parameters<Inspector[Name]>) {
    const question = [name, ...operands] as unknown as Question;
    return (this.repeat ?? this.live).request(question) as Promise<ReturnType<Inspector[Name]>>;
  }

  /** The past cannot be changed. */
  async change(question: Extract<Question, ['write' | 'setRegister', ...unknown[]]>): Promise<boolean> {
    if (this.repeat || !(await this.live.request(question))) return false;
    this.writes.push({ position: this.present, question });
    return true;
  }

  /** Rejects with a RunEnded if the live run gets to its end. */
  async forward(plan: Plan): Promise<Arrival> {
    if (this.repeat) {
      const stop = await resume(this.repeat, { ...plan, goal: this.present }).catch(() => undefined);
      if (!stop || stop.cause === 'astray') {
        this.returnToPresent();
        return this.arrive({ cause: 'astray', cpu: this.stop.cpu, position: this.present, message: ASTRAY });
      }
      if (!stop.atGoal) return this.arrive(stop);
      this.returnToPresent();
      if (stop.cause !== 'goal') return this.arrive({ ...stop, position: this.present });
    }
    const stop = await resume(this.live, plan);
    this.present = stop.position;
    return this.arrive(stop);
  }

  async backward(plan: Plan): Promise<Arrival> {
    const { cpu, position } = this.stop;
    const floor = this.writes.at(-1)?.position ?? { epoch: 0 };
    const message = this.writes.length > 0 ? WRITTEN : undefined;
    const beginning: Arrival = { cause: 'goal', cpu, position: floor, isBeginning: true, message };
    if (position === floor) return this.arrive(beginning);
    try {
      return this.arrive(await this.search(plan, position, beginning));
    } catch (error) {
      if (!(error instanceof Abandoned)) throw error;
      return this.arrive({ cause: error.cause, cpu, position, message: error.cause === 'astray' ? ASTRAY : undefined });
    }
  }

  returnToPresent(): void {
    this.repeat?.discard();
    this.repeat = undefined;
  }

  private arrive(stop: Arrival): Arrival {
    this.stop = stop;
    return stop;
  }

  /** Breakpoints cost a scout little, so one covers all the past. Steps and watchpoints are looked for nearby first. */
  private async search(plan: Plan, from: Position, beginning: Arrival): Promise<Arrival> {
    const floor = beginning.position;
    const isSlow = plan.step !== undefined || plan.watchpoints?.length;
    for (let end = from, reach = isSlow ? FIRST_REACH : Infinity; ; reach *= GROWTH) {
      const start = end.epoch - reach > floor.epoch ? { epoch: end.epoch - reach } : floor;
      const runs: Run[] = [];
      const tasks = [
        this.repeatTo(start, runs).then((scout) => this.send(scout, { ...plan, goal: end, scan: true })),
        this.repeatTo(start, runs),
      ] as const;
      try {
        const [found, repeat] = await Promise.all(tasks);
        if (found.cause !== 'goal' || start === floor) {
          const arrival = found.cause === 'goal' ? beginning : found;
          await this.send(repeat, { goal: arrival.position });
          this.returnToPresent();
          this.repeat = repeat;
          return arrival;
        }
      } finally {
        await Promise.allSettled(tasks);
        for (const run of runs) if (run !== this.repeat) run.discard();
      }
      end = start;
    }
  }

  private async repeatTo(goal: Position, runs: Run[]): Promise<Run> {
    const run = await this.launch().catch(() => Promise.reject(new Abandoned('astray')));
    runs.push(run);
    for (const { position, question } of this.writes) {
      await this.send(run, { goal: position });
      await run.request(question);
    }
    await this.send(run, { goal });
    return run;
  }

  private async send(run: Run, plan: Plan): Promise<Stop> {
    const stop = await resume(run, plan).catch(() => undefined);
    if (!stop || stop.cause === 'astray') throw new Abandoned('astray');
    if (stop.cause === 'interrupt') throw new Abandoned('interrupt');
    return stop;
  }
}
