// Finds the file to which a program's symbols and DWARF were moved when it was stripped, where gdb would look.
import { hexDigits } from '../bytes.js';
import { unlessDamaged } from '../error.js';
import { Elf } from './elf.js';

/** The contents of each file that may be meant by a path, the likeliest first. */
export type FileFinder = (path: string) => Iterable<Uint8Array>;

const DEBUG_ROOT = '/usr/lib/debug';
const NOTE_BUILD_ID = 3;

function buildId(elf: Elf): string | undefined {
  const note = elf.notes.find(({ owner, type }) => owner === 'GNU' && type === NOTE_BUILD_ID);
  return note && hexDigits(note.description);
}

export function crc32(bytes: Uint8Array): number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let remainder = byte;
    for (let bit = 0; bit < 8; bit++) remainder = (remainder >>> 1) ^ (remainder & 1 ? 0xedb88320 : 0);
    return remainder;
  });
  return ~bytes.reduce((crc, byte) => table[(crc ^ byte) & 0xff] ^ (crc >>> 8), -1) >>> 0;
}

function readLink(elf: Elf): { name: string; crc: number } | undefined {
  const link = elf.open('.gnu_debuglink');
  if (link.atEnd) return undefined;
  const name = link.string();
  link.align(4);
  return name.includes('/') ? undefined : { name, crc: link.u32() };
}

/** One from another build would put probes in the middle of instructions, so its build id or checksum must match. */
export function findDebugFile(elf: Elf, path: string, find: FileFinder): Elf | undefined {
  const id = buildId(elf);
  const link = readLink(elf);
  const folder = path.slice(0, path.lastIndexOf('/'));
  const byId = id ? [`${DEBUG_ROOT}/.build-id/${id.slice(0, 2)}/${id.slice(2)}.debug`] : [];
  const byName = link ? [folder, `${folder}/.debug`, DEBUG_ROOT + folder].map((each) => `${each}/${link.name}`) : [];
  for (const place of [...byId, ...byName].filter((each) => each !== path)) {
    for (const bytes of find(place)) {
      const open = () => {
        const debug = new Elf(bytes, place);
        return (id ? buildId(debug) === id : crc32(bytes) === link?.crc) ? debug : undefined;
      };
      const found = unlessDamaged(open, undefined);
      if (found) return found;
    }
  }
  return undefined;
}
