/** `print()`: takes a value apart by its type, into text like a debugger's and into plain data. */
import type { Layout, LayoutMember } from '../program.js';
import type { Datum } from '../runtime/interface.js';
import { type ByteString, cString, decodeText } from './bytes.js';
import type { PrintedValue } from './events.js';
import { formatFloat } from './float.js';
import { readBits, readFloat, readUnsigned, toBytes } from './memory.js';
import type { Symbols } from './symbols.js';
import { escapeText } from './value-text.js';

export interface Printed {
  readonly text: ByteString;
  readonly value: PrintedValue;
}

const INDENT = '    ';

export function printValue(datum: Datum, layout: Layout, symbols: Symbols): Printed {
  let bytes: Uint8Array = new Uint8Array(layout.size);
  if (datum.kind === 'integer') bytes = toBytes(datum.value, layout.size, symbols.target.byteOrder);
  else if ('bytes' in datum) bytes = datum.bytes;
  const { text, value } = takeApart(bytes, layout, '', symbols);
  return { text: `${layout.name} ${text}${hasMembers(layout) ? '' : '\n'}`, value };
}

function hasMembers(layout: Layout): boolean {
  return layout.kind === 'struct' || layout.kind === 'union';
}

function takeApart(bytes: Uint8Array, layout: Layout, indent: string, symbols: Symbols): Printed {
  const { byteOrder } = symbols.target;
  switch (layout.kind) {
    case 'struct':
    case 'union':
      return printMembers(bytes, layout.members, indent, symbols);
    case 'array':
      return printArray(bytes, layout.element, layout.length, indent, symbols);
    case 'string':
      return printString(cString(bytes));
    case 'float':
      return printFloat(readFloat(bytes, byteOrder), layout.size);
    default:
      return printScalar(readUnsigned(bytes, byteOrder), layout.size * 8, layout, symbols);
  }
}

function printFloat(value: number, size: number): Printed {
  const sign = value < 0 || Object.is(value, -0) ? '-' : '+';
  const magnitude = Number.isNaN(value) ? 'nan' : 'inf';
  const text = Number.isFinite(value) ? formatFloat(Math.abs(value), 'e', size > 8 ? 16 : 7, false) : magnitude;
  return { text: sign + (size > 8 ? text.toUpperCase() : text), value };
}

const isPlain = (text: ByteString) => /^[ -~]*$/.test(text);

/** libdtrace escapes nothing. A `string` that is not plain it lists as characters, all `strsize` of them. */
function printString(text: ByteString): Printed {
  return { text: `"${isPlain(text) ? text : escapeText(text)}"`, value: decodeText(text) };
}

function printCharacter(code: number): ByteString {
  const character = String.fromCharCode(code);
  return `'${isPlain(character) ? character : `\\${code === 0 ? 0 : code.toString(8).padStart(3, '0')}`}'`;
}

function printScalar(raw: bigint, bits: number, layout: Layout, symbols: Symbols): Printed {
  const hex = raw === 0n ? '0' : `0x${raw.toString(16)}`;
  if (layout.kind === 'enum') {
    const name = Object.keys(layout.values).find((key) => BigInt.asUintN(bits, BigInt(layout.values[key])) === raw);
    const value = name ?? BigInt.asIntN(bits, raw);
    return { text: String(value), value };
  }
  if (layout.kind === 'integer') {
    const value = layout.signed ? BigInt.asIntN(bits, raw) : raw;
    const character = layout.character && layout.signed && bits === 8;
    return { text: character ? printCharacter(Number(raw)) : hex, value };
  }
  const [name] = layout.kind === 'function pointer' ? symbols.location(raw).split('+') : [''];
  return { text: name.includes('`') ? name : hex, value: raw };
}

function printMembers(bytes: Uint8Array, members: readonly LayoutMember[], indent: string, symbols: Symbols): Printed {
  const inner = indent + INDENT;
  const entries: [string, PrintedValue][] = [];
  let text = '{\n';
  for (const { name, layout, bitOffset, bitSize } of members) {
    const start = bitOffset / 8;
    const member = bitSize
      ? printScalar(readBits(bytes, bitOffset, bitSize, symbols.target.byteOrder), bitSize, layout, symbols)
      : takeApart(bytes.subarray(start, start + layout.size), layout, inner, symbols);
    const declaration = `${layout.name}${name === '' || layout.name.endsWith('*') ? '' : ' '}${name}`;
    const shown = typeof member.value === 'string' && layout.kind !== 'enum' ? `[ ${member.text} ]` : member.text;
    text += `${inner}${declaration}${bitSize ? ` :${bitSize}` : ''}${name ? ' =' : ''} ${shown}\n`;
    // As in C, the members of an anonymous struct or union belong to the one around it.
    if (name) entries.push([name, member.value]);
    else if (hasMembers(layout)) entries.push(...Object.entries(member.value));
  }
  return { text: `${text}${indent}}`, value: Object.fromEntries(entries) };
}

function printArray(bytes: Uint8Array, element: Layout, length: number, indent: string, symbols: Symbols): Printed {
  const isText = element.kind === 'integer' && element.character && element.signed;
  if (isText && bytes.includes(0) && isPlain(cString(bytes))) return printString(cString(bytes));
  const inner = indent + INDENT;
  const elements = Array.from({ length }, (_, index) =>
    takeApart(bytes.subarray(index * element.size, (index + 1) * element.size), element, inner, symbols),
  );
  const text = hasMembers(element)
    ? `[ \n${elements.map((each) => `${inner}${element.name} ${each.text}`).join(', \n')}\n${indent}]`
    : `[ ${elements.map((each) => each.text).join(', ')} ]`;
  return { text, value: elements.map((each) => each.value) };
}
