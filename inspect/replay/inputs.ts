/**
 * The one door by which the host's input reaches a run. All else about a run follows from its image and its options, so
 * whoever knows what came through here, and at which guest times, can repeat it.
 */
import { RequestError } from '../../api/errors.js';
import type { System } from '../../api/system.js';
import { piecesOf } from '../../images/contents.js';
import { STANDARD_ENTRIES } from '../../images/disk/devices.js';
import { contentsOf } from '../../images/entries.js';
import type { Input, TimedInput } from './recording.js';

/** In nanoseconds. One CPU's time may be ahead of another's, so an input is not missed until it is this late. */
const LATENESS = 1e9;

export interface Tape {
  /** Told of each input as it is delivered. */
  readonly record?: (input: TimedInput) => void;
  /** These are delivered, and the host's are not. */
  readonly replay?: readonly TimedInput[];
  /** Whether `replay` is all that there was, and not just as much as has come so far. */
  readonly isWhole?: boolean;
}

const isForStdin = ({ kind }: Input) => kind === 'stdin' || kind === 'stdin-end';
const seconds = (time: number) => `${(time / 1e9).toFixed(6)} s of guest time`;

export class Inputs {
  onInterrupt: (() => void) | undefined;
  onQuit: (() => void) | undefined;

  private waiting: Input[] = [];
  private replay: readonly TimedInput[] | undefined;
  private replayed = 0;
  /** The latest time at which the machine has been about to run. */
  private latest = -1;

  constructor(
    private readonly system: System,
    private readonly tape: Tape,
  ) {
    this.replay = tape.replay;
    if (!tape.record && !tape.replay) return;
    system.driver.onStart = () => (this.replay ? this.deliverRecorded(this.replay) : this.deliverWaiting());
    system.streams.onInput = (chunk) =>
      this.offer(chunk ? { kind: 'stdin', bytes: Buffer.from(chunk).toString('base64') } : { kind: 'stdin-end' });
  }

  /** Ctrl-C cuts a replay short, and other input has no part in one. */
  offer(input: Input): void {
    if (input.kind === 'interrupt') this.replay = undefined;
    if (this.replay) return;
    if (this.tape.record || this.tape.replay) this.waiting.push(input);
    else this.deliver(input);
  }

  /** Call it when the run has ended by itself. Throws a RequestError if it was a replay, and has ended otherwise. */
  checkEnd(): void {
    const next = this.tape.isWhole ? this.replay?.[this.replayed] : undefined;
    const now = this.system.guest.now();
    if (!next || (next.kind === 'end' && next.time === now)) return;
    throw new RequestError(`the run has not followed the recording: it ended at ${seconds(now)}, where that did not`);
  }

  /**
   * With several CPUs, the machine may be about to run twice at the same time, so an input waits for a time that is new.
   * Standard input does not wait, or it would come later than in a run that is not recorded. It comes only when asked for.
   */
  private deliverWaiting(): void {
    const time = this.system.guest.now();
    const isNew = time > this.latest;
    this.latest = Math.max(this.latest, time);
    const due = this.waiting.filter((input) => isNew || isForStdin(input));
    this.waiting = this.waiting.filter((input) => !due.includes(input));
    for (const input of due) {
      this.tape.record?.({ ...input, time });
      this.deliver(input);
    }
  }

  private deliverRecorded(inputs: readonly TimedInput[]): void {
    const { guest, streams } = this.system;
    const now = guest.now();
    const isDue = (input: TimedInput | undefined) =>
      input?.time === now && input.kind !== 'end' && (streams.wantsInput || !isForStdin(input));
    while (isDue(inputs[this.replayed])) {
      const input = inputs[this.replayed++];
      this.tape.record?.(input);
      this.deliver(input);
    }
    const next = inputs.at(this.replayed);
    const { time = 0 } = next ?? inputs.at(-1) ?? {};
    if (!this.tape.isWhole || now <= time + LATENESS) return;
    throw new RequestError(
      next && next.kind !== 'end'
        ? `the run has not followed the recording: it never paused for the input at ${seconds(time)}`
        : `the recording ends at ${seconds(time)}, and the run has not`,
    );
  }

  private deliver(input: Input): void {
    const { guest, streams } = this.system;
    const { console } = guest.machine;
    if (input.kind === 'typed') console.type(Buffer.from(input.bytes, 'base64'));
    if (input.kind === 'size') [console.rows, console.columns] = [input.rows, input.columns];
    if (input.kind === 'stdin') streams.feed(Buffer.from(input.bytes, 'base64'));
    if (input.kind === 'stdin-end') streams.feed(undefined);
    if (input.kind === 'interrupt') this.onInterrupt?.();
    if (input.kind === 'quit') this.onQuit?.();
  }
}

/** The guest's files as they are now, to take a digest of. */
export function* piecesOfFiles({ guest }: System): Generator<Uint8Array | string> {
  for (const entry of guest.files.tree().below('/')) {
    // These come from dtlab, so a later release may change them, and must still take the recording.
    if (STANDARD_ENTRIES.some(({ path, type }) => path === entry.path && type === entry.type)) continue;
    const contents = entry.type === 'file' ? contentsOf(entry) : undefined;
    yield JSON.stringify([
      entry.path,
      entry.type,
      entry.mode,
      contents?.length,
      entry.type === 'symlink' && entry.target,
    ]);
    if (contents) yield* piecesOf(contents);
  }
}
