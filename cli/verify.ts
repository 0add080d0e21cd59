/** `dtlab verify`: the safety suite, as TAP. */

import { availableParallelism } from 'node:os';
import { splitCommand, UsageError } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import type { CheckResult } from '../verify/interface.js';
import { MACHINE_HELP, MACHINE_OPTIONS, readMachineOptions, warnOfSabotage } from './machine-options.js';
import { parseOptions, refuseOperands } from './options.js';
import { printOutput } from './stdio.js';
import { TAP_VERSION, tapEnding, tapPoint } from './tap.js';
import { isWorker, runChecks, work } from './verify-jobs.js';

const HELP = `Usage: dtlab verify [OPTION]...
Checks, by running guests and watching them, that tracing cannot hurt the system. Prints TAP, and exits with 1 if a
check fails. A failure comes with a smallest set of probes that causes it, and a command that shows it again.

  -c COMMAND                 the workload, in place of the built-in one; repeatable
  --provider NAME            check only this provider; repeatable
  --check PATTERN            run only the checks whose ids match, such as hostile or '*/fbt'; repeatable
  --only PROBE               enable only this probe, or run only this case, named as in a failure; repeatable
  --bail                     stop at the first failure
  --shard I/N                run every Nth check, starting with the Ith
  --jobs N                   run N checks at once; by default, one for each core
  --long                     many more instructions, addresses, clauses, DIF objects and random moments

${MACHINE_HELP}
Here --seed also seeds the checks, --guest-timeout limits the untraced workload (60), and --pace and --boot-log do
nothing.

Examples:
  dtlab verify --arch sparc64
  dtlab verify --bail --sabotage fault-flag
  dtlab verify --load-provider locks.js --provider locks
  dtlab verify --provider pid -c ./myprog --run churn
`;

const OWN_OPTIONS = {
  command: 'value',
  provider: 'value',
  check: 'value',
  only: 'value',
  shard: 'value',
  jobs: 'value',
  bail: 'flag',
  long: 'flag',
} as const;

export async function run(argv: readonly string[]): Promise<number> {
  const { options, operands } = parseOptions(argv, { ...MACHINE_OPTIONS, ...OWN_OPTIONS }, { c: 'command' });
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  refuseOperands(operands, ': to give a workload, quote it after -c');
  const { boot, loads } = readMachineOptions(options);
  const shard = options.shard?.map(readShard).at(-1);
  const workload = options.command?.map(splitCommand);
  const jobs = options.jobs?.map(readJobs).at(-1) ?? availableParallelism();
  const { provider, check, only } = options;
  const [bail, long] = [options.bail !== undefined, options.long !== undefined];
  const wanted = { ...boot, workload, background: loads, provider, check, only, shard, long };
  if (isWorker()) {
    await work(wanted);
    return Status.OK;
  }
  warnOfSabotage(boot, 'dtlab');

  // Nothing is printed until the suite is known to be able to run, so that a mistake is not half a TAP stream.
  const results: CheckResult[] = [];
  for await (const result of runChecks(wanted, jobs)) {
    printOutput((results.length === 0 ? TAP_VERSION : '') + tapPoint(results.push(result), result));
    if (result.failure && bail) break;
  }
  printOutput((results.length === 0 ? TAP_VERSION : '') + tapEnding(results, bail));
  return results.some(({ failure }) => failure) ? Status.FAILED : Status.OK;
}

function readJobs(text: string): number {
  if (!/^[1-9]\d*$/.test(text))
    throw new UsageError(`invalid number of jobs '${text}': expected a whole number from 1`);
  return Number(text);
}

function readShard(text: string): { index: number; count: number } {
  const [index, count] = (/^(\d+)\/(\d+)$/.exec(text) ?? []).slice(1).map(Number);
  if (!(index >= 1 && index <= count)) throw new UsageError(`invalid shard '${text}': expected I/N, from 1/N to N/N`);
  return { index, count };
}
