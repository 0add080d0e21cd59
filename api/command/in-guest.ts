/** Serves a `dtrace` command that somebody has typed in the guest. */
import { encodeText } from '../../dtrace/consumer/index.js';
import { GuestStopped } from '../../kernel/model/failure.js';
import type { Agent } from '../agent.js';
import { RequestError } from '../errors.js';
import type { System } from '../system.js';
import { parseTraceArguments, type TraceArguments, UsageError } from './arguments.js';
import { DtraceCommand, Status } from './dtrace.js';
import { splitInterpreterLine } from './interpreter-line.js';
import { guestSurroundings, type Surroundings } from './surroundings.js';
import { DTRACE_USAGE, DTRACE_VERSION } from './usage.js';

export async function serveGuestDtrace(system: System, agent: Agent): Promise<void> {
  try {
    const surroundings = guestSurroundings(agent);
    const argv = await splitInterpreterLine(agent.argv?.slice(1) ?? [], surroundings);
    const status = await runCommandLine(system, argv, surroundings, agent);
    await agent.exit(status);
  } catch (error) {
    // The process was killed, or cannot be written to, or the whole guest has stopped. There is nobody left to tell.
    if (!(error instanceof RequestError || error instanceof GuestStopped)) throw error;
    if (!system.closed) agent.hangUp();
  }
}

/** Runs dtrace(1)'s own command line, without any machine options, and returns the exit status. */
export async function runCommandLine(
  system: System,
  argv: readonly string[],
  surroundings: Surroundings,
  agent?: Agent,
): Promise<number> {
  let args: TraceArguments;
  try {
    args = parseTraceArguments(argv);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    await surroundings.stderr.write(`dtrace: ${encodeText(error.message)}\nTry "dtrace --help".\n`);
    return Status.USAGE;
  }
  if (!args.help && args.mode !== 'version')
    return new DtraceCommand(system, agent ?? (await system.startTracer()), args, surroundings).run();
  await surroundings.stdout.write(
    args.help ? `Usage: dtrace [OPTION]... [ARGUMENT]...\n\n${DTRACE_USAGE}` : DTRACE_VERSION,
  );
  return Status.OK;
}
