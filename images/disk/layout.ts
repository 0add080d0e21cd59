// The guest's file system as it lies on the disk. kernel/include/fs.h describes the same layout, with a diagram.
import type { Architecture } from '../architecture.js';
import type { Entry } from '../entries.js';

/** What a disk can hold beyond what an image can. */
export type DiskEntry =
  | Entry
  | { readonly type: 'device'; readonly path: string; readonly mode: number; readonly device: number }
  | { readonly type: 'fifo' | 'socket'; readonly path: string; readonly mode: number };

export function isOrdinary(entry: DiskEntry): entry is Entry {
  return entry.type === 'file' || entry.type === 'directory' || entry.type === 'symlink';
}

/** A block is as large as the guest's page, and numbers are in its byte order. */
export interface Geometry {
  readonly blockSize: number;
  readonly littleEndian: boolean;
}

export const GEOMETRIES: Readonly<Record<Architecture, Geometry>> = {
  x86_64: { blockSize: 4096, littleEndian: true },
  sparc64: { blockSize: 8192, littleEndian: false },
};

export const MAGIC = 0x64746673;
export const ROOT_INODE = 1;
export const DIRECT_BLOCKS = 16;
export const INODE_SIZE = 128;

/** The superblock is these 32-bit numbers, in this order, at the start of block 0. */
export const SUPERBLOCK_FIELDS = [
  'magic',
  'blockSize',
  'blocks',
  'inodes',
  'blockBitmap',
  'inodeBitmap',
  'inodeTable',
  'freeBlocks',
  'freeInodes',
] as const;
export type Superblock = Record<(typeof SUPERBLOCK_FIELDS)[number], number>;

/** Offsets in struct disk_inode. The size and the time have 64 bits, and the others 32. */
export const InodeField = {
  mode: 0,
  links: 4,
  device: 16,
  size: 24,
  mtime: 40,
  blockCount: 56,
  index: 60,
  direct: 64,
} as const;

/** Offsets in struct directory_entry. */
export const EntryField = { inode: 0, length: 4, nameLength: 6, type: 7, name: 8 } as const;

/** The top four bits of a mode. */
export const TYPE_CODES: Readonly<Record<DiskEntry['type'], number>> = {
  fifo: 0o01,
  device: 0o02,
  directory: 0o04,
  file: 0o10,
  symlink: 0o12,
  socket: 0o14,
};
export const TYPE_SHIFT = 12;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
