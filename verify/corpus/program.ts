/** Wraps a specimen in a guest program, so that it can be traced while it runs. It needs no assembler or linker. */
import type { Address, Architecture } from '../../emulator/cpu.js';
import { bytesOfWords } from '../../emulator/sparc/decode.js';
import {
  FileType,
  HEADER_SIZE,
  SECTION_HEADER_SIZE,
  SEGMENT_HEADER_SIZE,
  SectionFlag,
  SectionType,
  SegmentFlag,
  SegmentType,
} from '../../images/elf/elf.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import { assemble, type Relocation, type Specimen } from './specimen.js';

export const LOAD_ADDRESS = 0x400000;
export const TEXT_OFFSET = 0x100;
const SYMBOL_SIZE = 24;
const RELOCATION_SIZE = 24;
const SYMBOL_TYPES: Readonly<Record<string, number>> = { object: 1, function: 2, ifunc: 10 };

interface Target {
  readonly machine: number;
  readonly littleEndian: boolean;
  /** Code for the address `at` that calls `f`, and exits with the status 1 unless it returns `result`. */
  check(at: Address, f: Address, argument: number, result: number): number[];
  exit(status: number): number[];
}

const int32 = (value: number) => [0, 8, 16, 24].map((shift) => (value >> shift) & 0xff);

const x86: Target = {
  machine: 62,
  littleEndian: true,
  check: (at, f, argument, result) => [
    ...[0xbf, ...int32(argument)], // mov $argument, %edi
    ...[0xe8, ...int32(f - (at + 10))], // call f
    ...[0x48, 0x3d, ...int32(result)], // cmp $result, %rax
    ...[0x74, x86.exit(1).length], // je over the exit
    ...x86.exit(1),
  ],
  exit: (status) => [
    ...[0xbf, ...int32(status)], // mov $status, %edi
    ...[0xb8, ...int32(231)], // mov $SYS_exit_group, %eax
    ...[0x0f, 0x05], // syscall
  ],
};

const sparc: Target = {
  machine: 43,
  littleEndian: false,
  check: (at, f, argument, result) => [
    ...bytesOfWords(
      0x40000000 | ((f - at) >>> 2), // call f
      0x90102000 | argument, // mov argument, %o0
      0x80a22000 | result, // cmp %o0, result
      0x02680005, // be %xcc, over the exit
      0x01000000, // nop
    ),
    ...sparc.exit(1),
  ],
  exit: (status) => [
    ...bytesOfWords(
      0x90102000 | status, // mov status, %o0
      0x821020bc, // mov SYS_exit_group, %g1
      0x91d0206d, // ta 0x6d
    ),
  ],
};

/** An executable that makes each of the specimen's calls, and exits with 0 if all return what they should. */
export function specimenProgram(
  architecture: Architecture,
  specimen: Specimen,
  type: number = FileType.EXECUTABLE,
): Uint8Array {
  const target = { x86_64: x86, sparc64: sparc }[architecture];
  const base = LOAD_ADDRESS + TEXT_OFFSET;
  const { bytes, symbols } = assemble(specimen, base);
  const f = symbols.find(({ name }) => name === 'f') as ElfSymbol;
  const text = [...bytes];
  for (const [argument, result] of specimen.calls) {
    text.push(...target.check(base + text.length, f.address, argument, result));
  }
  text.push(...target.exit(0));
  const start = { ...f, name: '_start', address: base + bytes.length, size: text.length - bytes.length };
  return writeElf(target, type, text, [...symbols, start], start.address, specimen.relocations ?? []);
}

/** One segment, and the sections .text, .symtab, .rela.dyn and .strtab, which also holds the names of the four. */
function writeElf(
  target: Target,
  fileType: number,
  text: number[],
  symbols: readonly ElfSymbol[],
  entry: Address,
  relocations: readonly Relocation[],
): Uint8Array {
  const strings = `\0${['.text', '.symtab', '.strtab', '.rela.dyn', ...symbols.map(({ name }) => name)].join('\0')}\0`;
  const nameOf = (name: string) => strings.indexOf(`\0${name}\0`) + 1;
  const textEnd = TEXT_OFFSET + text.length;
  const symbolsAt = Math.ceil(textEnd / 8) * 8;
  const symbolsSize = (symbols.length + 1) * SYMBOL_SIZE;
  const relocationsAt = symbolsAt + symbolsSize;
  const sectionsAt = relocationsAt + relocations.length * RELOCATION_SIZE;
  const stringsAt = sectionsAt + 5 * SECTION_HEADER_SIZE;
  const file = new Uint8Array(stringsAt + strings.length);

  /** Writes a structure. Each digit of `sizes` is the width of one value. */
  function put(start: number, sizes: string, ...values: number[]): void {
    let at = start;
    values.forEach((value, i) => {
      const field = Array.from({ length: Number(sizes[i]) }, (_, byte) => Math.floor(value / 256 ** byte));
      file.set(target.littleEndian ? field : field.reverse(), at);
      at += field.length;
    });
  }
  function putSection(index: number, name: string, type: number, flags: number, at: number, size: number): void {
    const address = flags ? LOAD_ADDRESS + at : 0;
    const [link, firstGlobal, entrySize] =
      type === SectionType.SYMTAB ? [3, 1, SYMBOL_SIZE] : [type === SectionType.RELA ? 2 : 0, 0, 0];
    const fields = [nameOf(name), type, flags, address, at, size, link, firstGlobal, 1, entrySize];
    put(sectionsAt + index * SECTION_HEADER_SIZE, '4488884488', ...fields);
  }

  file.set([0x7f, 0x45, 0x4c, 0x46, 2, target.littleEndian ? 1 : 2, 1]);
  put(16, '2248884', fileType, target.machine, 1, entry, HEADER_SIZE, sectionsAt, 0);
  put(52, '222222', HEADER_SIZE, SEGMENT_HEADER_SIZE, 1, SECTION_HEADER_SIZE, 5, 3);
  const readAndRun = SegmentFlag.READ | SegmentFlag.EXECUTE;
  put(HEADER_SIZE, '44888888', SegmentType.LOAD, readAndRun, 0, LOAD_ADDRESS, LOAD_ADDRESS, textEnd, textEnd, 0x2000);
  file.set(text, TEXT_OFFSET);
  symbols.forEach(({ name, type, address, size }, i) => {
    const global = 0x10;
    const info = global | SYMBOL_TYPES[type];
    put(symbolsAt + (i + 1) * SYMBOL_SIZE, '411288', nameOf(name), info, 0, 1, address, size);
  });
  relocations.forEach(({ slot, type, function: name, byAddend }, i) => {
    const [place, index] = [slot, name].map((each) => symbols.findIndex((symbol) => symbol.name === each));
    const info = (byAddend ? 0 : (index + 1) * 2 ** 32) + type;
    put(
      relocationsAt + i * RELOCATION_SIZE,
      '888',
      symbols[place].address,
      info,
      byAddend ? symbols[index].address : 0,
    );
  });
  putSection(4, '.rela.dyn', SectionType.RELA, SectionFlag.ALLOCATE, relocationsAt, sectionsAt - relocationsAt);
  putSection(1, '.text', SectionType.PROGBITS, SectionFlag.ALLOCATE | SectionFlag.EXECUTE, TEXT_OFFSET, text.length);
  putSection(2, '.symtab', SectionType.SYMTAB, 0, symbolsAt, symbolsSize);
  putSection(3, '.strtab', SectionType.STRTAB, 0, stringsAt, strings.length);
  file.set(new TextEncoder().encode(strings), stringsAt);
  return file;
}
