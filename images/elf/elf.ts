// Reads 64-bit ELF files of either byte order. Addresses are signed numbers: 0xffffffff80000000 is -0x80000000.
import { type Architecture, architectureOf } from '../architecture.js';
import { Cursor, stringAt } from '../bytes.js';
import { ImageError } from '../error.js';
import { decompress } from './compressed.js';
import { type ElfSymbol, type SymbolBinding, SymbolTable, type SymbolType } from './symbols.js';

export const FileType = { RELOCATABLE: 1, EXECUTABLE: 2, SHARED: 3, CORE: 4 } as const;
export const SegmentType = { LOAD: 1, DYNAMIC: 2, INTERPRETER: 3, NOTE: 4, TLS: 7, RELRO: 0x6474e552 } as const;
export const SegmentFlag = { EXECUTE: 1, WRITE: 2, READ: 4 } as const;
export const SectionType = {
  NULL: 0,
  PROGBITS: 1,
  SYMTAB: 2,
  STRTAB: 3,
  RELA: 4,
  NOTE: 7,
  NOBITS: 8,
  DYNSYM: 11,
} as const;
export const SectionFlag = { WRITE: 1, ALLOCATE: 2, EXECUTE: 4, TLS: 0x400, COMPRESSED: 0x800 } as const;

export const HEADER_SIZE = 64;
export const SEGMENT_HEADER_SIZE = 56;
export const SECTION_HEADER_SIZE = 64;
const SYMBOL_SIZE = 24;

const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const IDENT_CLASS = 4;
const IDENT_DATA = 5;
const IDENT_SIZE = 16;
const CLASS_32 = 1;
const CLASS_64 = 2;
const DATA_LITTLE = 1;
const DATA_BIG = 2;

const SYMBOL_TYPES: Readonly<Record<number, SymbolType>> = {
  0: 'notype',
  1: 'object',
  2: 'function',
  3: 'section',
  4: 'file',
  5: 'common',
  6: 'tls',
  10: 'ifunc',
};
const SYMBOL_BINDINGS: readonly SymbolBinding[] = ['local', 'global', 'weak'];

export interface Segment {
  readonly type: number;
  readonly flags: number;
  readonly offset: number;
  readonly address: number;
  readonly physicalAddress: number;
  readonly fileSize: number;
  readonly memorySize: number;
  readonly alignment: number;
  /** The part that the file holds. The rest, up to `memorySize`, is zero. */
  readonly bytes: Uint8Array;
}

export interface Section {
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  readonly address: number;
  readonly offset: number;
  readonly size: number;
  readonly link: number;
  /** Empty for a section, such as .bss, that takes no room in the file. */
  readonly bytes: Uint8Array;
}

export interface Note {
  readonly section: string;
  readonly owner: string;
  readonly type: number;
  readonly description: Uint8Array;
}

export function isElf(bytes: Uint8Array): boolean {
  return MAGIC.every((byte, i) => bytes[i] === byte);
}

export function isElf32(bytes: Uint8Array): boolean {
  return isElf(bytes) && bytes[IDENT_CLASS] === CLASS_32;
}

/** Only the header is read at once, and nothing is copied. Any member throws an ImageError if its part is damaged. */
export class Elf {
  readonly littleEndian: boolean;
  /** A FileType. */
  readonly type: number;
  readonly machine: number;
  /** Undefined for a machine that is no guest's. */
  readonly architecture: Architecture | undefined;
  readonly entry: number;
  readonly segmentTable: { readonly offset: number; readonly count: number };
  readonly sectionTable: { readonly offset: number; readonly count: number; readonly names: number };

  private cachedSegments: Segment[] | undefined;
  private cachedSections: Section[] | undefined;
  private cachedSymbols: SymbolTable | undefined;
  private readonly contents = new Map<string, Uint8Array>();

  constructor(
    readonly bytes: Uint8Array,
    /** What messages call the file. */
    readonly name = 'the file',
  ) {
    if (!isElf(bytes)) throw new ImageError(`${name} is not an ELF file`);
    if (isElf32(bytes)) throw new ImageError(`${name} is a 32-bit ELF file, and only 64-bit ones can be used`);
    this.littleEndian = bytes[IDENT_DATA] === DATA_LITTLE;
    const header = this.cursor(this.range(0, HEADER_SIZE, 'header'), 'header');
    if (bytes[IDENT_CLASS] !== CLASS_64) throw header.damaged('its class is unknown');
    if (!this.littleEndian && bytes[IDENT_DATA] !== DATA_BIG) throw header.damaged('its byte order is unknown');

    this.type = header.seek(IDENT_SIZE).u16();
    this.machine = header.u16();
    this.architecture = architectureOf(this.machine);
    header.skip(4); // e_version
    this.entry = header.s64();
    const segmentsOffset = header.s64();
    const sectionsOffset = header.s64();
    header.skip(8); // e_flags, e_ehsize, e_phentsize
    this.segmentTable = { offset: segmentsOffset, count: header.u16() };
    header.skip(2); // e_shentsize
    this.sectionTable = { offset: sectionsOffset, count: header.u16(), names: header.u16() };
  }

  get segments(): readonly Segment[] {
    this.cachedSegments ??= this.readSegments();
    return this.cachedSegments;
  }

  /** The segments that a loader puts in memory. */
  get loadable(): Segment[] {
    return this.segments.filter(({ type }) => type === SegmentType.LOAD);
  }

  get sections(): readonly Section[] {
    this.cachedSections ??= this.readSections();
    return this.cachedSections;
  }

