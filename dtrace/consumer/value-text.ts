/** How dtrace(1) shows a value when the script gives no format: for `trace()`, and for an aggregation's keys. */
import { hexBytes } from '../dif/hex.js';
import type { Options } from '../options.js';
import { type ByteString, byteString, bytesOf, cString, decodeText, encodeText, hasStrayByte } from './bytes.js';
import type { TracedValue } from './events.js';

export type ValueOptions = Pick<Options, 'rawbytes' | 'stackindent' | 'strsize'>;

/** The columns that an integer takes, by its size in bytes. */
const INTEGER_WIDTHS: Readonly<Record<number, number>> = { 1: 3, 2: 5, 4: 8, 8: 16 };
const SYMBOL_WIDTH = 50;
const DUMP_ROW = 16;

/** `field` lays a string out, and `bare` leaves the columns around an integer out. */
export function valueText(
  traced: TracedValue,
  options: ValueOptions,
  field: (text: ByteString) => ByteString,
  bare = false,
): ByteString {
  switch (traced.kind) {
    case 'integer': {
      // libdtrace goes by size alone: 4 and 8 bytes are signed, and 1 and 2 are not.
      const bits = traced.size * 8;
      const digits = String(bits < 32 ? BigInt.asUintN(bits, traced.value) : BigInt.asIntN(bits, traced.value));
      return bare ? digits : ` ${digits.padStart(integerWidth(traced.size))}`;
    }
    case 'string': {
      const text = encodeText(traced.value);
      if (!options.rawbytes && isPrintable(traced.value)) return field(text);
      return hexDump(bytesOf(text.padEnd(options.strsize, '\0')));
    }
    case 'bytes': {
      const text = options.rawbytes ? undefined : asText(traced.value);
      return text ? field(text) : hexDump(traced.value);
    }
    case 'symbol':
      return `  ${encodeText(traced.value).padEnd(SYMBOL_WIDTH)}`;
    default:
      return stackText(traced.value, options.stackindent);
  }
}

export function integerWidth(size: number): number {
  return INTEGER_WIDTHS[size] ?? INTEGER_WIDTHS[8];
}

export function stackText(frames: readonly string[], indent: number, field = (frame: ByteString) => frame): ByteString {
  return `\n${frames.map((frame) => `${' '.repeat(indent)}${field(encodeText(frame))}\n`).join('')}`;
}

export function hexDump(bytes: Uint8Array): ByteString {
  const columns = '0123456789abcdef';
  let text = `\n${' '.repeat(11)}${columns.replace(/./g, '  $&')}  ${columns}\n`;
  for (let offset = 0; offset < bytes.length; offset += DUMP_ROW) {
    const row = bytes.subarray(offset, offset + DUMP_ROW);
    const hex = ` ${hexBytes(row)}`;
    const characters = byteString(row).replace(/[^ -~]/g, '.');
    text += `${offset.toString(16).padStart(10)}:${hex.padEnd(3 * DUMP_ROW)}  ${characters}\n`;
  }
  return text;
}

/** Bytes pass for a string if they are printable, with nothing but zeros after a terminator. */
export function asText(bytes: Uint8Array): ByteString | undefined {
  const text = cString(bytes);
  return isPrintable(decodeText(text)) && bytes.subarray(text.length).every((byte) => byte === 0) ? text : undefined;
}

/** Valid UTF-8, with no control characters but white space, the bell and backspace. */
function isPrintable(text: string): boolean {
  return !hasStrayByte(text) && !/\p{Cc}/u.test(text.replace(LAYOUT_CONTROLS, ''));
}

const LAYOUT_CONTROLS = new RegExp(`[${String.fromCharCode(7)}-\r]`, 'g');

const ESCAPES = new Map([...'\0\x07\b\f\n\r\t\v"\\'].map((character, index) => [character, '0abfnrtv"\\'[index]]));

/** As it would be written between double quotes in C. */
export function escapeText(text: ByteString): ByteString {
  return text.replace(
    /[^ -~]|["\\]/g,
    (character) => `\\${ESCAPES.get(character) ?? character.charCodeAt(0).toString(8).padStart(3, '0')}`,
  );
}
