// Reads tar archives: ustar, with the long names and sparse files of pax and of GNU tar. Every command starts by
// opening an image, so this reads the headers alone, where a library would run every byte through its streams.
import { allOf, type Contents, onDemand, partOf } from './contents.js';
import { ImageError } from './error.js';

export const BLOCK = 512;

/** The header's fields, as start and end. */
export const FIELDS = {
  name: [0, 100],
  mode: [100, 108],
  uid: [108, 116],
  gid: [116, 124],
  size: [124, 136],
  time: [136, 148],
  checksum: [148, 156],
  type: [156, 157],
  target: [157, 257],
  magic: [257, 263],
  version: [263, 265],
  prefix: [345, 500],
} as const;

export const MemberType = { FILE: '0', HARD_LINK: '1', SYMLINK: '2', DIRECTORY: '5' } as const;
/** Character and block devices, and FIFOs. */
export const SPECIAL_TYPES = ['3', '4', '6'];
export const Extension = { PAX: 'x', PAX_GLOBAL: 'g', GNU_NAME: 'L', GNU_TARGET: 'K', GNU_LABEL: 'V' } as const;

/** GNU tar lists a sparse file's stretches in the header, and then in as many more blocks as it takes. */
const GnuSparse = { type: 'S', first: 386, inHeader: 4, size: 483, inBlock: 21, field: 12 } as const;
const LONGEST_EXTENSION = 2 ** 20;

export interface TarMember {
  readonly name: string;
  /** A MemberType, or the letter of some other kind. */
  readonly type: string;
  readonly mode: number;
  /** In seconds since 1970. */
  readonly time: number;
  readonly target: string;
  readonly data: Contents;
}

const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

function textAt(bytes: Uint8Array, start: number, limit: number): string {
  let end = start;
  while (end < limit && bytes[end] !== 0) end++;
  return end === start ? '' : decoder.decode(bytes.subarray(start, end));
}

function text(header: Uint8Array, field: keyof typeof FIELDS): string {
  return textAt(header, FIELDS[field][0], FIELDS[field][1]);
}

/** NaN if there are no digits. */
function octalAt(bytes: Uint8Array, start: number, end: number): number {
  let value = Number.NaN;
  let at = start;
  while (bytes[at] === 0x20) at++;
  for (; at < end && bytes[at] >> 3 === 6; at++) value = (value || 0) * 8 + (bytes[at] & 7);
  return value;
}

function octal(header: Uint8Array, field: keyof typeof FIELDS): number {
  return octalAt(header, FIELDS[field][0], FIELDS[field][1]);
}

/** The checksum's own field counts as spaces. */
export function checksumOf(header: Uint8Array): number {
  const [start, end] = FIELDS.checksum;
  let sum = 0;
  for (let i = 0; i < BLOCK; i++) sum += header[i];
  for (let i = start; i < end; i++) sum += 0x20 - header[i];
  return sum;
}

function shortName(header: Uint8Array): string {
  const prefix = text(header, 'prefix');
  // GNU tar, whose magic ends in a space, keeps other things where ustar has the prefix.
  return prefix && text(header, 'magic') === 'ustar' ? `${prefix}/${text(header, 'name')}` : text(header, 'name');
}

/** Each record is "LENGTH KEY=VALUE\n", where LENGTH counts the whole record's bytes. */
function readPaxRecords(data: Uint8Array, into: Map<string, string>): void {
  for (let rest = data; rest.length > 0; ) {
    const space = rest.indexOf(0x20);
    const length = Number(textAt(rest, 0, space));
    if (!(space > 0 && length > space)) return;
    const record = textAt(rest, space + 1, Math.min(length - 1, rest.length));
    const equals = record.indexOf('=');
    into.set(record.slice(0, equals), record.slice(equals + 1));
    rest = rest.subarray(length);
  }
}

/** `map` has the place and the length of each stretch that is stored. The rest of the file is zeros. */
function withHoles(stored: Contents, map: readonly number[], size: number): Contents {
  return onDemand(size, (into, start) => {
    for (let i = 0, from = 0; i < map.length; from += map[i + 1], i += 2) {
      const [first, last] = [Math.max(map[i], start), Math.min(map[i] + map[i + 1], start + into.length)];
      if (first < last) into.set(stored.subarray(from + first - map[i], from + last - map[i]), first - start);
    }
  });
}

