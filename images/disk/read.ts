// Reads a guest's disk back, to compare its files after a run. The guest must have synced or powered off first.

import { ImageError } from '../error.js';
import { LIMITS, mebibytes } from '../limits.js';
import {
  DIRECT_BLOCKS,
  type DiskEntry,
  EntryField,
  INODE_SIZE,
  InodeField,
  MAGIC,
  ROOT_INODE,
  SUPERBLOCK_FIELDS,
  type Superblock,
  TYPE_CODES,
  TYPE_SHIFT,
  viewOf,
} from './layout.js';
import type { SparseDisk } from './storage.js';

const decoder = new TextDecoder();

function damaged(reason: string): ImageError {
  return new ImageError(`the guest's disk is damaged: ${reason}`);
}

class DiskReader {
  readonly entries: DiskEntry[] = [];
  private readonly superblock: Superblock;
  private readonly directoriesSeen = new Set<number>();

  constructor(private readonly disk: SparseDisk) {
    const fields = SUPERBLOCK_FIELDS.map((field, i) => [field, this.word(disk.block(0), 4 * i)]);
    this.superblock = Object.fromEntries(fields) as Superblock;
    if (this.superblock.magic !== MAGIC) throw damaged('it has no superblock');
  }

  readDirectory(path: string, inode: number): void {
    if (this.directoriesSeen.has(inode)) throw damaged(`the folder ${path} has two names`);
    this.directoriesSeen.add(inode);
    const bytes = this.contents(path, this.inode(inode));
    for (let at = 0, length = 0; at < bytes.length; at += length) {
      length = viewOf(bytes).getUint16(at + EntryField.length, this.disk.geometry.littleEndian);
      if (length < EntryField.name) throw damaged(`the folder ${path || '/'} has an entry of ${length} bytes`);
      const child = this.word(bytes, at + EntryField.inode);
      const start = at + EntryField.name;
      const name = decoder.decode(bytes.subarray(start, start + bytes[at + EntryField.nameLength]));
      if (child !== 0 && name !== '.' && name !== '..') this.readEntry(`${path}/${name}`, child);
    }
  }

  private readEntry(path: string, inode: number): void {
    const record = this.inode(inode);
    const fullMode = this.word(record, InodeField.mode);
    const named = { path, mode: fullMode & 0o7777 };
    switch (fullMode >> TYPE_SHIFT) {
      case TYPE_CODES.file:
        this.entries.push({ type: 'file', ...named, data: this.contents(path, record) });
        break;
      case TYPE_CODES.symlink:
        this.entries.push({ type: 'symlink', ...named, target: decoder.decode(this.contents(path, record)) });
        break;
      case TYPE_CODES.device:
        this.entries.push({ type: 'device', ...named, device: this.word(record, InodeField.device) });
        break;
      case TYPE_CODES.fifo:
        this.entries.push({ type: 'fifo', ...named });
        break;
      case TYPE_CODES.directory:
        this.entries.push({ type: 'directory', ...named });
        this.readDirectory(path, inode);
        break;
      default:
        throw damaged(`${path} has the mode 0${fullMode.toString(8)}`);
    }
  }

  private inode(number: number): Uint8Array {
    const { blockSize, inodeTable, inodes } = this.superblock;
    if (number >= inodes) throw damaged(`there is no inode ${number}`);
    const offset = number * INODE_SIZE;
    return this.disk.block(inodeTable + Math.floor(offset / blockSize)).subarray(offset % blockSize);
  }

  private contents(path: string, record: Uint8Array): Uint8Array {
    const { blockSize, littleEndian } = this.disk.geometry;
    const size = Number(viewOf(record).getBigUint64(InodeField.size, littleEndian));
    // Holes take no room on the disk, so a file can be far larger than it.
    if (size > LIMITS.rootBytes) throw new ImageError(`${path} has ${mebibytes(size)}, too much to read back`);
    const bytes = new Uint8Array(size);
    for (let offset = 0; offset < size; offset += blockSize) {
      const block = this.blockOf(record, offset / blockSize);
      if (block !== 0) bytes.set(this.disk.block(block).subarray(0, size - offset), offset);
    }
    return bytes;
  }

  private blockOf(record: Uint8Array, n: number): number {
    if (n < DIRECT_BLOCKS) return this.word(record, InodeField.direct + 4 * n);
    const perIndex = this.superblock.blockSize / 4;
    const follow = (index: number, position: number) => (index ? this.word(this.disk.block(index), 4 * position) : 0);
    const lower = follow(this.word(record, InodeField.index), Math.floor((n - DIRECT_BLOCKS) / perIndex));
    return follow(lower, (n - DIRECT_BLOCKS) % perIndex);
  }

  private word(bytes: Uint8Array, offset: number): number {
    return viewOf(bytes).getUint32(offset, this.disk.geometry.littleEndian);
  }
}

/** Everything on a disk but "/" itself, sorted by path. A file with several names appears under each. */
export function readDisk(disk: SparseDisk): DiskEntry[] {
  const reader = new DiskReader(disk);
  reader.readDirectory('', ROOT_INODE);
  return reader.entries.sort((a, b) => (a.path < b.path ? -1 : 1));
}
