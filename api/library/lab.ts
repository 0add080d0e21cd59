/** The library's face: a machine to run commands on and to trace. docs/library.md shows it in use. */
import { byteString, bytesOf, decodeText } from '../../dtrace/consumer/bytes.js';
import type { EngineName } from '../../emulator/engine/engine.js';
import type { Architecture } from '../../images/architecture.js';
import { LIMITS } from '../../images/limits.js';
import { Spawn } from '../agent.js';
import { runCommandLine } from '../command/in-guest.js';
import { guestSurroundings } from '../command/surroundings.js';
import { inContext } from '../errors.js';
import { type Command, type GuestProcess, startProcess, wordsOf } from '../process.js';
import type { System } from '../system.js';
import { NUMBER, requireShape, STRING } from './checks.js';
import { startTrace, type Trace, type TraceOptions } from './trace.js';

export interface CommandResult {
  /** The exit status, or 128 plus the number of the signal that ended the command. */
  readonly status: number;
  readonly stdout: string;
  readonly stderr: string;
}

/** Guest time passes only while one of these methods, or a Trace, is being awaited. */
export interface Lab {
  readonly arch: Architecture;
  readonly engine: EngineName;
  /** Guest nanoseconds since reset. */
  readonly now: number;

  /** Runs a guest program to its end. Commands share their streams, so the result has whatever any of them wrote. */
  run(command: Command): Promise<CommandResult>;
  /** Starts a guest program in the background. */
  spawn(command: Command): Promise<GuestProcess>;
  /** Compiles a D program, enables it and fires BEGIN. */
  trace(script: string, options?: TraceOptions): Promise<Trace>;
  /** Runs dtrace(1) with these arguments. The files that they name are the guest's. */
  dtrace(args: Command): Promise<CommandResult>;
  sleep(guestSeconds: number): Promise<void>;
  readFile(guestPath: string): Promise<Uint8Array>;
  /** Sees to the `get` and `save` options, and frees the machine. Whatever is still waiting for it is rejected. */
  close(): void;
}

export function labOf(system: System): Lab {
  const { guest, init, streams } = system;
  let latest = 0;
  return {
    arch: guest.cpu.architecture,
    engine: system.engine,
    get now() {
      // The CPU that ran last may be a little behind one that ran before it.
      latest = Math.max(latest, guest.now());
      return latest;
    },
    run: (command) => capture(system, async () => (await startProcess(system, wordsOf(command), 0)).wait()),
    spawn: async (command) => startProcess(system, wordsOf(command), Spawn.NO_INPUT),
    trace: (script, options = {}) => startTrace(system, script, options),
    dtrace: (args) =>
      capture(system, () =>
        runCommandLine(system, Array.isArray(args) && args.length === 0 ? [] : wordsOf(args), {
          ...guestSurroundings(init),
          stdout: { write: (bytes) => streams.write('stdout', bytesOf(bytes)) },
          stderr: { write: (bytes) => streams.write('stderr', bytesOf(bytes)) },
        }),
      ),
    async sleep(seconds) {
      requireShape('the seconds to sleep', seconds, NUMBER);
      await init.until({ deadline: guest.now() + seconds * 1e9 });
    },
    async readFile(path) {
      requireShape('the path to read', path, STRING);
      return inContext(`cannot read ${path}`, () => init.readFile(path, LIMITS.fileBytes));
    },
    close: () => system.close(),
  };
}

async function capture({ streams }: System, action: () => Promise<number>): Promise<CommandResult> {
  const written = { stdout: '', stderr: '' };
  const stopListening = streams.listen((stream, bytes) => {
    written[stream] += byteString(bytes);
  });
  try {
    const status = await action();
    return { status, stdout: decodeText(written.stdout), stderr: decodeText(written.stderr) };
  } finally {
    stopListening();
  }
}
