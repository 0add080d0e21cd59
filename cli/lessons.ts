/** `dtlab lessons check`: runs a course's scripts and solutions, or marks students' scripts. */
import { UsageError } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { checkLesson, markFolder } from '../classroom/course/check.js';
import type { Course } from '../classroom/course/course.js';
import { csvText } from '../classroom/csv.js';
import type { Setup } from '../classroom/room.js';
import { bootInspectable } from '../inspect/boot.js';
import { machineOptionsBut, readClassroom } from './classroom-options.js';
import { parseOptions, refuseOperands } from './options.js';
import { printError, printOutput } from './stdio.js';

const MACHINE = machineOptionsBut('run', 'cpus', 'chaos', 'sabotage');

const HELP = `Usage: dtlab lessons check [FOLDER] [OPTION]...
Runs the scripts and the model solutions of a course, or of the bundled one, and reports what does not hold.

  --only TEXT                just the lessons that have this in their file's name; repeatable
  --update                   write the output that the lessons show anew, from what their scripts print
  --mark FOLDER              instead, mark FOLDER/STUDENT/EXERCISE.d for each student, and print CSV

${MACHINE.help}
Examples:
  dtlab lessons check ./course
  dtlab lessons check ./course --mark ./handed-in > marks.csv
`;

export async function run(argv: readonly string[]): Promise<number> {
  const { options, operands } = parseOptions(argv, { ...MACHINE.known, only: 'value', update: 'flag', mark: 'value' });
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  const [verb, folder, ...rest] = operands;
  if (verb !== 'check') throw new UsageError(verb ? `unknown action '${verb}': expected check` : 'expected check');
  refuseOperands(rest);
  if (options.update && (options.mark || !folder))
    throw new UsageError("--update needs the course's folder, and no --mark");
  const { course, setup } = readClassroom(options, folder);
  const { only = [''], mark } = options;
  const manuscripts = course.manuscripts.filter(({ file }) => only.some((text) => file.includes(text)));
  if (manuscripts.length === 0) throw new UsageError(`no lesson has ${only.join(' or ')} in its file's name`);
  const chosen = {
    ...course,
    manuscripts,
    exercises: manuscripts.flatMap((each) => each.exercises.map(({ exercise }) => exercise)),
  };

  // A machine that cannot boot is nobody's wrong answer.
  (await bootInspectable(setup.boot)).close();
  return mark ? printMarks(setup, chosen, mark[mark.length - 1]) : check(setup, chosen, options.update !== undefined);
}

async function check(setup: Setup, { manuscripts }: Course, update: boolean): Promise<number> {
  const counts = { ok: 0, FAIL: 0, skip: 0 };
  for (const manuscript of manuscripts) {
    for await (const { title, problems, skipped, remark = skipped } of checkLesson(setup, manuscript, { update })) {
      const outcome = skipped ? 'skip' : problems.length > 0 ? 'FAIL' : 'ok';
      counts[outcome]++;
      const details = (remark ? [remark] : problems).flatMap((problem) => problem.split('\n'));
      // Some of the words are the guest's, and must not drive the terminal.
      const lines = details.map((line) => `       ${line.replace(/[^\P{Cc}\t]/gu, '?')}\n`);
      printOutput(`${outcome.padEnd(4)} ${title}\n${lines.join('')}`);
    }
  }
  printOutput(`${counts.ok} hold, ${counts.FAIL} do not${counts.skip > 0 ? `, ${counts.skip} skipped` : ''}.\n`);
  return counts.FAIL > 0 ? Status.FAILED : Status.OK;
}

async function printMarks(setup: Setup, course: Course, folder: string): Promise<number> {
  const rows = [['student', 'exercise', 'result', 'detail']];
  for await (const { student, exercise, result, detail } of markFolder(setup, course, folder)) {
    rows.push([student, exercise, result, detail.replace(/\p{Cc}+/gu, ' ')]);
    if (process.stderr.isTTY) printError(`\r${rows.length - 1} marked\r`);
  }
  printOutput(csvText(rows));
  return Status.OK;
}
