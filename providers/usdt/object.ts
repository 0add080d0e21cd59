/**
 * `dtrace -G`: the object file that a Makefile links beside the program's own. The probes are complete without it, so it
 * holds only their types, for a program that wrote them with <sys/sdt.h> and no generated header.
 */
import type { DeclaredProbe } from '../../dtrace/probe.js';
import { type Elf, FileType, HEADER_SIZE, SECTION_HEADER_SIZE, SectionType } from '../../images/elf/elf.js';
import { TYPE_NOTE, typeNoteStrings } from './type-notes.js';

/** The magic number, the class, the byte order and the version. */
const IDENTITY_SIZE = 7;
const FLAGS_OFFSET = 48;

class Writer {
  readonly bytes: number[] = [];

  constructor(private readonly littleEndian: boolean) {}

  /** Each value takes `size` bytes. */
  put(size: number, ...values: number[]): void {
    for (const value of values) {
      const digits = Array.from({ length: size }, (_, rank) => Math.floor(value / 256 ** rank) % 256);
      this.bytes.push(...(this.littleEndian ? digits : digits.reverse()));
    }
  }

  append(bytes: Iterable<number>, alignment = 1): void {
    for (const byte of bytes) this.bytes.push(byte);
    while (this.bytes.length % alignment !== 0) this.bytes.push(0);
  }
}

const strings = (list: readonly string[]) => new TextEncoder().encode(list.map((text) => `${text}\0`).join(''));

/** `model` is any file for the same machine. */
export function objectBytes(probes: readonly DeclaredProbe[], model: Elf): Uint8Array {
  const notes = new Writer(model.littleEndian);
  for (const probe of probes) {
    const description = strings(typeNoteStrings(probe));
    notes.put(4, TYPE_NOTE.owner.length + 1, description.length, TYPE_NOTE.version);
    notes.append(strings([TYPE_NOTE.owner]), 4);
    notes.append(description, 4);
  }
  // Without .note.GNU-stack, the linker would make the program's stack executable.
  const names = ['', TYPE_NOTE.section, '.note.GNU-stack', '.shstrtab'];
  const types = [SectionType.NULL, SectionType.NOTE, SectionType.PROGBITS, SectionType.STRTAB];
  const contents = [[], notes.bytes, [], strings(names)];

  const file = new Writer(model.littleEndian);
  file.append(model.bytes.subarray(0, IDENTITY_SIZE), 16);
  file.put(2, FileType.RELOCATABLE, model.machine);
  file.put(4, 1); // the version
  file.put(8, 0, 0, HEADER_SIZE); // no entry, no segments, and the sections' table straight after this
  file.append(model.bytes.subarray(FLAGS_OFFSET, FLAGS_OFFSET + 4));
  file.put(2, HEADER_SIZE, 0, 0, SECTION_HEADER_SIZE, names.length, names.length - 1);

  let offset = HEADER_SIZE + names.length * SECTION_HEADER_SIZE;
  contents.forEach(({ length }, index) => {
    file.put(4, strings(names.slice(0, index)).length, types[index]);
    file.put(8, 0, 0, index && offset, length); // no flags and no address
    file.put(4, 0, 0);
    file.put(8, types[index] === SectionType.NOTE ? 4 : 0, 0);
    offset += length;
  });
  for (const bytes of contents) file.append(bytes);
  return Uint8Array.from(file.bytes);
}
