/** The guest's byte streams on the host's side: the console, and the standard streams of commands that the host starts. */
import type { Machine } from '../emulator/machine.js';
import type { Driver } from './driver.js';

export type Sink = (bytes: Uint8Array) => void;

type Stream = 'stdout' | 'stderr';
type Listener = (stream: Stream, bytes: Uint8Array) => void;

export interface StreamOptions {
  /** Standard input for commands. It is read only as a command asks for it. Without it they find it empty. */
  readonly stdin?: AsyncIterable<Uint8Array>;
  /** These get what commands write, byte for byte. */
  readonly stdout?: Sink;
  readonly stderr?: Sink;
  /** Gets what the guest writes to its console, the boot log included. */
  readonly console?: Sink;
}

const STDIN = 0;
const STDOUT = 1;
const STDERR = 2;

/**
 * A guest that wants input is stopped for up to this many milliseconds, so that input which is there already arrives at
 * the same guest time in every run. After that the guest goes on without it.
 */
const INPUT_PATIENCE = 250;

export class Streams {
  /** Takes each chunk of standard input, or its end. Whoever replaces it calls `feed` at a time of their choosing. */
  onInput = (chunk: Uint8Array | undefined) => this.feed(chunk);
  private readonly listeners = new Set<Listener>();
  private consoleBytes: number[] = [];
  private input: AsyncIterator<Uint8Array> | undefined;
  private fetching = false;

  constructor(
    private readonly machine: Machine,
    private readonly driver: Driver,
    private readonly options: StreamOptions,
  ) {
    machine.console.onOutput = (byte) => this.consoleBytes.push(byte);
    machine.link.onStarved = (port) => {
      if (port === STDIN && !this.fetching) this.fetchInput();
    };
    driver.onStop = () => this.flushConsole();
  }

  receive(port: number, bytes: Uint8Array): void {
    if (port === STDOUT) this.write('stdout', bytes);
    if (port === STDERR) this.write('stderr', bytes);
  }

  write(stream: Stream, bytes: Uint8Array): void {
    this.options[stream]?.(bytes);
    for (const listener of this.listeners) listener(stream, bytes);
  }

  /** Returns what ends the listening. */
  listen(listener: Listener): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  flushConsole(): void {
    if (this.consoleBytes.length === 0) return;
    const bytes = Uint8Array.from(this.consoleBytes);
    this.consoleBytes = [];
    this.options.console?.(bytes);
  }

  get wantsInput(): boolean {
    return this.fetching;
  }

  feed(chunk: Uint8Array | undefined): void {
    this.fetching = false;
    if (this.driver.failure) return;
    if (chunk) this.machine.link.send(STDIN, chunk);
    else this.machine.link.close(STDIN);
  }

  private fetchInput(): void {
    this.fetching = true;
    this.input ??= this.options.stdin?.[Symbol.asyncIterator]();
    // Input that cannot be read has ended.
    const next = this.input?.next().catch(() => undefined) ?? Promise.resolve(undefined);
    const delivered = next.then((result) => this.onInput(result?.done ? undefined : result?.value));
    this.driver.hold(
      new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, INPUT_PATIENCE);
        void delivered.then(() => resolve(clearTimeout(timer)));
      }),
    );
  }
}
