/** As much of what one machine has said as a page needs in order to look as if it had never been away. */
import type { Message } from '../protocol.js';

/** Characters. The page keeps no more than this either. */
const KEPT = 100_000;
const OF_A_TRACE = ['trace', 'mistake', 'aggregations', 'story', 'timeline', 'verdict'] as const;

type Text = Extract<Message, { text: string }>;

class Tail {
  readonly pieces: Text[] = [];
  dropped = 0;
  private length = 0;

  add(message: Text): void {
    const last = this.pieces.at(-1);
    const joins = last?.type === message.type && last.text.length < KEPT / 10;
    if (joins) this.pieces.splice(-1, 1, { type: last.type, text: last.text + message.text });
    else this.pieces.push(message);
    this.length += message.text.length;
    while (this.length > KEPT) {
      const { length } = (this.pieces.shift() as Text).text;
      this.length -= length;
      this.dropped += length;
    }
  }
}

export class Journal {
  private readonly latest = new Map<Message['type'], Message>();
  private readonly console = new Tail();
  private output = new Tail();

  note(message: Message): void {
    if (message.type === 'trace' && message.state === 'starting') {
      for (const type of OF_A_TRACE) this.latest.delete(type);
      this.output = new Tail();
    }
    if ('text' in message) (message.type === 'console' ? this.console : this.output).add(message);
    else if (message.type === 'skipped') this.output.dropped += message.count;
    else if (message.type !== 'answer') this.latest.set(message.type, message);
  }

  *replay(): Generator<Message> {
    const latest = (...types: Message['type'][]) => types.flatMap((type) => this.latest.get(type) ?? []);
    yield* latest('machine');
    yield* this.console.pieces;
    if (this.latest.has('trace')) yield { type: 'trace', state: 'starting' };
    if (this.output.dropped > 0) yield { type: 'skipped', count: this.output.dropped };
    yield* this.output.pieces;
    yield* latest('mistake', 'aggregations', 'story', 'timeline', 'verdict');
    yield* latest('trace').filter((message) => message.type === 'trace' && message.state !== 'starting');
    yield* latest('stopped');
  }
}
