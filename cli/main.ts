#!/usr/bin/env node
import { UsageError } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
/** The `dtlab` command: finds the subcommand, and turns whatever goes wrong into a message and an exit status. */
import { GuestStopped, isExpected } from '../api/errors.js';
import { HELP, version } from './help.js';
import { BrokenPipe, printError, printOutput } from './stdio.js';

interface Subcommand {
  run(argv: readonly string[]): Promise<number>;
}

/** Each is loaded only if it is wanted. */
const SUBCOMMANDS = new Map<string, () => Promise<Subcommand>>([
  ['trace', () => import('./trace.js')],
  ['boot', () => import('./boot.js')],
  ['verify', () => import('./verify.js')],
  ['image', () => import('./image.js')],
  ['serve', () => import('./serve.js')],
  ['site', () => import('./site.js')],
  ['lessons', () => import('./lessons.js')],
  ['setup', () => import('./setup.js')],
]);

async function dispatch([name, ...argv]: readonly string[]): Promise<number> {
  const load = SUBCOMMANDS.get(name);
  if (load) return (await load()).run(argv);
  if (name === 'help' && SUBCOMMANDS.has(argv[0])) return dispatch([argv[0], '--help']);
  if (name === '--version') printOutput(`dtlab ${version()}\n`);
  else if (name === '--help' || name === '-h' || name === 'help') printOutput(HELP);
  else if (name === undefined) throw new UsageError(`expected a command: ${[...SUBCOMMANDS.keys()].join(', ')}`);
  else throw new UsageError(`unknown command '${name}': choose from ${[...SUBCOMMANDS.keys()].join(', ')}`);
  return Status.OK;
}

function report(error: unknown, name: string): number {
  const speaker = name === 'trace' ? 'dtrace' : 'dtlab';
  // Whoever was reading has seen enough, as `head` does.
  if (error instanceof BrokenPipe) return Status.OK;
  if (error instanceof UsageError) {
    printError(`${speaker}: ${error.message}\nTry "dtlab ${SUBCOMMANDS.has(name) ? `${name} ` : ''}--help".\n`);
    return Status.USAGE;
  }
  if (error instanceof GuestStopped) {
    if (error.reason === 'power-off') return Status.OK;
    printError([`${speaker}: ${error.message}\n`, ...error.backtrace.map((frame) => `        ${frame}\n`)].join(''));
    return error.reason === 'timeout' ? Status.TIMEOUT : Status.PANIC;
  }
  if (!isExpected(error)) throw error;
  printError(`${speaker}: ${error.message}\n`);
  return Status.FAILED;
}

const argv = process.argv.slice(2);
// Exiting outright leaves no open standard input to keep the process alive. All output was written synchronously.
process.exit(await dispatch(argv).catch((error) => report(error, argv[0])));
