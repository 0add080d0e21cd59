/** The file of `--record` and `--replay`: a line of JSON that says what was run, and one for each input. */
import { RequestError } from '../../api/errors.js';

const RECORDING_VERSION = 1;
const FORMAT = 'dtlab-recording';

/** What reaches a run from outside at a time that the host decides. Bytes are in base 64. */
export type Input =
  | { readonly kind: 'typed' | 'stdin'; readonly bytes: string }
  | { readonly kind: 'size'; readonly rows: number; readonly columns: number }
  | { readonly kind: 'stdin-end' | 'interrupt' | 'quit' | 'end' };

/** `time` is the guest's, in nanoseconds. */
export type TimedInput = Input & { readonly time: number };

export interface Heading {
  /** Digests of the kernel, and of the guest's files with all that was added to them. */
  readonly kernel: string;
  readonly files: string;
  /** All else that decides how the run goes, by what the user calls it. */
  readonly options: Readonly<Record<string, unknown>>;
  /** Whether the shell of `dtlab boot` was on the console. */
  readonly terminal: boolean;
}

export interface Recording {
  readonly heading: Heading;
  readonly inputs: readonly TimedInput[];
}

export const headingLine = (heading: Heading) =>
  `${JSON.stringify({ format: FORMAT, version: RECORDING_VERSION, ...heading })}\n`;

export const inputLine = ({ time, ...input }: TimedInput) => `${JSON.stringify({ time, ...input })}\n`;

function fieldsOf(line: string | undefined): Record<string, unknown> {
  try {
    return Object(JSON.parse(line ?? ''));
  } catch {
    return {};
  }
}

const isWhole = (value: unknown, most: number) =>
  Number.isInteger(value) && Number(value) >= 0 && Number(value) <= most;

function isInput({ time, kind, bytes, rows, columns }: Record<string, unknown>): boolean {
  if (!isWhole(time, Number.MAX_SAFE_INTEGER)) return false;
  if (kind === 'size') return isWhole(rows, 0xffff) && isWhole(columns, 0xffff);
  if (kind !== 'typed' && kind !== 'stdin') return ['stdin-end', 'interrupt', 'quit', 'end'].includes(kind as string);
  return typeof bytes === 'string' && Buffer.from(bytes, 'base64').toString('base64') === bytes;
}

export function parseRecording(text: string, name: string): Recording {
  const [first, ...lines] = text
    .replace(/^\ufeff/, '')
    .trimEnd()
    .split('\n');
  const { format, version, kernel, files, options, terminal } = fieldsOf(first);
  if (format !== FORMAT || !isWhole(version, Number.MAX_SAFE_INTEGER) || version === 0) {
    throw new RequestError(`${name} is not a recording: make one with --record`);
  }
  if (version !== RECORDING_VERSION) {
    throw new RequestError(
      `${name} has format version ${version}, and this dtlab reads up to version ${RECORDING_VERSION}; upgrade dtlab`,
    );
  }
  const damaged = (line: number) => new RequestError(`${name} is damaged at line ${line}`);
  const isSound = typeof kernel === 'string' && typeof files === 'string' && typeof terminal === 'boolean';
  if (!isSound || typeof options !== 'object' || options === null) throw damaged(1);
  const inputs = lines.map((line, index) => {
    const input = fieldsOf(line);
    if (!isInput(input)) throw damaged(index + 2);
    return input as TimedInput;
  });
  return { heading: { kernel, files, terminal, options: options as Heading['options'] }, inputs };
}

/** Throws a RequestError that lists the differences, if there are any. */
export function checkSameRun(recorded: Heading, present: Heading, name: string): void {
  const differences = [
    ...(recorded.kernel === present.kernel ? [] : ['its image had another kernel']),
    ...(recorded.files === present.files ? [] : ["its guest had other files: the image's, or those that were added"]),
    // An option that a later dtlab brings is not in an older recording.
    ...Object.entries(recorded.options).flatMap(([option, value]) => {
      const [then, now] = [value, present.options[option]].map((each) => JSON.stringify(each ?? null));
      return then === now ? [] : `${option} was ${then}, and is now ${now}`;
    }),
  ];
  if (differences.length > 0)
    throw new RequestError([`${name} is a recording of another run:`, ...differences].join('\n  '));
}
