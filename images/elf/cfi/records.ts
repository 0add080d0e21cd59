// The records of .eh_frame and .debug_frame: a frame description entry (FDE) for each function, and the common
// information entries (CIEs) that they share.
import type { Cursor } from '../../bytes.js';
import type { Elf } from '../elf.js';

export interface Cie {
  readonly codeAlignment: number;
  readonly dataAlignment: number;
  readonly returnRegister: number;
  readonly addressEncoding: number;
  readonly exceptionTableEncoding: number;
  readonly isAugmented: boolean;
  readonly isSignalFrame: boolean;
  readonly instructions: Uint8Array;
}

export interface Fde {
  readonly cie: Cie;
  readonly start: number;
  readonly end: number;
  /** The address of the function's table of exception handlers, or 0. */
  readonly exceptionTable: number;
  readonly instructions: Uint8Array;
}

/** An encoding's low half gives the format, and its high half what the value is relative to. */
const Format = { ADDRESS: 0, ULEB: 1, U16: 2, U32: 3, U64: 4, SLEB: 9, S16: 10, S32: 11, S64: 12 } as const;
const FORMAT_MASK = 0x0f;
const BASE_MASK = 0x70;
const RELATIVE_TO_ITSELF = 0x10;
/** The encoding of a value that is not there. */
export const OMITTED = 0xff;

export function readEncoded(cursor: Cursor, encoding: number): number {
  switch (encoding & FORMAT_MASK) {
    case Format.ADDRESS:
    case Format.U64:
    case Format.S64:
      return cursor.s64();
    case Format.U32:
      return cursor.u32();
    case Format.S32:
      return cursor.s32();
    case Format.U16:
      return cursor.u16();
    case Format.S16:
      return cursor.s16();
    case Format.ULEB:
      return cursor.uleb();
    case Format.SLEB:
      return cursor.sleb();
    default:
      throw cursor.damaged(`0x${encoding.toString(16)} is no pointer encoding`);
  }
}

/** `origin` is the address of the cursor's first byte. A null pointer is 0 in every encoding. */
export function readPointer(cursor: Cursor, encoding: number, origin: number): number {
  const base = (encoding & BASE_MASK) === RELATIVE_TO_ITSELF ? origin + cursor.position : 0;
  const value = readEncoded(cursor, encoding);
  return value === 0 ? 0 : base + value;
}

type Encodings = Pick<Cie, 'addressEncoding' | 'exceptionTableEncoding'>;

const UNAUGMENTED: Encodings = { addressEncoding: Format.ADDRESS, exceptionTableEncoding: OMITTED };

/** Each letter of an augmentation after its "z" stands for some data. Only the encodings that FDEs use matter here. */
function readEncodings(cursor: Cursor, augmentation: string): Encodings {
  const end = cursor.uleb() + cursor.position;
  const encodings = { ...UNAUGMENTED };
  for (const letter of augmentation) {
    if (letter === 'R') encodings.addressEncoding = cursor.u8();
    else if (letter === 'P') readEncoded(cursor, cursor.u8());
    else if (letter === 'L') encodings.exceptionTableEncoding = cursor.u8();
  }
  cursor.seek(end);
  return encodings;
}

function readCie(cursor: Cursor, end: number): Cie {
  const version = cursor.u8();
  const augmentation = cursor.string();
  if (version >= 4) cursor.skip(2); // the sizes of an address and of a segment selector
  const isAugmented = augmentation.startsWith('z');
  return {
    codeAlignment: cursor.uleb(),
    dataAlignment: cursor.sleb(),
    returnRegister: version === 1 ? cursor.u8() : cursor.uleb(),
    ...(isAugmented ? readEncodings(cursor, augmentation) : UNAUGMENTED),
    isAugmented,
    isSignalFrame: augmentation.includes('S'),
    instructions: cursor.take(end - cursor.position),
  };
}

function readFde(cursor: Cursor, end: number, cie: Cie, sectionAddress: number): Fde {
  const start = readPointer(cursor, cie.addressEncoding, sectionAddress);
  const length = readEncoded(cursor, cie.addressEncoding);
  const afterAugmentation = (cie.isAugmented ? cursor.uleb() : 0) + cursor.position;
  const encoding = cie.exceptionTableEncoding;
  const exceptionTable = encoding === OMITTED ? 0 : readPointer(cursor, encoding, sectionAddress);
  cursor.seek(afterAugmentation);
  return { cie, start, end: start + length, exceptionTable, instructions: cursor.take(end - cursor.position) };
}

/** The two sections differ in how a CIE is marked, and in whether an FDE gives the distance to its CIE or its offset. */
export function readFdes(elf: Elf, name: '.eh_frame' | '.debug_frame' = '.eh_frame'): Fde[] {
  const section = elf.section(name);
  if (!section) return [];
  const forDebuggers = name === '.debug_frame';
  const cursor = elf.open(name);
  const cies = new Map<number, Cie>();
  const fdes: Fde[] = [];

  while (!cursor.atEnd) {
    const offset = cursor.position;
    const length = cursor.u32();
    if (length === 0) continue;
    const afterLength = cursor.position;
    const link = cursor.s32();
    const cie = cies.get(forDebuggers ? link : afterLength - link);
    if (link === (forDebuggers ? -1 : 0)) cies.set(offset, readCie(cursor, afterLength + length));
    else if (cie) fdes.push(readFde(cursor, afterLength + length, cie, section.address));
    else throw cursor.damaged(`the entry at ${offset} has no CIE`);
  }
  return fdes.filter(({ start, end }) => end > start);
}