  section(name: string): Section | undefined {
    return this.sections.find((section) => section.name === name);
  }

  /** Reads a section from its start, decompressed. One that the file lacks is empty. */
  open(name: string): Cursor {
    let bytes = this.contents.get(name);
    if (!bytes) {
      const { flags = 0, bytes: stored = new Uint8Array(0) } = this.section(name) ?? {};
      bytes = flags & SectionFlag.COMPRESSED ? decompress(this.cursor(stored, `section ${name}`)) : stored;
      this.contents.set(name, bytes);
    }
    return this.cursor(bytes, `section ${name}`);
  }

  /** Those of a stripped file are what it exports and imports. */
  get symbols(): SymbolTable {
    this.cachedSymbols ??= new SymbolTable(this.readSymbols());
    return this.cachedSymbols;
  }

  get notes(): Note[] {
    return this.sections.filter(({ type }) => type === SectionType.NOTE).flatMap((section) => this.readNotes(section));
  }

  /** A view of what the file loads at a virtual address, or undefined unless one segment holds all of it. */
  bytesAt(address: number, length: number): Uint8Array | undefined {
    for (const segment of this.segments) {
      const start = address - segment.address;
      if (segment.type === SegmentType.LOAD && start >= 0 && start + length <= segment.fileSize) {
        return segment.bytes.subarray(start, start + length);
      }
    }
    return undefined;
  }

  /** Reads part of this file in the file's byte order. */
  cursor(bytes: Uint8Array, part: string): Cursor {
    return new Cursor(bytes, this.littleEndian, `the ${part} of ${this.name}`);
  }

  private range(offset: number, length: number, part: string): Uint8Array {
    if (length === 0) return this.bytes.subarray(0, 0);
    if (offset < 0 || length < 0 || offset + length > this.bytes.length) {
      throw new ImageError(
        `${this.name} is truncated or damaged: its ${part} does not fit in its ${this.bytes.length} bytes`,
      );
    }
    return this.bytes.subarray(offset, offset + length);
  }

  private table(offset: number, length: number, part: string): Cursor {
    return this.cursor(this.range(offset, length, part), part);
  }

  private readSegments(): Segment[] {
    const { offset, count } = this.segmentTable;
    const table = this.table(offset, count * SEGMENT_HEADER_SIZE, 'segment table');
    return Array.from({ length: count }, (_, index) => {
      const segment = {
        type: table.u32(),
        flags: table.u32(),
        offset: table.s64(),
        address: table.s64(),
        physicalAddress: table.s64(),
        fileSize: table.s64(),
        memorySize: table.s64(),
        alignment: table.s64(),
      };
      if (segment.type === SegmentType.LOAD && segment.memorySize < segment.fileSize) {
        throw table.damaged(`segment ${index} is larger in the file than in memory`);
      }
      return { ...segment, bytes: this.range(segment.offset, segment.fileSize, `segment ${index}`) };
    });
  }

  private readSections(): Section[] {
    const { offset, count, names } = this.sectionTable;
    const table = this.table(offset, count * SECTION_HEADER_SIZE, 'section table');
    if (count > 0 && names >= count) throw table.damaged('it has no section of names');
    const unnamed = Array.from({ length: count }, (_, index) => {
      const nameOffset = table.seek(index * SECTION_HEADER_SIZE).u32();
      const section = {
        type: table.u32(),
        flags: table.s64(),
        address: table.s64(),
        offset: table.s64(),
        size: table.s64(),
        link: table.u32(),
      };
      const stored = section.type === SectionType.NOBITS || section.type === SectionType.NULL ? 0 : section.size;
      return { nameOffset, ...section, bytes: this.range(section.offset, stored, `section ${index}`) };
    });
    return unnamed.map(({ nameOffset, ...section }) => ({
      name: stringAt(unnamed[names].bytes, nameOffset),
      ...section,
    }));
  }

  private readSymbols(): ElfSymbol[] {
    const ofType = (wanted: number) => this.sections.find(({ type }) => type === wanted);
    const section = ofType(SectionType.SYMTAB) ?? ofType(SectionType.DYNSYM);
    if (!section) return [];
    const table = this.cursor(section.bytes, 'symbol table');
    const names = this.sections[section.link]?.bytes;
    if (!names) throw table.damaged('it has no section of names');
    const symbols: ElfSymbol[] = [];
    // Entry 0 stands for "no symbol".
    for (table.seek(SYMBOL_SIZE); !table.atEnd; ) {
      // In a library's full table a name may have its version after it: memcpy@@GLIBC_2.14.
      const full = stringAt(names, table.u32());
      const name = full.includes('@') ? full.slice(0, full.indexOf('@')) : full;
      const info = table.u8();
      table.skip(1); // st_other
      symbols.push({
        name,
        type: SYMBOL_TYPES[info & 0xf] ?? 'other',
        binding: SYMBOL_BINDINGS[info >> 4] ?? 'global',
        section: table.u16(),
        address: table.s64(),
        size: table.s64(),
      });
    }
    return symbols;
  }

  private readNotes(section: Section): Note[] {
    const cursor = this.cursor(section.bytes, `section ${section.name}`);
    const notes: Note[] = [];
    while (!cursor.atEnd) {
      const ownerSize = cursor.u32();
      const descriptionSize = cursor.u32();
      const type = cursor.u32();
      const owner = stringAt(cursor.take(ownerSize), 0);
      cursor.align(4);
      notes.push({ section: section.name, owner, type, description: cursor.take(descriptionSize) });
      cursor.align(4);
    }
    return notes;
  }
}
