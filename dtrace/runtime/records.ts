/** Reading records back, outside probe context. */
import { ERROR_EPID, ERROR_RECORD_SIZE, type PrincipalBuffer } from '../probe-context/buffer.js';
import type { Ecb } from './ecb.js';
import { FieldReader } from './field-layout.js';
import { CorruptRecordError, type ErrorRecord, type TraceRecord } from './interface.js';

/** Records taken from a buffer. The one at byte n of `words` has its timestamp at `times[n / 8]`. */
export interface Snapshot {
  readonly words: Int32Array;
  readonly times: Float64Array;
}

export function copyRecords(buffer: PrincipalBuffer): Snapshot[] {
  const base = buffer.region.start;
  return buffer.occupied().map(({ start, end }) => ({
    words: buffer.words.slice(start >> 2, end >> 2),
    times: buffer.times.slice((start - base) >> 3, (end - base) >> 3),
  }));
}

/** Copies the records, and empties the buffer. */
export function takeRecords(buffer: PrincipalBuffer): Snapshot[] {
  const snapshots = copyRecords(buffer);
  buffer.clear();
  return snapshots;
}

/** `ecbs` is indexed by EPID - 1. */
export function* readRecords(
  snapshots: readonly Snapshot[],
  ecbs: readonly Ecb[],
  cpu: number,
): Generator<TraceRecord | ErrorRecord> {
  for (const { words, times } of snapshots) {
    const reader = new FieldReader(words);
    for (let start = 0; start < words.length; ) {
      reader.at = start;
      const tag = reader.word();
      const size = reader.word();
      const isError = tag === ERROR_EPID;
      const epid = isError ? reader.word() : tag;
      const enabled = ecbs[epid - 1];
      const expected = isError ? ERROR_RECORD_SIZE : enabled?.plan.recordSize;
      if (!enabled || size !== expected || size === 0 || start + size / 4 > words.length) {
        throw new CorruptRecordError(`corrupt record on CPU ${cpu}: it claims EPID ${epid} and a size of ${size}`);
      }

      const timestamp = times[start / 2];
      if (isError) {
        const [action, offset, fault] = [reader.word(), reader.word(), reader.word()];
        yield { kind: 'error', enabled, cpu, timestamp, action, offset, fault, value: reader.pair() };
      } else {
        const values = enabled.plan.layout.map((fields) =>
          fields.map(({ field, offset }) => {
            reader.at = start + offset / 4;
            return field.read(reader);
          }),
        );
        yield { kind: 'data', enabled, cpu, timestamp, values };
      }
      start += size / 4;
    }
  }
}
