// What a file tells the dynamic loader: its dynamic segment, and its relocations.
import { stringAt } from '../bytes.js';
import { type Elf, SectionFlag, SectionType, SegmentType } from './elf.js';

const Tag = { END: 0, NEEDED: 1, STRTAB: 5, STRSZ: 10, SONAME: 14, RPATH: 15, TEXTREL: 22, RUNPATH: 29, FLAGS: 30 };
const FLAGS_1 = 0x6ffffffb;
const DF_TEXTREL = 4;
const DF_1_PIE = 0x08000000;
const ENTRY_SIZE = 16;
const RELOCATION_SIZE = 24;
const SYMBOL_SIZE = 24;

export interface Linking {
  /** The path of the dynamic loader. A library or a statically linked program needs none. */
  readonly interpreter: string | undefined;
  /** The name by which others ask for this library. */
  readonly soname: string | undefined;
  readonly needed: readonly string[];
  /** Folders to search for `needed`. They may hold `$ORIGIN`. */
  readonly runPaths: readonly string[];
  /** Whether `runPaths` are of the older kind, which also serves the libraries that this file brings in. */
  readonly runPathsAreInherited: boolean;
  /** A position-independent program has the type of a shared library, and this flag. */
  readonly isPie: boolean;
  /** Whether the loader stores into the code. */
  readonly relocatesText: boolean;
}

export function readLinking(elf: Elf): Linking {
  const segment = (wanted: number) => elf.segments.find(({ type }) => type === wanted)?.bytes;
  const cursor = elf.cursor(segment(SegmentType.DYNAMIC) ?? new Uint8Array(0), 'dynamic segment');
  const entries: { tag: number; value: number }[] = [];
  while (cursor.position + ENTRY_SIZE <= cursor.bytes.length && entries.at(-1)?.tag !== Tag.END) {
    entries.push({ tag: cursor.s64(), value: cursor.s64() });
  }
  const values = (wanted: number) => entries.filter(({ tag }) => tag === wanted).map(({ value }) => value);
  const strings = (wanted: number) =>
    values(wanted).map((offset) => {
      const table = elf.bytesAt(values(Tag.STRTAB)[0], values(Tag.STRSZ)[0]);
      if (!table || !(offset >= 0 && offset < table.length)) throw cursor.damaged('a name lies outside its strings');
      return stringAt(table, offset);
    });

  const interpreter = segment(SegmentType.INTERPRETER);
  const runPathsAreInherited = values(Tag.RUNPATH).length === 0;
  return {
    interpreter: interpreter && stringAt(interpreter, 0),
    soname: strings(Tag.SONAME)[0],
    needed: strings(Tag.NEEDED),
    runPaths: strings(runPathsAreInherited ? Tag.RPATH : Tag.RUNPATH).flatMap((list) => list.split(':')),
    runPathsAreInherited,
    isPie: (values(FLAGS_1)[0] & DF_1_PIE) !== 0,
    relocatesText: values(Tag.TEXTREL).length > 0 || (values(Tag.FLAGS)[0] & DF_TEXTREL) !== 0,
  };
}

export interface Relocation {
  /** Where the loader stores. */
  readonly address: number;
  /** Its meaning is the processor's own. */
  readonly type: number;
  /** Empty if it names none. */
  readonly symbol: string;
  readonly addend: number;
}

/** Those that are applied as the file is loaded, if `isWanted` likes their type. */
export function readRelocations(elf: Elf, isWanted: (type: number) => boolean): Relocation[] {
  const relocations: Relocation[] = [];
  for (const { type: kind, flags, bytes, link, name } of elf.sections) {
    if (kind !== SectionType.RELA || !(flags & SectionFlag.ALLOCATE)) continue;
    const table = elf.cursor(bytes, `section ${name}`);
    const symbols = elf.sections[link];
    const nameOf = (index: number) => {
      const names = elf.sections[symbols?.link]?.bytes;
      if (!names) throw table.damaged('it has no symbols');
      const entry = elf.cursor(symbols.bytes, 'symbol table').seek(index * SYMBOL_SIZE);
      return stringAt(names, entry.u32());
    };
    while (table.position + RELOCATION_SIZE <= bytes.length) {
      const [address, first, second, addend] = [table.s64(), table.u32(), table.u32(), table.s64()];
      const [type, index] = elf.littleEndian ? [first, second] : [second, first];
      if (isWanted(type)) relocations.push({ address, type, symbol: index === 0 ? '' : nameOf(index), addend });
    }
  }
  return relocations;
}
