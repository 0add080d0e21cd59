/**
 * A script that starts "#!/usr/sbin/dtrace -qs -x dynvarsize=2m". The kernel passes all of the line after the
 * interpreter as one argument, and the script's path as the next.
 */
import { AgentGone } from '../agent.js';
import { RequestError } from '../errors.js';
import { LARGEST_FILE, type Surroundings } from './surroundings.js';

/** A cluster of flags that ends in `-s`, and so waits for the script. */
const WANTS_SCRIPT = /^-[^-bcDfiILmnopPsUxX]*s$/;

/** Takes such an argument apart, and puts the script after its `-s`. Any other command line stays as it is. */
export async function splitInterpreterLine(
  argv: readonly string[],
  surroundings: Surroundings,
): Promise<readonly string[]> {
  const [line, script, ...operands] = argv;
  if (script === undefined || !/^-.*\s/s.test(line) || !(await startsWith(script, line, surroundings))) return argv;
  const words = line.trim().split(/\s+/);
  const at = words.findIndex((word) => WANTS_SCRIPT.test(word));
  return [...words.toSpliced(at < 0 ? words.length : at + 1, 0, script), ...operands];
}

/** Only the file can tell such a line from a quoted argument such as '-nBEGIN { exit(0); }'. */
async function startsWith(script: string, line: string, surroundings: Surroundings): Promise<boolean> {
  try {
    const [first] = new TextDecoder().decode(await surroundings.readFile(script, LARGEST_FILE)).split('\n', 1);
    return first.startsWith('#!') && first.includes(line);
  } catch (error) {
    if (!(error instanceof RequestError) || error instanceof AgentGone) throw error;
    return false;
  }
}
