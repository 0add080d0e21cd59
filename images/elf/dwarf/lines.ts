// .debug_line, versions 2 to 5: which line of source each instruction came from. Each source file has a program for a
// small state machine, whose output is rows of (address, file, line). A row holds until the next one's address.
import type { Cursor } from '../../bytes.js';
import type { Elf } from '../elf.js';
import { lastAtOrBelow } from '../search.js';
import { Form } from './constants.js';

export interface SourceLine {
  /** As the compiler was given it, after the folder that it ran in if the table says which that was. */
  readonly file: string;
  readonly line: number;
}

const Standard = { EXTENDED: 0, COPY: 1, ADVANCE: 2, LINE: 3, FILE: 4, ADD_CONSTANT: 8, ADVANCE_FIXED: 9 } as const;
const Extended = { END_SEQUENCE: 1, SET_ADDRESS: 2 } as const;
const Content = { PATH: 1, FOLDER: 2 } as const;
const FIXED_SIZES: Readonly<Record<number, number>> = { [Form.DATA4]: 4, [Form.DATA8]: 8, [Form.DATA16]: 16 };

/** The rows of a stretch of code, by address. The last marks its end. */
interface Sequence {
  readonly addresses: number[];
  readonly files: string[];
  readonly lines: number[];
}

interface Header {
  readonly instructionSize: number;
  readonly lineBase: number;
  readonly lineRange: number;
  /** How many operands each standard opcode has, from opcode 1. The opcodes after these are special. */
  readonly operandCounts: Uint8Array;
  readonly files: readonly string[];
}

function inFolder(folder: string | undefined, path: string): string {
  return !folder || path.startsWith('/') ? path : `${folder}/${path.replace(/^(\.\/)+/, '')}`;
}

export class LineTable {
  private readonly sequences: Sequence[] = [];
  private readonly starts: number[];

  /** Empty for a file that was compiled without -g. Throws an ImageError if the table is damaged. */
  constructor(private readonly elf: Elf) {
    const cursor = elf.open('.debug_line');
    while (!cursor.atEnd) {
      const unit = elf.cursor(cursor.take(cursor.u32()), 'section .debug_line');
      this.run(unit, this.readHeader(unit));
    }
    this.sequences.sort((a, b) => a.addresses[0] - b.addresses[0]);
    this.starts = this.sequences.map(({ addresses }) => addresses[0]);
  }

  at(address: number): SourceLine | undefined {
    const sequence = this.sequences[lastAtOrBelow(this.starts, address)];
    if (!sequence) return undefined;
    const row = lastAtOrBelow(sequence.addresses, address);
    const [file, line] = [sequence.files[row], sequence.lines[row]];
    // Line 0 is code that belongs to no line.
    return row < sequence.addresses.length - 1 && file && line > 0 ? { file, line } : undefined;
  }

  private readHeader(unit: Cursor): Header {
    const version = unit.u16();
    if (version < 2 || version > 5) throw unit.damaged(`it has version ${version}`);
    if (version === 5) unit.skip(2); // the sizes of an address and of a segment selector
    const program = unit.u32() + unit.position;
    const instructionSize = unit.u8();
    unit.skip(version >= 4 ? 2 : 1); // operations in an instruction, and whether a row starts a statement
    const lineBase = (unit.u8() << 24) >> 24;
    const lineRange = unit.u8();
    if (lineRange === 0) throw unit.damaged('its range of lines is empty');
    const operandCounts = unit.take(unit.u8() - 1);
    const files = version === 5 ? this.readFiles(unit) : readOlderFiles(unit);
    unit.seek(program);
    return { instructionSize, lineBase, lineRange, operandCounts, files };
  }

  private readFiles(unit: Cursor): string[] {
    const listed = this.readEntries(unit).map(({ path }) => path);
    const folders = listed.map((folder, index) => (index === 0 ? folder : inFolder(listed[0], folder)));
    return this.readEntries(unit).map(({ path, folder }) => inFolder(folders[folder], path));
  }

