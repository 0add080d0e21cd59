/** `dtlab setup`: get the engine, and report what is there and what is missing. */
import { spawnSync } from 'node:child_process';
import { Status } from '../api/command/dtrace.js';
import { setUpEngine } from '../api/engines.js';
import { parseOptions, refuseOperands } from './options.js';
import { printOutput } from './stdio.js';

const HELP = `Usage: dtlab setup [--try]
Gets the Unicorn CPU engine with pip, compiles the little C that goes with it, and reports on both.
Any other command does the same when it finds no engine.

  --try              also trace once on each guest, in a child process; the default on Apple Silicon and Windows

  DTLAB_CACHE        the folder to keep them in, instead of the user's cache folder
  DTLAB_NO_SETUP     if set, other commands never fetch or compile anything
  DTLAB_UNICORN_JS   the path of a build of unicorn.js, for --engine wasm
`;

/** What the native engine needs on these was read from Unicorn's source, and has never been run. */
const IS_UNTESTED_HOST = process.platform === 'win32' || (process.platform === 'darwin' && process.arch === 'arm64');

/** It patches the kernel, takes a probe's trap, and faults within a run that is nested in that trap. */
const TRIAL = 'fbt::vm_fault:entry { trace(*(int *)8); } ERROR { printf("caught\\n"); exit(0); }';
/** In milliseconds. */
const PATIENCE = 120_000;
const USE_WASM = 'Use unicorn.js: install @alexaltea/unicorn-js 2.1.4, and give --engine wasm.';

export async function run(argv: readonly string[]): Promise<number> {
  const { options, operands } = parseOptions(argv, { try: 'flag' });
  refuseOperands(operands);
  if (options.help) {
    printOutput(HELP);
    return Status.OK;
  }
  const parts = setUpEngine();
  const has = (wanted: string) => parts.some(({ name, present }) => present && name === wanted);
  for (const { name, present, detail } of parts) printRow(name, present ? 'present' : 'missing', detail);

  let nativeWorks = has('native engine');
  if (nativeWorks && (options.try || IS_UNTESTED_HOST)) {
    const problem = tryNativeEngine();
    nativeWorks = problem === undefined;
    printRow('trial run', nativeWorks ? 'passed' : 'failed', problem ? `${problem}. ${USE_WASM}` : 'on both guests');
  }
  return nativeWorks || has('wasm engine') ? Status.OK : Status.FAILED;
}

function printRow(name: string, state: string, detail: string): void {
  printOutput(`${name.padEnd(16)}${state.padEnd(9)}${detail}\n`);
}

/** In a child, so that there is somebody left to tell if the engine dies. Returns what went wrong. */
function tryNativeEngine(): string | undefined {
  for (const architecture of ['x86_64', 'sparc64']) {
    const args = [process.argv[1], 'trace', '--engine', 'native', '--arch', architecture, '-qn', TRIAL, '-c', 'ls'];
    const { signal, status, stdout, stderr } = spawnSync(process.execPath, args, {
      encoding: 'utf8',
      timeout: PATIENCE,
    });
    if (status === 0 && stdout.includes('caught')) continue;
    const how = signal === null ? `ended with status ${status}` : `died of ${signal}`;
    return `the native engine ${how} on ${architecture}${stderr ? ` (${stderr.trim().split('\n')[0]})` : ''}`;
  }
  return undefined;
}
