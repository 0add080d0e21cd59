/** An `exercise` block: some settings, and then scripts under headings. docs/courses.md describes it. */
import { UsageError } from '../../api/command/arguments.js';
import { planOf } from '../machine/job.js';
import type { Job, Task } from '../protocol.js';
import { readJob } from './example.js';

export interface Exercise {
  readonly name: string;
  readonly trials: readonly Trial[];
  /** How far a value may be from the solution's, as a fraction of it. */
  readonly tolerance: number;
  readonly start: string;
  readonly solution: string;
  /** Mistakes that the trials must catch. */
  readonly wrong: readonly string[];
}

export interface Trial extends Omit<Job, 'script' | 'fresh'> {
  readonly title: string;
}

/** `name` is for one that gives none. Throws a UsageError. */
export function readExercise(text: string, name: string): Exercise {
  const [head, ...parts] = `\n${text}`.split(/\n--- *(.*)/);
  const settings = head.split('\n').flatMap((line) => {
    const [, key, value] = /^(name|options|trial|within): *(.*)/.exec(line) ?? [];
    if (!key && line.trim() !== '') throw new UsageError(`expected name:, options:, trial: or within:, not "${line}"`);
    return key ? { key, value: value.trim() } : [];
  });
  const all = (wanted: string) => settings.flatMap(({ key, value }) => (key === wanted ? value : []));
  const scripts: Record<string, string[]> = { start: [], solution: [], wrong: [] };
  for (let at = 0; at < parts.length; at += 2) {
    const kind = parts[at].trim();
    if (!Object.hasOwn(scripts, kind))
      throw new UsageError(`expected start, solution or wrong after "---", not "${kind}"`);
    scripts[kind].push(parts[at + 1].trim());
  }

  const [within = '0%'] = all('within');
  const [ownName = name] = all('name');
  if (!/^[\w-]+$/.test(ownName))
    throw new UsageError(`give it a name: of letters, digits and dashes, not "${ownName}"`);
  if (!/^\d+(\.\d+)?%$/.test(within)) throw new UsageError(`within: takes a percentage, such as 10%, not "${within}"`);
  if (all('trial').length === 0) throw new UsageError("an exercise needs a trial, such as: trial: -c 'ls /'");
  if (scripts.solution.length !== 1) throw new UsageError('an exercise needs one script under "--- solution"');
  return {
    name: ownName,
    trials: all('trial').map((line, index) => readTrial(all('options').join(' '), line, index)),
    tolerance: Number.parseFloat(within) / 100,
    start: scripts.start.join('\n'),
    solution: scripts.solution[0],
    wrong: scripts.wrong,
  };
}

/** Each has a seed of its own. */
function readTrial(shared: string, line: string, index: number): Trial {
  const seed = index === 0 || /--seed\b/.test(`${shared} ${line}`) ? '' : `--seed ${index}`;
  const { script, command, options } = readJob(`-q ${shared} ${seed} ${line}`);
  if (script !== '') throw new UsageError("a trial runs the student's script, and cannot have one of its own");
  planOf({ script: 'BEGIN {}', command, options, fresh: true });
  return { title: `${seed} ${line}`.trim() || '--seed 0', command, options };
}

export function taskOf({ name, start, trials: [{ command, options }] }: Exercise): Task {
  return { name, script: start, command, options, fresh: true };
}