/** In pax the map comes before the data, as lines of decimal numbers after a count of stretches. */
function paxSparseFile(data: Contents, extended: ReadonlyMap<string, string>): Contents | undefined {
  const size = Number(extended.get('GNU.sparse.realsize'));
  const lines = textAt(data.subarray(0, LONGEST_EXTENSION), 0, Math.min(data.length, LONGEST_EXTENSION)).split('\n');
  const numbers = lines.slice(0, 1 + 2 * Number(lines[0]));
  if (!Number.isSafeInteger(size) || size < 0 || !numbers.every((line) => /^\d+$/.test(line))) return undefined;
  if (numbers.length !== 1 + 2 * Number(lines[0])) return undefined;
  const start = wholeBlocks(numbers.join('\n').length + 1);
  return withHoles(partOf(data, start, data.length - start), numbers.slice(1).map(Number), size);
}

/** The map of the header at `offset`, and where its data starts. */
function gnuSparseMap(bytes: Contents, offset: number): { map: number[]; start: number } {
  const { field } = GnuSparse;
  const map: number[] = [];
  for (let at = offset, first: number = GnuSparse.first, count: number = GnuSparse.inHeader; ; ) {
    const block = bytes.subarray(at, at + BLOCK);
    const end = first + 2 * count * field;
    for (let i = first; i < end; i += field) map.push(octalAt(block, i, i + field) || 0);
    at += BLOCK;
    if (!block[end]) return { map, start: at };
    [first, count] = [0, GnuSparse.inBlock];
  }
}

export function wholeBlocks(size: number): number {
  return Math.ceil(size / BLOCK) * BLOCK;
}

/** The oldest archives have no magic, but all have a checksum. */
export function isTar(bytes: Contents): boolean {
  const header = bytes.subarray(0, BLOCK);
  return text(header, 'magic').startsWith('ustar') || octal(header, 'checksum') === checksumOf(header);
}

/** All members, or those before the one named `last`. */
export function readTar(bytes: Contents, archive: string, last?: string): TarMember[] {
  const truncated = (where: string) => new ImageError(`${archive} is truncated ${where}; copy or build it again`);
  const members: TarMember[] = [];
  const extended = new Map<string, string>();

  for (let offset = 0; ; ) {
    if (offset + BLOCK > bytes.length) throw truncated(`after ${members.at(-1)?.name ?? `${bytes.length} bytes`}`);
    const header = bytes.subarray(offset, offset + BLOCK);
    if (header.every((byte) => byte === 0)) return members;

    const type = text(header, 'type') || MemberType.FILE;
    const size = type === Extension.GNU_LABEL ? 0 : Number(extended.get('size') ?? octal(header, 'size'));
    if (octal(header, 'checksum') !== checksumOf(header) || !Number.isSafeInteger(size) || size < 0) {
      throw new ImageError(`${archive} is damaged: the header at byte ${offset} is wrong; copy or build it again`);
    }
    const name = extended.get('GNU.sparse.name') ?? extended.get('path') ?? shortName(header);
    if (name === last) return members;
    const sparse = type === GnuSparse.type ? gnuSparseMap(bytes, offset) : undefined;
    const start = sparse?.start ?? offset + BLOCK;
    if (start + size > bytes.length) throw truncated(`in the middle of ${name}`);
    let data: Contents | undefined = partOf(bytes, start, size);
    offset = start + wholeBlocks(size);

    if (type === Extension.PAX) readPaxRecords(allOf(data), extended);
    else if (type === Extension.GNU_NAME) extended.set('path', textAt(allOf(data), 0, size));
    else if (type === Extension.GNU_TARGET) extended.set('linkpath', textAt(allOf(data), 0, size));
    else if (type !== Extension.PAX_GLOBAL && type !== Extension.GNU_LABEL) {
      if (sparse) data = withHoles(data, sparse.map, octalAt(header, GnuSparse.size, GnuSparse.size + GnuSparse.field));
      else if (extended.has('GNU.sparse.major') || extended.has('GNU.sparse.size'))
        data = paxSparseFile(data, extended);
      if (!data || !(data.length >= 0)) {
        throw new ImageError(
          `${archive} holds ${name} in a sparse form that dtlab cannot read; pack it without --sparse`,
        );
      }
      members.push({
        name,
        type: sparse ? MemberType.FILE : type,
        mode: octal(header, 'mode') & 0o7777,
        time: octal(header, 'time'),
        target: extended.get('linkpath') ?? text(header, 'target'),
        data,
      });
      if (extended.size > 0) extended.clear();
    }
  }
}
