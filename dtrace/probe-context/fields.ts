/**
 * How each kind of Value is written into a record or an aggregation's key, and read back. All are whole words.
 *
 *   integer       | low |, or | low | high |         sym      | low | high |
 *   string        | bytes, NUL, padding |            usym     | pid | program | low | high |
 *   bytes         | bytes, padding |                 stack    | count | low | high | ...
 *                                                    ustack   | pid | program | count | low | high | ...
 *
 * In a record each field starts at a fixed offset. In a key each follows straight on from the one before.
 */
import type { Difo } from '../dif/difo.js';
import { setNumber, setPair, toBigInt, toSigned } from '../dif/int64.js';
import type { Executable } from '../dif/vm.js';
import type { Value } from '../program.js';
import type { Datum, RuntimeOptions } from '../runtime/interface.js';
import { MAX_FRAMES } from '../runtime/limits.js';
import type { Machine } from './workspace.js';
import { FAILED } from './scratch.js';
import { alignUp } from '../runtime/space.js';

export interface Field {
  /** The most bytes that it can take. */
  readonly capacity: number;
  /** Evaluates the value and writes it at an offset in the tracing space. Returns the offset after it, or FAILED. */
  readonly write: (machine: Machine, to: number) => number;
  /** Not for probe context. */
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
    while (length < capacity - 1 && this.bytes[4 * this.at + length]) length++;
    const bytes = this.block(length);
    if (length % 4 === 0) this.at++;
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
      write: (machine, to) => writePair(machine, code, to),
      read: (reader) => ({ kind: 'integer', value: extend(reader.pair()), size, signed, style }),
    };
  }
  const mask = size === 4 ? -1 : (1 << (8 * size)) - 1;
  return {
    capacity: 4,
    write(machine, to) {
      const result = machine.evaluate(code);
      if (result === FAILED) return FAILED;
      machine.words[to >> 2] = machine.words[result] & mask;
      return to + 4;
    },
    read: (reader) => ({ kind: 'integer', value: extend(BigInt(reader.word() >>> 0)), size, signed, style }),
  };
}

function stringField(code: Executable, declared: number): Field {
  const size = Math.max(1, declared);
  return {
    capacity: wholeWords(size),
    write(machine, to) {
      const { words, copies } = machine;
      const result = machine.evaluate(code);
      if (result === FAILED) return FAILED;
      const length = copies.copyString(words[result], words[result + 1], false, to, size);
      return length === FAILED ? FAILED : copies.padToWord(to + length + 1);
    },
    read: (reader) => ({ kind: 'string', bytes: reader.string(size) }),
  };
}

function bytesField(code: Executable, size: number): Field {
  return {
    capacity: wholeWords(size),
    write(machine, to) {
      const { words, copies } = machine;
      const result = machine.evaluate(code);
      if (result === FAILED || !copies.copyBytes(words[result], words[result + 1], false, to, size)) return FAILED;
      return copies.padToWord(to + size);
    },
    read: (reader) => ({ kind: 'bytes', bytes: reader.block(size) }),
  };
}

function symbolField(code: Executable, kind: 'sym' | 'func' | 'mod'): Field {
  return {
    capacity: 8,
    write: (machine, to) => writePair(machine, code, to),
    read: (reader) => ({ kind, address: reader.pair() }),
  };
}

function userSymbolField(code: Executable, kind: 'usym' | 'ufunc' | 'umod' | 'uaddr'): Field {
  return {
    capacity: 16,
    write: (machine, to) => writePair(machine, code, writeProcess(machine, to)),
    read: (reader) => ({ kind, pid: reader.word(), program: reader.word() >>> 0, address: reader.pair() }),
  };
}

function stackField(wanted: number, user: boolean): Field {
  const limit = Math.max(0, Math.min(wanted, MAX_FRAMES)) | 0;
  return {
    capacity: (user ? 12 : 4) + 8 * limit,
    write(machine, to) {
      const { words, frames } = machine;
      machine.action++;
      const at = (user ? writeProcess(machine, to) : to) >> 2;
      const count = machine.walkStack(user, limit);
      words[at] = count;
      for (let index = 0; index < count; index++) setNumber(words, at + 1 + 2 * index, frames[index]);
      return 4 * (at + 1 + 2 * count);
    },
    read: (reader) =>
      user
        ? { kind: 'ustack', pid: reader.word(), program: reader.word() >>> 0, frames: reader.frames(limit) }
        : { kind: 'stack', frames: reader.frames(limit) },
  };
}

function writePair(machine: Machine, code: Executable, to: number): number {
  const { words } = machine;
  const result = machine.evaluate(code);
  if (result === FAILED) return FAILED;
  setPair(words, to >> 2, words[result], words[result + 1]);
  return to + 8;
}

function writeProcess({ words, context }: Machine, to: number): number {
  setPair(words, to >> 2, context.pid(), context.program());
  return to + 8;
}

const wholeWords = (size: number) => 4 * Math.ceil(size / 4);
