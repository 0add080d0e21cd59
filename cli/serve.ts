/** `dtlab serve`: the classroom's page. */
import { ARCHITECTURE_NAMES, type BootOptions } from '../api/boot-options.js';
import { UsageError } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { LIMITS } from '../classroom/limits.js';
import { openClassroom } from '../classroom/server.js';
import { bootInspectable } from '../inspect/boot.js';
import { MACHINE_HELP, MACHINE_OPTIONS, readMachineOptions, warnOfSabotage } from './machine-options.js';
import { parseOptions, refuseOperands } from './options.js';
import { printOutput } from './stdio.js';

const DEFAULT_HOST = '127.0.0.1';
const DEFAULT_PORT = 8642;
const MOST_MACHINES = 1000;

/** A browser's machine keeps to the wall clock, runs until the browser leaves, and has its console on the page. */
const NOT_FOR_A_PAGE = ['pace', 'guest-timeout', 'boot-log'];

const HELP = `Usage: dtlab serve [OPTION]...
Serves the classroom's page until Ctrl-C, and prints its address. Each browser gets a machine of its own.

  --port N                   the port to listen on, or 0 for any (${DEFAULT_PORT})
  --host ADDRESS             the address to listen on; 0.0.0.0 lets a whole class in (${DEFAULT_HOST})
  --machines N               the most browsers at once (${LIMITS.machines})

${MACHINE_HELP.replace(new RegExp(`^  --(${NOT_FOR_A_PAGE.join('|')}) .*\\n`, 'gm'), '')}
Examples:
  dtlab serve
  dtlab serve --host 0.0.0.0 --machines 30
  dtlab serve --add ./myprog:/bin/myprog
`;

export async function run(argv: readonly string[]): Promise<number> {
  const machineOptions = Object.entries(MACHINE_OPTIONS).filter(([name]) => !NOT_FOR_A_PAGE.includes(name));
  const known = { ...Object.fromEntries(machineOptions), port: 'value', host: 'value', machines: 'value' } as const;
  const { options, operands } = parseOptions(argv, known);
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  refuseOperands(operands);
  const host = options.host?.at(-1) ?? DEFAULT_HOST;
  if (host === '') throw new UsageError('--host needs an address');
  const port = readWhole('port', options.port?.at(-1), 0, 65535) ?? DEFAULT_PORT;
  const machines = readWhole('machines', options.machines?.at(-1), 1, MOST_MACHINES) ?? LIMITS.machines;

  const { boot: chosen, loads } = readMachineOptions(options);
  const { arch, image, engine, add, seed, memory, probeCost, sabotage, providers } = chosen;
  const boot = { arch, image, engine, add, seed, memory, probeCost, sabotage, providers, loads: chosen.loads };
  warnOfSabotage(boot, 'dtlab');
  const architecture = await tryBoot(boot, loads);

  const classroom = await openClassroom(host, port, {
    setup: { boot, loads },
    architectures: image === undefined ? ARCHITECTURE_NAMES : [architecture],
    limits: { ...LIMITS, machines },
  });
  const stopped = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  const addresses = classroom.addresses.map((address) => `  ${address}\n`).join('');
  printOutput(`The classroom is open, until Ctrl-C. Whoever has the address can use it:\n\n${addresses}\n`);
  await stopped;
  await classroom.close();
  return Status.OK;
}

/** A missing engine or file is reported here, once, and not to each student. Gives the image's architecture. */
async function tryBoot(boot: BootOptions, loads: readonly string[][]): Promise<string> {
  const system = await bootInspectable(
    boot,
    loads.map(([program]) => program),
  );
  const { architecture } = system.guest.cpu;
  system.close();
  return architecture;
}

function readWhole(option: string, text: string | undefined, least: number, most: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(`--${option} must be a whole number from ${least} to ${most}`);
}
