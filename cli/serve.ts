/** `dtlab serve`: the classroom's page. */
import { UsageError } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { LIMITS } from '../classroom/limits.js';
import { openClassroom } from '../classroom/server/server.js';
import { bootInspectable } from '../inspect/boot.js';
import { machineOptionsBut, readClassroom, warnOfProblems } from './classroom-options.js';
import { saveCompiledCode } from './code-cache.js';
import { parseOptions, refuseOperands } from './options.js';
import { printOutput } from './stdio.js';

const DEFAULT_HOST = '127.0.0.1';
const DEFAULT_PORT = 8642;
const MOST_MACHINES = 1000;

const MACHINE = machineOptionsBut();
const OWN_OPTIONS = ['port', 'host', 'machines', 'lessons', 'token', 'public-url'];

const HELP = `Usage: dtlab serve [OPTION]...
Serves the classroom's page until Ctrl-C, and prints its address. Each browser gets a machine of its own.

  --port N                   the port to listen on, or 0 for any (${DEFAULT_PORT})
  --host ADDRESS             the address to listen on; 0.0.0.0 lets a whole class in (${DEFAULT_HOST})
  --machines N               the most machines at once; each tab has one (${LIMITS.machines})
  --lessons FOLDER           a course of your own
  --token TOKEN              the secret part of the address, so that it lasts (DTLAB_TOKEN, or a random one)
  --public-url URL           where browsers find the server, if that is a proxy or a forwarded port

${MACHINE.help}
Examples:
  dtlab serve
  dtlab serve --host 0.0.0.0 --lessons ./course
  dtlab serve --add ./myprog:/bin/myprog
`;

export async function run(argv: readonly string[]): Promise<number> {
  const own = Object.fromEntries(OWN_OPTIONS.map((name) => [name, 'value' as const]));
  const { options, operands } = parseOptions(argv, { ...MACHINE.known, ...own });
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  refuseOperands(operands);
  const last = (name: string) => options[name]?.at(-1);
  const host = last('host') ?? DEFAULT_HOST;
  if (host === '') throw new UsageError('--host needs an address');
  const port = readWhole('port', last('port'), 0, 65535) ?? DEFAULT_PORT;
  const machines = readWhole('machines', last('machines'), 1, MOST_MACHINES) ?? LIMITS.machines;
  const token = readToken(last('token') ?? process.env.DTLAB_TOKEN);
  const publicUrl = readPublicUrl(last('public-url'));

  const { course, setup } = readClassroom(options, last('lessons'));
  warnOfProblems(course);
  // A missing engine or file is reported here, once, and not to each student. Their machines start faster for it, too.
  (
    await bootInspectable(
      setup.boot,
      setup.loads.map(([program]) => program),
    )
  ).close();
  saveCompiledCode();

  const classroom = await openClassroom({ host, port, token, publicUrl }, course, setup, { ...LIMITS, machines });
  const stopped = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
  const addresses = classroom.addresses.map((address) => `  ${address}\n`).join('');
  const behind = publicUrl ? `That must lead to ${host} port ${classroom.port}, WebSockets included.\n` : '';
  printOutput(`The classroom is open, until Ctrl-C. Whoever has the address can use it:\n\n${addresses}\n${behind}`);
  await stopped;
  await classroom.close();
  return Status.OK;
}

function readWhole(option: string, text: string | undefined, least: number, most: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new UsageError(`--${option} must be a whole number from ${least} to ${most}`);
}

function readToken(text: string | undefined): string | undefined {
  if (text === undefined || /^[\w-]{12,128}$/.test(text)) return text;
  throw new UsageError('a token must have from 12 to 128 letters, digits, dashes and underscores');
}

function readPublicUrl(text: string | undefined): URL | undefined {
  if (text === undefined) return undefined;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.href !== url.origin + url.pathname) {
    throw new UsageError('--public-url must be like https://lab.example/dtlab/, with nothing after the path');
  }
  return new URL(url.href.replace(/\/?$/, '/'));
}
