/** Runs all that a course claims, as the page would run it, and marks students' scripts. */
import { lstatSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RequestError } from '../../api/errors.js';
import type { Results } from '../machine/results.js';
import { Run } from '../machine/run.js';
import type { Example } from '../protocol.js';
import type { Setup } from '../room.js';
import { type Block, rewritten } from './blocks.js';
import { type Course, type Manuscript, textOf } from './course.js';
import { Examiner } from './examiner.js';
import type { Exercise } from './exercise.js';
import { failureOf } from './judge.js';
import { refreshed, untrueLine } from './shown.js';

export interface Finding {
  /** file:line, and what is there. */
  readonly title: string;
  readonly problems: readonly string[];
  readonly skipped?: string;
  /** Something to look at, which may be meant. */
  readonly remark?: string;
}

/** In seconds of guest time. A script that waits for the student to press Stop is stopped then. */
const LONGEST_SCRIPT = 60;
const LARGEST_SUBMISSION = 256 * 1024;

export function runExample(setup: Setup, example: Example): Promise<Results> {
  const boot = { ...setup.boot, pace: 'fast', guestTimeout: LONGEST_SCRIPT } as const;
  const switches = example.fresh ? [] : example.sabotage.map((name) => ` --sabotage ${name}`);
  return new Run({ ...setup, boot }).perform({ ...example, options: example.options + switches.join(''), fresh: true });
}

/** With `update`, the output that the lesson shows is written anew instead. `onOutput` sees what each script printed. */
export async function* checkLesson(
  setup: Setup,
  { file, path, markdown, scripts, exercises, problems }: Manuscript,
  { update = false, onOutput }: { update?: boolean; onOutput?: (index: number, text: string) => void } = {},
): AsyncGenerator<Finding> {
  if (problems.length > 0) yield { title: `${file}: links`, problems };
  const changes: [Block, string][] = [];
  for (const [index, { block, example, shown }] of scripts.entries()) {
    const title = `${file}:${block.line}: script`;
    if (example.refusal) {
      yield {
        title,
        problems: [`It gets no Run button: ${example.refusal}. If that is meant, make it a console block.`],
      };
    } else if (example.arch && !setup.architectures.includes(example.arch)) {
      yield { title, problems: [], skipped: `it is for ${example.arch}` };
    } else {
      const results = await runExample(setup, example);
      onOutput?.(index, results.text);
      if (shown && update) changes.push([shown, refreshed(shown, results.text)]);
      const problems = judgeScript(results, shown);
      const failure = problems.length > 0 && (failureOf(results) ?? results.complaints[0]);
      if (!shown || !update) yield { title, problems };
      else
        yield { title, problems: [], remark: failure ? `The lesson now shows that it fails. ${failure}` : undefined };
    }
  }
  if (changes.length > 0) writeFileSync(path, rewritten(markdown, changes));
  const examiner = new Examiner(setup);
  for (const { block, exercise } of exercises) {
    yield {
      title: `${file}:${block.line}: exercise ${exercise.name}`,
      problems: await checkExercise(examiner, exercise),
    };
  }
}

/** A script may fail if the lesson shows that it does. */
function judgeScript(results: Results, shown: Block | undefined): string[] {
  if (shown?.text.trim() === '') return ['The block for its output is empty; --update fills it.'];
  const untrue = shown && untrueLine(shown, results.text);
  if (untrue) {
    const printed = results.text.trim().split('\n').slice(0, 8);
    return [`The lesson shows "${untrue.trim()}", which it does not print there. It starts:`, ...printed];
  }
  const waitsForStop = results.death?.reason.startsWith('stopped after');
  const failure = shown || waitsForStop ? undefined : (failureOf(results) ?? results.complaints[0]);
  return failure ? [failure] : [];
}

async function checkExercise(examiner: Examiner, exercise: Exercise): Promise<string[]> {
  let hasResults = false;
  for (const trial of exercise.trials) {
    const results = await examiner.solve(exercise, trial);
    const failure = failureOf(results);
    if (failure) return [`Its solution fails with ${trial.title}. ${failure}`];
    hasResults ||= results.printed.trim() !== '' || results.aggregations.some(({ rows }) => rows.length > 0);
  }
  if (!hasResults) return ['Its solution prints nothing and aggregates nothing, so any script would pass.'];
  const problems: string[] = [];
  if ((await examiner.examine(exercise, exercise.start)).passed)
    problems.push('The script that it starts with passes.');
  for (const [index, script] of exercise.wrong.entries()) {
    const { passed, trials } = await examiner.examine(exercise, script);
    const [complaint = ''] = trials.at(-1)?.problems ?? [];
    if (passed) problems.push(`Its wrong script number ${index + 1} passes.`);
    if (/^Line \d+ does not compile/.test(complaint))
      problems.push(`Its wrong script number ${index + 1}: ${complaint}`);
  }
  return problems;
}

export interface Mark {
  readonly student: string;
  readonly exercise: string;
  readonly result: 'pass' | 'fail' | 'missing' | 'unknown';
  readonly detail: string;
}

/** The folder has a folder for each student, and that has NAME.d for each exercise. */
export async function* markFolder(setup: Setup, { exercises }: Course, folder: string): AsyncGenerator<Mark> {
  const isFolder = (path: string) => statSync(path, { throwIfNoEntry: false })?.isDirectory();
  if (!isFolder(folder)) throw new RequestError(`${folder} is not a folder`);
  const students = readdirSync(folder).filter((name) => !name.startsWith('.') && isFolder(join(folder, name)));
  if (students.length === 0) throw new RequestError(`${folder} should have a folder for each student, and has none`);
  const examiner = new Examiner(setup);
  for (const student of students.sort()) {
    const files = new Set(readdirSync(join(folder, student)).filter((name) => !name.startsWith('.')));
    for (const exercise of exercises) {
      const file = `${exercise.name}.d`;
      const mark = files.delete(file) && (await markScript(examiner, exercise, join(folder, student, file)));
      yield { student, exercise: exercise.name, ...(mark || { result: 'missing', detail: '' }) };
    }
    // A script under the wrong name must not go unnoticed.
    for (const file of files)
      yield { student, exercise: file, result: 'unknown', detail: 'No exercise has this name.' };
  }
}

async function markScript(
  examiner: Examiner,
  exercise: Exercise,
  path: string,
): Promise<Pick<Mark, 'result' | 'detail'>> {
  // A student's link could lead anywhere, and errors quote what they are about.
  const stats = lstatSync(path);
  if (!stats.isFile() || stats.size > LARGEST_SUBMISSION)
    return { result: 'fail', detail: 'It is not a file of at most 256 KiB.' };
  try {
    const { passed, trials } = await examiner.examine(exercise, textOf(readFileSync(path), path));
    const { title, problems } = trials[trials.length - 1];
    return passed ? { result: 'pass', detail: '' } : { result: 'fail', detail: `With ${title}: ${problems.join(' ')}` };
  } catch (error) {
    if (!(error instanceof RequestError)) throw error;
    return { result: 'fail', detail: error.message };
  }
}
