/** `dtlab boot`: a shell on the guest's console, or one command. */
import { Spawn } from '../api/agent.js';
import { splitCommand } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { loginShell } from '../api/images.js';
import { missingCalls } from '../api/linux.js';
import { startProcess } from '../api/process.js';
import type { System } from '../api/system.js';
import { bootInspectable } from '../inspect/boot.js';
import { KEEP_HELP, KEEP_OPTIONS, keepFilesAtExit } from './keep.js';
import { MACHINE_HELP, MACHINE_OPTIONS, readMachineOptions, warnOfSabotage } from './machine-options.js';
import { parseOptions, refuseOperands } from './options.js';
import { isTerminal, onTerminal, printError, printOutput, STDIN, STDOUT, write } from './stdio.js';

const HELP = `Usage: dtlab boot [OPTION]... [-c COMMAND]
Boots a guest and gives root's shell on its console, until "exit" or Ctrl-]. If standard input is not a terminal, the shell
reads its commands from there.

  -c COMMAND                 run one program instead, and exit with its status

${MACHINE_HELP}
${KEEP_HELP}
Examples:
  dtlab boot --arch sparc64
  dtlab boot -c 'sh -c "ls /bin | wc -l"'
  dtlab boot -c ./myprog
`;

const CTRL_RIGHT_BRACKET = 0x1d;

export async function run(argv: readonly string[]): Promise<number> {
  const { options, operands } = parseOptions(
    argv,
    { ...MACHINE_OPTIONS, ...KEEP_OPTIONS, command: 'value' },
    { c: 'command' },
  );
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  refuseOperands(operands, ': to run a program, quote it and its arguments after -c');
  const { boot, loads } = readMachineOptions(options);
  warnOfSabotage(boot, 'dtlab');

  const command = splitCommand(options.command?.at(-1) ?? 'sh');
  const interactive = !options.command && isTerminal(STDIN);
  const console = interactive ? (bytes: Uint8Array) => write(STDOUT, bytes) : boot.console;
  const pace = interactive && !options.pace ? 'real' : boot.pace;
  const programs = [command, ...loads].map(([program]) => program);
  const system = await bootInspectable({ ...boot, console, pace }, programs);
  keepFilesAtExit(system, 'dtlab');
  if (!options.command && boot.image) command[0] = loginShell(system.guest.files.tree()) ?? command[0];

  for (const load of loads) await startProcess(system, load, Spawn.NO_INPUT);
  if (interactive) connectTerminal(system);
  const report = (message: string) => printError(`dtlab: ${message}\n`);
  const program = await startProcess(system, command, interactive ? Spawn.ON_CONSOLE : 0, report);
  const status = await program.wait();
  if (status !== 0) missingCalls(system.guest).forEach(report);
  return status;
}

/** In raw mode Ctrl-C is just a byte, for the guest's own terminal driver. Node restores the mode when it exits. */
function connectTerminal({ guest }: System): void {
  const { console } = guest.machine;
  const takeSize = () => {
    console.rows = process.stdout.rows;
    console.columns = process.stdout.columns;
  };
  if (onTerminal()) {
    takeSize();
    process.stdout.on('resize', takeSize);
  }
  printOutput('Try "ls /bin" or "dtrace --help". To leave, type "exit" or Ctrl-].\n');
  process.stdin.setRawMode(true).on('data', (bytes: Buffer) => {
    if (!bytes.includes(CTRL_RIGHT_BRACKET)) return console.type(bytes);
    printOutput('\n');
    process.exit(Status.OK);
  });
}
