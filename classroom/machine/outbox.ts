/**
 * Sends a machine's messages in order, and no faster than the limit. When they come faster than that:
 *
 *   a trace's text     loses its oldest part, and the page is told how much
 *   the console        holds the guest back, as a slow line would: see `drained`
 *   a snapshot         replaces any older one that is still waiting
 */
import type { Limits } from '../limits.js';
import type { Message } from '../protocol.js';

type Text = Extract<Message, { text: string }>;

/** In milliseconds. Waiting this long also gathers small writes into one message. */
const TICK = 15;
/** The most characters in one message of text. */
const CHUNK = 16 * 1024;
/** What a message costs beyond its text, so that many tiny ones count for something. */
const OVERHEAD = 32;
const SNAPSHOTS: ReadonlySet<string> = new Set(['aggregations', 'story', 'machine', 'verdict']);
const encoder = new TextEncoder();

/** Whoever is shown a run. */
export interface Audience {
  /** Whether there is no use in making results just now. */
  readonly isBehind: boolean;
  send(message: Message): void;
}

export class Outbox implements Audience {
  private queue: Message[] = [];
  /** Of the trace's text in the queue. */
  private backlog = 0;
  private skipped = 0;
  /** Bytes that may be sent now. A large message takes it below zero. */
  private credit: number;
  private creditedAt = performance.now();
  private timer: NodeJS.Timeout | undefined;
  private waiting: (() => void)[] = [];

  constructor(
    private readonly limits: Pick<Limits, 'outputRate' | 'outputBacklog'>,
    private readonly deliver: (json: string) => void,
  ) {
    this.credit = limits.outputRate;
  }

  get isBehind(): boolean {
    return this.credit <= 0 && this.queue.length > 0;
  }

  send(message: Message): void {
    if (SNAPSHOTS.has(message.type)) this.queue = this.queue.filter(({ type }) => type !== message.type);
    if ('text' in message) this.addText(message);
    else this.queue.push(message);
    this.timer ??= setTimeout(() => this.flush(), TICK);
  }

  /** Resolves when nothing is left waiting. */
  drained(): Promise<void> {
    return this.queue.length === 0 ? Promise.resolve() : new Promise((resolve) => this.waiting.push(resolve));
  }

  private addText({ type, text }: Text): void {
    const last = this.queue.at(-1);
    let rest = text;
    if (last?.type === type && last.text.length < CHUNK) rest = (this.take(this.queue.length - 1) as Text).text + text;
    for (let at = 0; at < rest.length; at += CHUNK) {
      const piece = { type, text: rest.slice(at, at + CHUNK) };
      this.queue.push(piece);
      this.backlog += weightOf(piece);
    }
    while (this.backlog > this.limits.outputBacklog) {
      this.skipped += (this.take(this.queue.findIndex(isTraceText)) as Text).text.length;
    }
  }

  private take(index: number): Message {
    const [message] = this.queue.splice(index, 1);
    this.backlog -= weightOf(message);
    return message;
  }

  private flush(): void {
    const { outputRate } = this.limits;
    const now = performance.now();
    this.credit = Math.min(outputRate, this.credit + (outputRate * (now - this.creditedAt)) / 1000);
    this.creditedAt = now;

    while (this.credit > 0 && this.queue.length > 0) {
      const admitsLoss = this.skipped > 0 && isTraceText(this.queue[0]);
      const json = JSON.stringify(admitsLoss ? { type: 'skipped', count: this.skipped } : this.take(0));
      if (admitsLoss) this.skipped = 0;
      this.credit -= encoder.encode(json).length;
      this.deliver(json);
    }
    this.timer = this.queue.length > 0 ? setTimeout(() => this.flush(), TICK) : undefined;
    if (!this.timer) for (const resolve of this.waiting.splice(0)) resolve();
  }
}

function isTraceText({ type }: Message): boolean {
  return type === 'stdout' || type === 'stderr';
}

function weightOf(message: Message): number {
  return 'text' in message && isTraceText(message) ? message.text.length + OVERHEAD : 0;
}
