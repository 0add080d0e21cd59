/** `dtlab setup`: get the engine, and report what is there and what is missing. */
import { Status } from '../api/command/dtrace.js';
import { setUpEngine } from '../api/engines.js';
import { parseOptions, refuseOperands } from './options.js';
import { printOutput } from './stdio.js';

const HELP = `Usage: dtlab setup
Gets the Unicorn CPU engine with pip, compiles the guest's clock if this host needs that, and reports on both.
Any other command does the same when it finds no engine.

  DTLAB_CACHE        the folder to keep them in, instead of the user's cache folder
  DTLAB_NO_SETUP     if set, other commands never fetch or compile anything
  DTLAB_UNICORN_JS   the path of a build of unicorn.js, for --engine wasm
`;

export async function run(argv: readonly string[]): Promise<number> {
  const { options, operands } = parseOptions(argv, {});
  refuseOperands(operands);
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  const parts = setUpEngine();
  for (const { name, present, detail } of parts) {
    printOutput(`${name.padEnd(16)}${(present ? 'present' : 'missing').padEnd(9)}${detail}\n`);
  }
  return parts.some(({ name, present }) => present && name.endsWith('engine')) ? Status.OK : Status.FAILED;
}
