/** How much room each kind of Value needs, and how it is read back. probe-context/fields.ts shows the layouts. */
import type { Difo } from '../dif/difo.js';
import { toBigInt, toSigned } from '../dif/int64.js';
import type { Executable } from '../dif/vm.js';
import {
  bytesWriter,
  type FieldWriter,
  pairWriter,
  stackWriter,
  stringWriter,
  userSymbolWriter,
  wordWriter,
} from '../probe-context/fields.js';
import { alignUp } from '../probe-context/space.js';
import { MAX_FRAMES } from '../probe-context/workspace.js';
import type { Value } from '../program.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Datum } from './interface.js';

export interface Field {
  /** The most bytes that it can take. */
  readonly capacity: number;
  readonly write: FieldWriter;
  readonly read: (reader: FieldReader) => Datum;
}

/** A place in some words that fields were written to. */
export class FieldReader {
  at = 0;
  private readonly bytes: Uint8Array;

  constructor(private readonly words: Int32Array) {
    this.bytes = new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
  }

  word(): number {
    return this.words[this.at++] | 0;
  }

  pair(): bigint {
    return toBigInt(this.word(), this.word());
  }

  block(size: number): Uint8Array {
    const start = 4 * this.at;
    this.at += alignUp(size, 4) >> 2;
    return this.bytes.slice(start, start + size);
  }

  string(capacity: number): Uint8Array {
    let length = 0;
    while (length < capacity && this.bytes[4 * this.at + length]) length++;
    const bytes = this.block(length);
    if (length % 4 === 0 && length < capacity) this.at++;
    return bytes;
  }

  frames(limit: number): number[] {
    return Array.from({ length: Math.min(this.word(), limit) }, () => toSigned(this.word(), this.word()));
  }
}

export function planField(value: Value, link: (difo: Difo) => Executable, options: RuntimeOptions): Field {
  switch (value.kind) {
    case 'integer':
      return integerField(link(value.difo), value.signed, value.style);
    case 'string':
      return stringField(
        link(value.difo),
        value.difo.returns.kind === 'scalar' ? options.strsize : value.difo.returns.size,
      );
    case 'bytes':
      return bytesField(link(value.difo), value.difo.returns.size);
    case 'stack':
      return stackField(value.frames ?? options.stackframes, false);
    case 'ustack':
      return stackField(value.frames ?? options.ustackframes, true);
    case 'sym':
    case 'func':
    case 'mod':
      return symbolField(link(value.difo), value.kind);
    default:
      return userSymbolField(link(value.difo), value.kind);
  }
}

function integerField(code: Executable, signed: boolean, style: 'pointer' | 'character' | undefined): Field {
  const declared = code.difo.returns.size;
  const size = declared === 1 || declared === 2 || declared === 4 ? declared : 8;
  const extend = (raw: bigint) => (signed ? BigInt.asIntN(8 * size, raw) : raw);
  if (size === 8) {
    return {
      capacity: 8,
      write: pairWriter(code),
      read: (reader) => ({ kind: 'integer', value: extend(reader.pair()), size, signed, style }),
    };
  }
  const mask = size === 4 ? -1 : (1 << (8 * size)) - 1;
  return {
    capacity: 4,
    write: wordWriter(code, mask),
    read: (reader) => ({ kind: 'integer', value: extend(BigInt(reader.word() >>> 0)), size, signed, style }),
  };
}

function stringField(code: Executable, declared: number): Field {
  const size = Math.max(1, declared);
  return {
    capacity: wholeWords(size),
    write: stringWriter(code, size),
    read: (reader) => ({ kind: 'string', bytes: reader.string(size) }),
  };
}

function bytesField(code: Executable, size: number): Field {
  return {
    capacity: wholeWords(size),
    write: bytesWriter(code, size),
    read: (reader) => ({ kind: 'bytes', bytes: reader.block(size) }),
  };
}

function symbolField(code: Executable, kind: 'sym' | 'func' | 'mod'): Field {
  return {
    capacity: 8,
    write: pairWriter(code),
    read: (reader) => ({ kind, address: reader.pair() }),
  };
}

function userSymbolField(code: Executable, kind: 'usym' | 'ufunc' | 'umod' | 'uaddr'): Field {
  return {
    capacity: 16,
    write: userSymbolWriter(code),
    read: (reader) => ({ kind, pid: reader.word(), program: reader.word() >>> 0, address: reader.pair() }),
  };
}

function stackField(wanted: number, user: boolean): Field {
  const limit = Math.max(0, Math.min(wanted, MAX_FRAMES)) | 0;
  return {
    capacity: (user ? 12 : 4) + 8 * limit,
    write: stackWriter(limit, user),
    read: (reader) =>
      user
        ? { kind: 'ustack', pid: reader.word(), program: reader.word() >>> 0, frames: reader.frames(limit) }
        : { kind: 'stack', frames: reader.frames(limit) },
  };
}

const wholeWords = (size: number) => 4 * Math.ceil(size / 4);
