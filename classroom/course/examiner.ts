/** Puts a script through an exercise's trials. Each is two fresh machines: one for it, and one for the model solution. */
import type { Audience } from '../machine/outbox.js';
import type { Results } from '../machine/results.js';
import { Run } from '../machine/run.js';
import type { Verdict } from '../protocol.js';
import type { Setup } from '../room.js';
import type { Exercise, Trial } from './exercise.js';
import { failureOf, judge } from './judge.js';

/** In seconds of guest time. */
const LONGEST_TRIAL = 10;

export class Examiner {
  private readonly setup: Setup;
  /** Runs repeat exactly, so a solution need run only once. */
  private readonly solved = new Map<Trial, Results>();
  private run: Run | undefined;
  private stopped = false;

  constructor(setup: Setup) {
    this.setup = { ...setup, boot: { ...setup.boot, pace: 'fast', guestTimeout: LONGEST_TRIAL } };
  }

  /** The audience gets the verdict as it grows. */
  async examine(exercise: Exercise, script: string, audience?: Audience): Promise<Verdict> {
    let verdict: Verdict = { exercise: exercise.name, trials: [], total: exercise.trials.length, passed: false };
    this.stopped = false;
    audience?.send({ type: 'verdict', verdict });
    for (const trial of exercise.trials) {
      const got = await this.perform(trial, script);
      const wanted = got.mistake ? got : await this.solve(exercise, trial);
      if (this.stopped) break;
      const broken = got.mistake ? undefined : failureOf(wanted, wanted);
      const problems = broken
        ? [`The exercise's own solution fails here. ${broken}`]
        : judge(got, wanted, exercise.tolerance);
      const trials = [...verdict.trials, { title: trial.title, problems }];
      verdict = { ...verdict, trials, passed: problems.length === 0 && trials.length === verdict.total };
      if (got.mistake) audience?.send({ type: 'mistake', mistake: got.mistake });
      audience?.send({ type: 'verdict', verdict });
      if (problems.length > 0) break;
    }
    return verdict;
  }

  async solve({ solution }: Exercise, trial: Trial): Promise<Results> {
    const results = this.solved.get(trial) ?? (await this.perform(trial, solution));
    if (!this.stopped) this.solved.set(trial, results);
    return results;
  }

  stop(): void {
    this.stopped = true;
    this.run?.stop();
  }

  private perform({ command, options }: Trial, script: string): Promise<Results> {
    this.run = new Run(this.setup);
    if (this.stopped) this.run.stop();
    // An empty script is a mistake to point at, not a call for probes among the options.
    return this.run.perform({ script: script.trim() === '' ? '/* */' : script, command, options, fresh: true });
  }
}
