/** `dtlab trace`: boot, trace, stop. */

import { parseTraceArguments } from '../api/command/arguments.js';
import { DtraceCommand, Status } from '../api/command/dtrace.js';
import { DTRACE_USAGE, DTRACE_VERSION } from '../api/command/usage.js';
import { missingCalls } from '../api/linux.js';
import { rehearseBoot } from '../api/rehearsal.js';
import { bootInspectable } from '../inspect/boot.js';
import { saveCompiledCode } from './code-cache.js';
import { KEEP_HELP, KEEP_OPTIONS, keepFilesAtExit } from './keep.js';
import { MACHINE_HELP, MACHINE_OPTIONS, readMachineOptions, warnOfSabotage } from './machine-options.js';
import { hostSurroundings, onTerminal, printError, printOutput } from './stdio.js';

const HELP = `Usage: dtlab trace [OPTION]... [ARGUMENT]...
Boots a guest and runs dtrace(1) on it. The arguments are the script's $1, $2 and so on.

${DTRACE_USAGE}
${MACHINE_HELP}
${KEEP_HELP}
Examples:
  dtlab trace -qn 'fbt:::entry { @[probefunc] = count(); }' -c 'ls /'
  dtlab trace --arch sparc64 -Fn 'fbt:::/pid == $target/' -c true
  dtlab trace --run churn -n 'syscall:::entry { @[execname, probefunc] = count(); } tick-1s { exit(0); }'
  dtlab trace -n 'pid$target:a.out:main:entry { ustack(); }' -c ./myprog
  dtlab trace -A -Fn 'fbt::*_init:, fbt::kernel_main:' -c true
  dtlab trace -lv -n 'fbt::vm_fault:entry'
`;

/** What a shell reports for a command that SIGINT has killed. */
const INTERRUPTED = 130;

export async function run(argv: readonly string[]): Promise<number> {
  const args = parseTraceArguments(argv, { ...MACHINE_OPTIONS, ...KEEP_OPTIONS });
  if (args.help || args.mode === 'version') {
    printOutput(args.help ? HELP : DTRACE_VERSION);
    return Status.OK;
  }
  const { boot, loads } = readMachineOptions(args.extra);
  warnOfSabotage(boot, 'dtrace');

  const commands = [...loads, ...args.processes.flatMap((process) => ('command' in process ? [process.command] : []))];
  const programs = commands.map(([program]) => program);
  const foresight = args.anonymous ? await rehearseBoot(boot) : undefined;
  const system = await bootInspectable(boot, programs, args.anonymous ? 'kernel_main' : 'init');
  keepFilesAtExit(system, 'dtrace');
  const tracer = args.anonymous ? system.init : await system.startTracer();
  const command = new DtraceCommand(system, tracer, args, hostSurroundings);
  const interrupt = () => {
    if (command.session.interrupted) process.exit(INTERRUPTED);
    // The terminal has just shown "^C".
    if (onTerminal()) printOutput('\n');
    command.session.stop();
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  const status = await command.run(loads, foresight);
  for (const line of missingCalls(system.guest)) printError(`dtrace: ${line}\n`);
  saveCompiledCode();
  return status;
}