  /** A list that first says what fields its entries have, and in what forms. */
  private readEntries(unit: Cursor): { path: string; folder: number }[] {
    const fields = Array.from({ length: unit.u8() }, () => ({ content: unit.uleb(), form: unit.uleb() }));
    const entries = [];
    for (let count = unit.uleb(); count > 0 && fields.length > 0; count--) {
      const entry = { path: '', folder: 0 };
      for (const { content, form } of fields) {
        const value = this.readField(unit, form);
        if (content === Content.PATH) entry.path = String(value);
        if (content === Content.FOLDER) entry.folder = Number(value);
      }
      entries.push(entry);
    }
    return entries;
  }

  private readField(unit: Cursor, form: number): string | number {
    if (form === Form.STRING) return unit.string();
    if (form === Form.LINE_STRP) return this.elf.open('.debug_line_str').seek(unit.u32()).string();
    if (form === Form.STRP) return this.elf.open('.debug_str').seek(unit.u32()).string();
    if (form === Form.UDATA) return unit.uleb();
    if (form === Form.DATA1) return unit.u8();
    if (form === Form.DATA2) return unit.u16();
    const size = form === Form.BLOCK ? unit.uleb() : FIXED_SIZES[form];
    if (size === undefined) throw unit.damaged(`a file's entry has the form 0x${form.toString(16)}`);
    return unit.skip(size);
  }

  private run(unit: Cursor, { instructionSize, lineBase, lineRange, operandCounts, files }: Header): void {
    const firstSpecial = operandCounts.length + 1;
    let sequence: Sequence = { addresses: [], files: [], lines: [] };
    let [address, file, line] = [0, 1, 1];
    const addRow = () => {
      sequence.addresses.push(address);
      sequence.files.push(files[file]);
      sequence.lines.push(line);
    };
    const distanceOf = (special: number) => Math.floor((special - firstSpecial) / lineRange) * instructionSize;

    while (!unit.atEnd) {
      const opcode = unit.u8();
      if (opcode >= firstSpecial) {
        address += distanceOf(opcode);
        line += lineBase + ((opcode - firstSpecial) % lineRange);
        addRow();
      } else if (opcode === Standard.EXTENDED) {
        const end = unit.uleb() + unit.position;
        const extended = unit.u8();
        if (extended === Extended.SET_ADDRESS) address = unit.s64();
        if (extended === Extended.END_SEQUENCE) {
          addRow();
          // The linker moves the rows of a function that it has discarded to address 0.
          if (sequence.addresses[0] !== 0 && address > sequence.addresses[0]) this.sequences.push(sequence);
          sequence = { addresses: [], files: [], lines: [] };
          [address, file, line] = [0, 1, 1];
        }
        unit.seek(Math.max(end, unit.position));
      } else if (opcode === Standard.COPY) addRow();
      else if (opcode === Standard.ADVANCE) address += unit.uleb() * instructionSize;
      else if (opcode === Standard.LINE) line += unit.sleb();
      else if (opcode === Standard.FILE) file = unit.uleb();
      else if (opcode === Standard.ADD_CONSTANT) address += distanceOf(255);
      else if (opcode === Standard.ADVANCE_FIXED) address += unit.u16();
      else for (let count = operandCounts[opcode - 1]; count > 0; count--) unit.uleb();
    }
  }
}

/** Before version 5, each list ends with an empty name, and is counted from 1. */
function readOlderFiles(unit: Cursor): string[] {
  const [folders, files] = [[''], ['']];
  for (let folder = unit.string(); folder !== ''; folder = unit.string()) folders.push(folder);
  for (let name = unit.string(); name !== ''; name = unit.string()) {
    files.push(inFolder(folders[unit.uleb()], name));
    unit.uleb(); // time
    unit.uleb(); // size
  }
  return files;
}
