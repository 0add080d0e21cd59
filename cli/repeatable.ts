/** `--record`, `--replay` and `--gdb`: the options that rest on a run's being repeatable. */
import { openSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { type BootOptions, completeBootOptions } from '../api/boot-options.js';
import { type LongOptions, UsageError } from '../api/command/arguments.js';
import type { Surroundings } from '../api/command/surroundings.js';
import { isExpected, RequestError } from '../api/errors.js';
import type { AtReset, System } from '../api/system.js';
import { Inspector } from '../inspect/gdb/inspector.js';
import { Inputs, piecesOfFiles } from '../inspect/replay/inputs.js';
import {
  checkSameRun,
  type Heading,
  headingLine,
  inputLine,
  parseRecording,
  type Recording,
  type TimedInput,
} from '../inspect/replay/recording.js';
import { journalIn, openLine, ownRole, surroundingsFor } from './gdb/role.js';
import type { Parsed } from './options.js';
import { BrokenPipe, hostSurroundings, onHost, readFile, write } from './stdio.js';

export const REPEAT_OPTIONS: LongOptions = { gdb: 'value', record: 'value', replay: 'value' };

export const REPEAT_HELP = `Debugging and repeating:
  --gdb PORT|PATH            wait for gdb, on loopback or a Unix socket; it can run backwards too
  --record FILE              keep all input, with its guest times
  --replay FILE              take the input from there; the image and the options must be the same
`;

const LARGEST_RECORDING = 256 * 2 ** 20;

function attempting<Result>(what: string, action: () => Result): Result {
  try {
    return onHost(action);
  } catch (error) {
    throw isExpected(error) ? new RequestError(`cannot ${what}: ${error.message}`) : error;
  }
}

function digest(pieces: Iterable<Uint8Array | string>): string {
  const crypto: typeof import('node:crypto') = createRequire(import.meta.url)('node:crypto');
  const hash = crypto.createHash('sha256');
  for (const piece of pieces) hash.update(piece);
  return hash.digest('hex');
}

export class Repeatable {
  /** Where to wait for gdb, if this is the process that is to. */
  readonly gdb: string | undefined;
  readonly boot: BootOptions;
  readonly surroundings: Surroundings;
  /** Whether the input comes from a recording, and then whether that was made at a terminal. */
  readonly recorded: { readonly terminal: boolean } | undefined;
  /** Set before booting. */
  terminal = false;

  private readonly role = ownRole();
  private readonly paths: { readonly record?: string; readonly replay?: string };
  private readonly recording: Recording | undefined;
  private attached: Inputs | undefined;

  /** `command` is what else decides how the run goes, by what the user calls it. */
  constructor(
    options: Parsed['options'],
    boot: BootOptions,
    private readonly command: Readonly<Record<string, unknown>>,
  ) {
    const { role } = this;
    const [gdb, record, replay] = [options.gdb, options.record, options.replay].map((values) => values?.at(-1));
    if (record !== undefined && replay !== undefined) throw new UsageError('choose one of --record and --replay');
    const isRepeat = role?.isLive === false;
    this.gdb = role ? undefined : gdb;
    this.paths = isRepeat ? {} : { record, replay };
    if (isRepeat) {
      this.recording = parseRecording(readFileSync(journalIn(role.folder), 'utf8'), 'the live run');
    } else if (replay !== undefined && this.gdb === undefined) {
      const bytes = attempting(`replay ${replay}`, () => readFile(replay, LARGEST_RECORDING));
      this.recording = parseRecording(Buffer.from(bytes).toString(), replay);
    }
    this.recorded = this.recording?.heading;
    this.surroundings = role ? surroundingsFor(role, hostSurroundings) : hostSurroundings;
    this.boot = {
      ...boot,
      ...(this.recording && { stdin: undefined }),
      ...(isRepeat && { get: undefined, save: undefined, pace: 'fast' }),
    };
  }

  /** Once the guest has booted. */
  get inputs(): Inputs {
    return this.attached as Inputs;
  }

  readonly atReset: AtReset = (system, image) => {
    const { role, paths, recording } = this;
    const files = [paths.record, role?.isLive ? journalIn(role.folder) : undefined].filter(
      (path) => path !== undefined,
    );
    const heading = this.heading(system);
    if (recording && paths.replay !== undefined) checkSameRun(recording.heading, heading, paths.replay);

    const descriptors = files.map((path) => attempting(`record to ${path}`, () => openSync(path, 'w')));
    const keep = (line: string) => {
      descriptors.forEach((descriptor, i) => {
        attempting(`record to ${files[i]}`, () => write(descriptor, Buffer.from(line)));
      });
    };
    const record = (input: TimedInput) => keep(inputLine(input));
    keep(headingLine(heading));
    this.attached = new Inputs(system, {
      record: files.length > 0 ? record : undefined,
      replay: recording?.inputs,
      isWhole: paths.replay !== undefined,
    });
    if (paths.record !== undefined) process.on('exit', () => record({ kind: 'end', time: system.guest.now() }));
    if (role) Inspector.attach(system, image, openLine(role));
  };

  /** Waits for the run, and says so if it was a replay that has not ended as its recording does. */
  async outcome(run: Promise<number>): Promise<number> {
    const ending = await run.catch((error: unknown) => ({ error }));
    const hasFailed = typeof ending !== 'number';
    if (!hasFailed || !(ending.error instanceof BrokenPipe || ending.error instanceof RequestError)) {
      this.attached?.checkEnd();
    }
    if (hasFailed) throw ending.error;
    return ending;
  }

  private heading(system: System): Heading {
    const settings = completeBootOptions(this.boot);
    const options = {
      '--seed': settings.seed,
      '--memory': settings.memory,
      '--cpus': settings.cpus,
      '--chaos': settings.chaos,
      '--loads': settings.loads,
      '--probe-cost': settings.probeCost,
      '--privileges': settings.privileges.toSorted(),
      '--sabotage': settings.sabotage.toSorted(),
      '--load-provider': settings.providers,
      ...this.command,
    };
    // A large image takes seconds to read, and gdb's repeats have their own way to know that they are the same.
    const isKept = (this.paths.record ?? this.paths.replay) !== undefined;
    const kernel = isKept ? digest(system.guest.kernel.loadable.map(({ bytes }) => bytes)) : '';
    return { kernel, files: isKept ? digest(piecesOfFiles(system)) : '', options, terminal: this.terminal };
  }
}
