/** `dtlab boot`: a shell on the guest's console, or one command. */
import { Spawn } from '../api/agent.js';
import { splitCommand } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { loginShell } from '../api/images.js';
import { missingCalls } from '../api/linux.js';
import { startProcess } from '../api/process.js';
import { bootInspectable } from '../inspect/boot.js';
import type { Inputs } from '../inspect/replay/inputs.js';
import { KEEP_HELP, KEEP_OPTIONS, keepFilesAtExit } from './keep.js';
import { MACHINE_HELP, MACHINE_OPTIONS, readMachineOptions, warnOfSabotage } from './machine-options.js';
import { parseOptions, refuseOperands } from './options.js';
import { REPEAT_HELP, REPEAT_OPTIONS, Repeatable } from './repeatable.js';
import { isTerminal, onTerminal, printError, printOutput, STDIN, STDOUT, write } from './stdio.js';

const HELP = `Usage: dtlab boot [OPTION]... [-c COMMAND]
Boots a guest and gives root's shell on its console, until "exit" or Ctrl-]. If standard input is not a terminal, the
shell reads its commands from there.

  -c COMMAND                 run one program instead, and exit with its status

${MACHINE_HELP}
${KEEP_HELP}
${REPEAT_HELP}
Examples:
  dtlab boot --arch sparc64
  dtlab boot -c 'sh -c "ls /bin | wc -l"'
  dtlab boot -c ./myprog
`;

const CTRL_RIGHT_BRACKET = 0x1d;

export async function run(argv: readonly string[]): Promise<number> {
  const { options, operands } = parseOptions(
    argv,
    { ...MACHINE_OPTIONS, ...KEEP_OPTIONS, ...REPEAT_OPTIONS, command: 'value' },
    { c: 'command' },
  );
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  refuseOperands(operands, ': to run a program, quote it and its arguments after -c');
  const { boot, loads } = readMachineOptions(options);
  const chosen = options.command && splitCommand(options.command[options.command.length - 1]);
  const repeatable = new Repeatable(options, boot, { 'the subcommand': 'boot', '--run': loads, '-c': chosen ?? null });
  if (repeatable.gdb !== undefined) return (await import('./gdb/server.js')).serveGdb(repeatable.gdb, chosen?.[0]);
  warnOfSabotage(boot, 'dtlab');
  repeatable.terminal = repeatable.recorded?.terminal ?? (!chosen && isTerminal(STDIN));
  return repeatable.outcome(runCommand(chosen, loads, repeatable, options.pace !== undefined));
}

async function runCommand(chosen: string[] | undefined, loads: string[][], repeatable: Repeatable, hasPace: boolean) {
  const { boot, terminal, recorded, atReset } = repeatable;
  const command = chosen ?? ['sh'];
  const console = terminal ? (bytes: Uint8Array) => write(STDOUT, bytes) : boot.console;
  const pace = terminal && !recorded && !hasPace ? 'real' : boot.pace;
  const programs = [command, ...loads].map(([program]) => program);
  const system = await bootInspectable({ ...boot, console, pace }, programs, 'init', atReset);
  keepFilesAtExit(system, 'dtlab');
  if (!chosen && boot.image) command[0] = loginShell(system.guest.files.tree()) ?? command[0];

  for (const load of loads) await startProcess(system, load, Spawn.NO_INPUT);
  repeatable.inputs.onQuit = () => {
    printOutput('\n');
    process.exit(Status.OK);
  };
  if (terminal) printOutput('Try "ls /bin" or "dtrace --help". To leave, type "exit" or Ctrl-].\n');
  if (terminal && !recorded) connectTerminal(repeatable.inputs);
  const report = (message: string) => printError(`dtlab: ${message}\n`);
  const program = await startProcess(system, command, terminal ? Spawn.ON_CONSOLE : 0, report);
  const status = await program.wait();
  if (status !== 0) missingCalls(system.guest).forEach(report);
  return status;
}

/** In raw mode Ctrl-C is just a byte, for the guest's own terminal driver. Node restores the mode when it exits. */
function connectTerminal(inputs: Inputs): void {
  const takeSize = () => inputs.offer({ kind: 'size', rows: process.stdout.rows, columns: process.stdout.columns });
  if (onTerminal()) {
    takeSize();
    process.stdout.on('resize', takeSize);
  }
  process.stdin.setRawMode(true).on('data', (bytes: Buffer) => {
    inputs.offer(
      bytes.includes(CTRL_RIGHT_BRACKET) ? { kind: 'quit' } : { kind: 'typed', bytes: bytes.toString('base64') },
    );
  });
}
