/** `dtlab trace`: boot, trace, stop. */

import { parseTraceArguments, type TraceArguments } from '../api/command/arguments.js';
import { DtraceCommand, Status } from '../api/command/dtrace.js';
import { DTRACE_USAGE, DTRACE_VERSION } from '../api/command/usage.js';
import { missingCalls } from '../api/linux.js';
import { rehearseBoot } from '../api/rehearsal.js';
import { bootInspectable } from '../inspect/boot.js';
import { saveCompiledCode } from './code-cache.js';
import { KEEP_HELP, KEEP_OPTIONS, keepFilesAtExit } from './keep.js';
import { MACHINE_HELP, MACHINE_OPTIONS, readMachineOptions, warnOfSabotage } from './machine-options.js';
import { REPEAT_HELP, REPEAT_OPTIONS, Repeatable } from './repeatable.js';
import { onTerminal, printError, printOutput } from './stdio.js';

const HELP = `Usage: dtlab trace [OPTION]... [ARGUMENT]...
Boots a guest and runs dtrace(1) on it. The arguments are the script's $1, $2 and so on.

${DTRACE_USAGE}
${MACHINE_HELP}
${KEEP_HELP}
${REPEAT_HELP}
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
  const args = parseTraceArguments(argv, { ...MACHINE_OPTIONS, ...KEEP_OPTIONS, ...REPEAT_OPTIONS });
  if (args.help || args.mode === 'version') {
    printOutput(args.help ? HELP : DTRACE_VERSION);
    return Status.OK;
  }
  const { boot, loads } = readMachineOptions(args.extra);
  const commands = args.processes.flatMap((process) => ('command' in process ? [process.command] : []));
  const repeatable = new Repeatable(args.extra, boot, {
    'the subcommand': 'trace',
    '--run': loads,
    '-c or -p': args.processes,
    '-A': args.anonymous,
    'the D program': args.sources.map(({ text }) => text),
    "the D program's arguments": args.operands,
    "dtrace's options": args.options.map(({ name, value }) => (value === undefined ? name : `${name}=${value}`)),
  });
  if (repeatable.gdb !== undefined) return (await import('./gdb/server.js')).serveGdb(repeatable.gdb, commands[0]?.[0]);
  warnOfSabotage(boot, 'dtrace');
  const programs = [...loads, ...commands].map(([program]) => program);
  return repeatable.outcome(trace(args, programs, loads, repeatable));
}

async function trace(args: TraceArguments, programs: string[], loads: string[][], repeatable: Repeatable) {
  const { boot, atReset, surroundings } = repeatable;
  const foresight = args.anonymous ? await rehearseBoot(boot) : undefined;
  const system = await bootInspectable(boot, programs, args.anonymous ? 'kernel_main' : 'init', atReset);
  keepFilesAtExit(system, 'dtrace', ['SIGINT', 'SIGTERM']);
  const tracer = args.anonymous ? system.init : await system.startTracer();
  const command = new DtraceCommand(system, tracer, args, surroundings);
  repeatable.inputs.onInterrupt = () => {
    // The terminal has just shown "^C".
    if (onTerminal()) printOutput('\n');
    command.session.stop();
  };
  let isInterrupted = false;
  const interrupt = () => {
    if (isInterrupted) process.exit(INTERRUPTED);
    isInterrupted = true;
    repeatable.inputs.offer({ kind: 'interrupt' });
  };
  process.on('SIGINT', interrupt).on('SIGTERM', interrupt);
  const status = await command.run(loads, foresight);
  for (const line of missingCalls(system.guest)) printError(`dtrace: ${line}\n`);
  saveCompiledCode();
  return status;
}
