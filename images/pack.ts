// Writes an image's tar file a piece at a time, so that it is never all in memory. No owner is recorded.

import type { Architecture } from './architecture.js';
import { type Contents, piecesOf } from './contents.js';
import { catalogueOf } from './disk/catalogue.js';
import { GEOMETRIES } from './disk/layout.js';
import { contentsOf, type Entry, mergeEntries } from './entries.js';
import { FORMAT_VERSION, type Image, type Manifest, MEMBERS, plainName } from './image.js';
import { BLOCK, checksumOf, Extension, FIELDS, MemberType, type TarMember, wholeBlocks } from './tar.js';

/** With fewer entries, reading all their headers takes no time worth saving. */
const CATALOGUED_FROM = 1000;
const ROOT: Entry = { type: 'directory', path: '', mode: 0o755 };
const encoder = new TextEncoder();
const NOTHING = new Uint8Array(0);

export function fileMember(name: string, contents: Contents | string): TarMember {
  const data = typeof contents === 'string' ? encoder.encode(contents) : contents;
  return { name, type: MemberType.FILE, mode: 0o644, time: 0, target: '', data };
}

export function manifestMember(manifest: Manifest): TarMember {
  return fileMember(MEMBERS.manifest, `${JSON.stringify(manifest, null, 2)}\n`);
}

function headerOf({ name, type, mode, time, target, data }: TarMember): Uint8Array {
  const header = new Uint8Array(BLOCK);
  const put = (field: keyof typeof FIELDS, value: string | number) => {
    const [start, end] = FIELDS[field];
    const text = typeof value === 'string' ? value : value.toString(8).padStart(end - start - 1, '0');
    encoder.encodeInto(text, header.subarray(start, end));
  };
  const fields = { name, mode, uid: 0, gid: 0, size: data.length, time, type, target, magic: 'ustar', version: '00' };
  for (const [field, value] of Object.entries(fields)) put(field as keyof typeof fields, value);
  put('checksum', checksumOf(header));
  return header;
}

/** Nothing, if the header has room for the value. A record starts with its length, which counts its own digits. */
function paxRecord(key: string, value: string): string {
  if (/^[ -~]{0,100}$/.test(value)) return '';
  const rest = ` ${key}=${value}\n`;
  const bytes = encoder.encode(rest).length;
  return `${bytes + String(bytes + String(bytes).length).length}${rest}`;
}

function* piecesOfMember(member: TarMember): Generator<Uint8Array> {
  const records = paxRecord('path', member.name) + paxRecord('linkpath', member.target);
  if (records) yield* piecesOfMember({ ...fileMember('PaxHeader', records), type: Extension.PAX });
  yield headerOf(member);
  yield* piecesOf(member.data);
  yield new Uint8Array(wholeBlocks(member.data.length) - member.data.length);
}

/** `written` has the name of each file so far. Another name for one of them becomes a hard link. */
function memberOf(entry: Entry, written: Map<Contents, string>): TarMember {
  const name = MEMBERS.root + entry.path;
  const member = { ...fileMember(name, NOTHING), mode: entry.mode };
  if (entry.type === 'directory') return { ...member, name: `${name}/`, type: MemberType.DIRECTORY };
  if (entry.type === 'symlink') return { ...member, type: MemberType.SYMLINK, target: entry.target };
  const [data, time] = [contentsOf(entry), entry.time ?? 0];
  const target = written.get(data);
  if (target !== undefined) return { ...member, time, type: MemberType.HARD_LINK, target };
  written.set(data, name);
  return { ...member, time, data };
}

/** The tar file of these members and a root file system. The entries are checked at once, and read as it is written. */
export function packMembers(
  members: readonly TarMember[],
  entries: readonly Entry[],
  architecture: Architecture,
): Iterable<Uint8Array> {
  const tree = mergeEntries(entries);
  return {
    *[Symbol.iterator]() {
      const written = new Map<Contents, string>();
      const root = [ROOT, ...tree].map((entry) => memberOf(entry, written));
      const offsets = new Map<Contents, number>();
      let size = 0;
      for (const member of [...members, ...root]) {
        for (const piece of piecesOfMember(member)) {
          size += piece.length;
          yield piece;
        }
        offsets.set(member.data, size - wholeBlocks(member.data.length));
      }
      yield new Uint8Array(2 * BLOCK);
      if (tree.length >= CATALOGUED_FROM) yield* catalogueOf(tree, GEOMETRIES[architecture], offsets, size + 2 * BLOCK);
    },
  };
}

/** An image with the kernel of another, and these files. */
export function repack(image: Image, entries: readonly Entry[]): Iterable<Uint8Array> {
  const kept = image.others
    .filter(({ name, type }) => type === MemberType.FILE && plainName(name) !== MEMBERS.manifest)
    .map(({ name, data }) => fileMember(plainName(name), data));
  const { architecture } = image;
  return packMembers([manifestMember({ format: FORMAT_VERSION, architecture }), ...kept], entries, architecture);
}
