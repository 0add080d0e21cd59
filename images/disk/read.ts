// Reads a guest's disk back: to copy files out of it, to save it, and to compare its files after a run.
import { allOf, type Contents, onDemand } from '../contents.js';
import { type Entry, fileEntry, followLinks, guestPath, sizeOf } from '../entries.js';
import { ImageError } from '../error.js';
import { LIMITS, mebibytes } from '../limits.js';
import { decodeDirectory } from './directory.js';
import {
  DIRECT_BLOCKS,
  type DiskEntry,
  type Geometry,
  INODE_SIZE,
  InodeField,
  isOrdinary,
  MAGIC,
  ROOT_INODE,
  SUPERBLOCK_FIELDS,
  type Superblock,
  TYPE_CODES,
  TYPE_SHIFT,
  viewOf,
} from './layout.js';
import type { SparseDisk } from './storage.js';

const RECENT_BLOCKS = 256;
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

function damaged(reason: string): ImageError {
  return new ImageError(`the guest's disk is damaged: ${reason}`);
}

export class DiskReader {
  private readonly superblock: Superblock;
  /** One for each inode, so that a file's names share it. */
  private readonly files = new Map<number, Contents>();

  constructor(
    private readonly geometry: Geometry,
    private readonly block: (block: number) => Uint8Array,
  ) {
    const fields = SUPERBLOCK_FIELDS.map((field, i) => [field, this.word(block(0), 4 * i)]);
    this.superblock = Object.fromEntries(fields) as Superblock;
    if (this.superblock.magic !== MAGIC) throw damaged('it has no superblock');
  }

  /** The file or folder that a path leads to, by way of any links. */
  follow(path: string): Entry | undefined {
    const lookUp = (place: string) => {
      const inode = this.numberOf(place);
      return inode ? [this.entry(place, inode)].find(isOrdinary) : undefined;
    };
    return lookUp(followLinks(lookUp, path));
  }

  /** Everything below a folder, sorted by path. No file is read yet, and one with several names appears under each. */
  below(folder: string): DiskEntry[] {
    const entries: DiskEntry[] = [];
    const seen = new Set<number>();
    const visit = (path: string, directory: number) => {
      if (seen.has(directory)) throw damaged(`the folder ${path} has two names`);
      seen.add(directory);
      for (const [name, inode] of this.names(path, directory)) {
        const entry = this.entry(guestPath(`${path}/${name}`), inode);
        entries.push(entry);
        if (entry.type === 'directory') visit(entry.path, inode);
      }
    };
    visit(folder, this.numberOf(folder));
    return entries.sort((a, b) => (a.path < b.path ? -1 : 1));
  }

  /** 0 if there is no such thing. */
  private numberOf(path: string): number {
    let inode = ROOT_INODE;
    for (const wanted of path.split('/').filter((name) => name !== '')) {
      if (!inode || this.entry(path, inode).type !== 'directory') return 0;
      inode = this.names(path, inode).find(([name]) => name === wanted)?.[1] ?? 0;
    }
    return inode;
  }

  private names(path: string, directory: number): [string, number][] {
    const names = decodeDirectory(allOf(this.contents(this.inode(directory))), this.geometry, path);
    return [...names].flatMap(([name, { inode }]) => (name === '.' || name === '..' ? [] : [[name, inode]]));
  }

  private entry(path: string, inode: number): DiskEntry {
    const record = this.inode(inode);
    const fullMode = this.word(record, InodeField.mode);
    const mode = fullMode & 0o7777;
    switch (fullMode >> TYPE_SHIFT) {
      case TYPE_CODES.file: {
        const contents = this.files.get(inode) ?? this.contents(record);
        const changed = viewOf(record).getBigInt64(InodeField.mtime, this.geometry.littleEndian);
        this.files.set(inode, contents);
        return fileEntry(path, mode, contents, Number(changed / 1_000_000_000n));
      }
      case TYPE_CODES.symlink:
        return { type: 'symlink', path, mode, target: decoder.decode(allOf(this.contents(record))) };
      case TYPE_CODES.device:
        return { type: 'device', path, mode, device: this.word(record, InodeField.device) };
      case TYPE_CODES.fifo:
        return { type: 'fifo', path, mode };
      case TYPE_CODES.socket:
        return { type: 'socket', path, mode };
      case TYPE_CODES.directory:
        return { type: 'directory', path, mode };
      default:
        throw damaged(`${path} has the mode 0${fullMode.toString(8)}`);
    }
  }

  private inode(number: number): Uint8Array {
    const { blockSize, inodeTable, inodes } = this.superblock;
    if (number >= inodes) throw damaged(`there is no inode ${number}`);
    const offset = number * INODE_SIZE;
    const start = offset % blockSize;
    return this.block(inodeTable + Math.floor(offset / blockSize)).slice(start, start + INODE_SIZE);
  }

  private contents(record: Uint8Array): Contents {
    const { blockSize, littleEndian } = this.geometry;
    return onDemand(Number(viewOf(record).getBigUint64(InodeField.size, littleEndian)), (into, start) => {
      for (let done = 0; done < into.length; ) {
        const offset = (start + done) % blockSize;
        const block = this.blockOf(record, Math.floor((start + done) / blockSize));
        if (block !== 0) into.set(this.block(block).subarray(offset, offset + into.length - done), done);
        done += blockSize - offset;
      }
    });
  }

  private blockOf(record: Uint8Array, n: number): number {
    if (n < DIRECT_BLOCKS) return this.word(record, InodeField.direct + 4 * n);
    const perIndex = this.superblock.blockSize / 4;
    const follow = (index: number, position: number) => (index ? this.word(this.block(index), 4 * position) : 0);
    const lower = follow(this.word(record, InodeField.index), Math.floor((n - DIRECT_BLOCKS) / perIndex));
    return follow(lower, (n - DIRECT_BLOCKS) % perIndex);
  }

  private word(bytes: Uint8Array, offset: number): number {
    return viewOf(bytes).getUint32(offset, this.geometry.littleEndian);
  }
}

/** Reads a disk that does not change meanwhile. `newer` gives a block if the guest's cache has a later version. */
export function diskReader(disk: SparseDisk, newer?: (block: number) => Uint8Array | undefined): DiskReader {
  // An index or a block of inodes is wanted many times in a row.
  const recent = new Map<number, Uint8Array>();
  const block = (number: number) => {
    const bytes = recent.get(number) ?? newer?.(number) ?? disk.copyOf(number);
    if (recent.size === RECENT_BLOCKS) recent.clear();
    recent.set(number, bytes);
    return bytes;
  };
  return new DiskReader(disk.geometry, block);
}

/** Everything on a disk but "/" itself, with the files in memory. The guest must have synced or powered off first. */
export function readDisk(disk: SparseDisk): DiskEntry[] {
  return diskReader(disk)
    .below('/')
    .map((entry) => {
      if (entry.type !== 'file') return entry;
      // Holes take no room on the disk, so a file can be far larger than it.
      const size = sizeOf(entry);
      if (size > LIMITS.fileBytes) throw new ImageError(`${entry.path} has ${mebibytes(size)}, too much to read back`);
      return fileEntry(entry.path, entry.mode, entry.data, entry.time);
    });
}
