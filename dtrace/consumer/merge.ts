/** Makes one stream of the records that were taken from each CPU's buffer. */
import { CorruptRecordError, type ErrorRecord, type TraceRecord } from '../runtime/interface.js';
import { BEGIN_ID, END_ID } from '../runtime/own-provider.js';

type AnyRecord = TraceRecord | ErrorRecord;

export type Merged =
  /** `next` follows it in the same CPU's buffer. The arrow of a return depends on that. */
  | { readonly record: AnyRecord; readonly next: AnyRecord | undefined }
  /** Why the rest of one buffer cannot be read. */
  | { readonly damage: string };

class Cursor {
  head: AnyRecord | undefined;
  damage: string | undefined;
  private readonly records: Iterator<AnyRecord>;

  constructor(
    buffer: Iterable<AnyRecord>,
    private readonly cpu: number,
  ) {
    this.records = buffer[Symbol.iterator]();
    this.advance();
  }

  advance(): void {
    try {
      this.head = this.records.next().value;
    } catch (error) {
      if (!(error instanceof CorruptRecordError)) throw error;
      this.head = undefined;
      this.damage = `skipping the rest of the buffer of CPU ${this.cpu}: ${error.message}`;
    }
  }
}

/** `buffers` are by CPU. BEGIN's records come first and END's last; the rest go by time if `temporal`, or else by CPU. */
export function* mergeBuffers(buffers: readonly Iterable<AnyRecord>[], temporal: boolean): Generator<Merged> {
  const cursors = buffers.map((buffer, cpu) => new Cursor(buffer, cpu));
  for (;;) {
    let first: Cursor | undefined;
    for (const cursor of cursors) {
      if (cursor.head && (!first?.head || rank(cursor.head, temporal) < rank(first.head, temporal))) first = cursor;
    }
    const record = first?.head;
    if (!first || !record) break;
    first.advance();
    yield { record, next: first.head };
  }
  for (const { damage } of cursors) if (damage) yield { damage };
}

function rank({ enabled, timestamp, cpu }: AnyRecord, temporal: boolean): number {
  if (enabled.probe.id === BEGIN_ID) return -1;
  if (enabled.probe.id === END_ID) return Number.POSITIVE_INFINITY;
  return temporal ? timestamp : cpu;
}
