/** A record's bytes, field by field. */

import { byteString, decodeText } from '../../dtrace/consumer/bytes.js';
import { hex, hexBytes } from '../../dtrace/dif/hex.js';
import type { EnabledProbe } from '../../dtrace/program.js';
import type { Ecb } from '../../dtrace/runtime/ecb.js';
import { FieldReader } from '../../dtrace/runtime/field-layout.js';
import type { Datum } from '../../dtrace/runtime/interface.js';
import type { Guest } from '../../kernel/model/guest.js';
import { nameOf } from './code.js';
import type { RecordField } from './story.js';

const MOST_FIELDS = 32;
const MOST_BYTES = 8;
const MOST_CHARACTERS = 60;
/** `arg0` and its like are signed, so a kernel address is a large negative number. */
const LEAST_NUMBER = -(2n ** 24n);

export function recordFields(enabled: EnabledProbe, bytes: Uint8Array, guest: Guest): RecordField[] {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
  const reader = new FieldReader(words);
  const shown = (offset: number, size: number) =>
    hexBytes(bytes.subarray(offset, offset + Math.min(size, MOST_BYTES))) + (size > MOST_BYTES ? ' ...' : '');

  const values = (enabled as Ecb).plan.layout.flatMap((fields, action) =>
    fields.map(({ field, offset }) => {
      reader.at = offset / 4;
      const value = describe(field.read(reader), guest).slice(0, MOST_CHARACTERS);
      return { offset, bytes: shown(offset, field.capacity), name: `${enabled.clause.actions[action].kind}()`, value };
    }),
  );
  return [
    { offset: 0, bytes: shown(0, 4), name: 'enabled probe ID', value: String(words[0]) },
    { offset: 4, bytes: shown(4, 4), name: 'size', value: String(words[1]) },
    ...values.slice(0, MOST_FIELDS),
  ];
}

export function describe(datum: Datum, { kernelText }: Guest): string {
  switch (datum.kind) {
    case 'integer':
      return datum.style === 'pointer' || datum.value < LEAST_NUMBER ? hex(datum.value) : String(datum.value);
    case 'string':
      return JSON.stringify(decodeText(byteString(datum.bytes)));
    case 'bytes':
      return `${datum.bytes.length} bytes`;
    case 'stack':
      return datum.frames.map((frame) => nameOf(kernelText, frame)).join(', ');
    case 'ustack':
      return `${datum.frames.length} frames of pid ${datum.pid}`;
    default:
      return hex(datum.address);
  }
}
