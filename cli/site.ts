/** `dtlab site`: the classroom as static files. */
import { UsageError } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { writeSite } from '../classroom/site/write.js';
import { machineOptionsBut, readClassroom, warnOfProblems } from './classroom-options.js';
import { parseOptions, refuseOperands } from './options.js';
import { printOutput } from './stdio.js';

const MACHINE = machineOptionsBut('engine', 'load-provider');

const HELP = `Usage: dtlab site FOLDER [OPTION]...
Writes the classroom as static files, for any web host. Each student's machine runs in their own browser, on unicorn.js.

  --lessons FOLDER           a course of your own

${MACHINE.help}
Examples:
  dtlab site public
  dtlab site public --lessons ./course --image course.tar
`;

export async function run(argv: readonly string[]): Promise<number> {
  const { options, operands } = parseOptions(argv, { ...MACHINE.known, lessons: 'value' });
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  const [folder, ...rest] = operands;
  if (!folder) throw new UsageError('expected the folder to write the site to');
  refuseOperands(rest);
  const { course, setup } = readClassroom(options, options.lessons?.at(-1));
  warnOfProblems(course);
  const { files, bytes } = await writeSite(folder, course, setup);
  printOutput(`${folder}: ${files} files, ${(bytes / 2 ** 20).toFixed(1)} MiB. Copy it to any web host.\n`);
  return Status.OK;
}
