/**
 * A lesson's script is a whole `dtlab trace` command, so that it can be pasted into a terminal. The page gets it taken
 * apart, for its editor and its fields.
 */
import { splitCommand, TAKES_VALUE, UsageError } from '../../api/command/arguments.js';
import { JOB_OPTIONS, planOf } from '../machine/job.js';
import type { Example, Job } from '../protocol.js';

export const COMMAND = /^(\$ )?(sudo )?((npx )?dtlab trace|dtrace)\s/;

/** Gives the text of a script of the course's, or undefined if the file must be the guest's. */
export type ScriptReader = (path: string) => string | undefined;

/** `fresh` is false for one that needs the student's own machine, and its console. */
export function readExample(commandLine: string, fresh: boolean, readScript: ScriptReader): Example {
  try {
    const job = { ...readJob(commandLine.replace(COMMAND, ''), readScript), fresh: true };
    const { arch, sabotage = [] } = planOf(job).machine ?? {};
    // On the student's machine the page sets those, by its switches.
    const options = fresh ? job.options : job.options.replace(/ ?--(arch|sabotage)[ =]\S+/g, '').trim();
    return { ...job, options, fresh, commandLine, arch, sabotage };
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    return { script: '', command: '', options: '', fresh, commandLine, sabotage: [], refusal: error.message };
  }
}

/** From dtrace's arguments, as a shell would be given them. Throws a UsageError. */
export function readJob(line: string, readScript: ScriptReader = () => undefined): Omit<Job, 'fresh'> {
  const scripts: string[] = [];
  const commands: string[] = [];
  const options: string[] = [];
  const words = shellWords(line);
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, flags, letter, attached] =
      new RegExp(`^-(?!-)([^${TAKES_VALUE}]*)([${TAKES_VALUE}])(.*)$`, 's').exec(word) ?? [];
    if (letter === undefined) {
      // The page records a firing of every script, and has a better way to show it.
      if (word !== '--explain') options.push(word);
      if (word === '--') options.push(...words.splice(0));
      if (JOB_OPTIONS[word.slice(2)] === 'value') options.push(...words.splice(0, 1));
      continue;
    }
    const value = attached || words.shift();
    if (value === undefined) throw new UsageError(`option requires an argument -- ${letter}`);
    const script = letter === 'n' ? withBraces(value.trim()) : letter === 's' ? readScript(value) : undefined;
    if (flags !== '') options.push(`-${flags}`);
    if (script !== undefined) scripts.push(script.trim());
    else if (letter === 'c' && commands.length === 0) commands.push(value);
    else options.push(`-${letter}`, value);
  }
  return { script: scripts.join('\n\n'), command: commands.join(), options: options.map(quoted).join(' ') };
}

/** The page has no shell, so it cannot follow a command that needs one for more than quoting. */
function shellWords(line: string): string[] {
  const joined = line.replace(/('[^']*')|\\\n/g, '$1').trim();
  const unquoted = joined.replace(/'[^']*'|\\.|"((?:[^"\\]|\\.)*)"/gs, (_, double = '') =>
    /(?<!\\)[$`]/.test(double) ? '$' : '',
  );
  const [mark] = /[|&;<>$`\n]/.exec(unquoted) ?? [];
  if (mark) throw new UsageError(mark === '\n' ? 'it is more than one command' : `its "${mark}" needs a shell`);
  const unescaped = joined.replace(/'[^']*'|"(?:[^"\\]|\\.)*"/gs, (text) =>
    text[0] === '"' ? text.replace(/\\([$`])/g, '$1') : text,
  );
  return unescaped === '' ? [] : splitCommand(unescaped);
}

/** Only on the command line may the last clause do without them. */
function withBraces(specifier: string): string {
  return /[};]\s*(\/\*.*\*\/)?$/s.test(specifier) ? specifier : `${specifier} {}`;
}

function quoted(word: string): string {
  return /^[^\s'"\\]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
