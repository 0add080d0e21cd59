// Makes the disk that a guest boots from. Every run makes its own, so this only decides where things lie. A block's
// bytes are made when the guest reads it.
import type { Architecture } from '../architecture.js';
import { Catalogue } from './catalogue.js';
import { STANDARD_ENTRIES } from './devices.js';
import {
  DIRECT_BLOCKS,
  type DiskEntry,
  GEOMETRIES,
  type Geometry,
  INODE_SIZE,
  InodeField,
  MAGIC,
  ROOT_INODE,
  SUPERBLOCK_FIELDS,
  type Superblock,
  viewOf,
} from './layout.js';
import { blocksFor, type Plan, type PlannedFile, planFiles } from './plan.js';
import { SparseDisk } from './storage.js';

const FREE_BYTES = 64 * 1024 * 1024;
const FREE_INODES = 16384;
const NOTHING = new Uint8Array(0);

function planDisk(usedInodes: number, usedBlocks: number, { blockSize }: Geometry): Superblock {
  const inodes = usedInodes + FREE_INODES;
  const freeBlocks = FREE_BYTES / blockSize;
  const inodeBitmapBlocks = Math.ceil(inodes / 8 / blockSize);
  const tableBlocks = Math.ceil((inodes * INODE_SIZE) / blockSize);
  const others = 1 + inodeBitmapBlocks + tableBlocks + usedBlocks + freeBlocks;
  // Each block of the bitmap spends one of its bits on itself.
  const blockBitmapBlocks = Math.ceil(others / (blockSize * 8 - 1));
  return {
    magic: MAGIC,
    blockSize,
    blocks: others + blockBitmapBlocks,
    inodes,
    blockBitmap: 1,
    inodeBitmap: 1 + blockBitmapBlocks,
    inodeTable: 1 + blockBitmapBlocks + inodeBitmapBlocks,
    freeBlocks,
    freeInodes: FREE_INODES,
  };
}

function countFrom(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, i) => first + i);
}

/** Makes any block of a new disk. */
class BlockMaker {
  /** The first block after the inode table. */
  private readonly firstData: number;

  constructor(
    private readonly geometry: Geometry,
    private readonly superblock: Superblock,
    private readonly plan: Plan,
  ) {
    this.firstData = superblock.inodeTable + Math.ceil((superblock.inodes * INODE_SIZE) / geometry.blockSize);
  }

  make(block: number): Uint8Array {
    const { blocks, freeBlocks, inodes, freeInodes, blockBitmap, inodeBitmap, inodeTable } = this.superblock;
    if (block === 0) return this.words(SUPERBLOCK_FIELDS.map((field) => this.superblock[field]));
    if (block < inodeBitmap) return this.bitmap(block - blockBitmap, blocks - freeBlocks);
    if (block < inodeTable) return this.bitmap(block - inodeBitmap, inodes - freeInodes);
    if (block < this.firstData) return this.inodeBlock(block - inodeTable);
    return block < blocks - freeBlocks ? this.fileBlock(block - this.firstData) : NOTHING;
  }

  /** Block `n` of a bitmap whose first `used` bits are set. */
  private bitmap(n: number, used: number): Uint8Array {
    const bytes = new Uint8Array(this.geometry.blockSize);
    const count = Math.max(used - n * bytes.length * 8, 0);
    bytes.fill(0xff, 0, count >> 3).fill((1 << (count % 8)) - 1, count >> 3, (count >> 3) + 1);
    return bytes;
  }

  private inodeBlock(n: number): Uint8Array {
    const bytes = new Uint8Array(this.geometry.blockSize);
    for (let at = 0; at < bytes.length; at += INODE_SIZE) {
      const inode = (n * bytes.length + at) / INODE_SIZE;
      const isUsed = inode >= ROOT_INODE && inode < ROOT_INODE + this.plan.files;
      if (isUsed) this.writeInode(viewOf(bytes.subarray(at)), this.plan.file(inode));
    }
    return bytes;
  }

  private writeInode(record: DataView, { mode, links, device, time, contents, start }: PlannedFile): void {
    const size = contents.length;
    const { blockSize, littleEndian } = this.geometry;
    const put = (offset: number, word: number) => record.setUint32(offset, word, littleEndian);
    const first = this.firstData + start;
    const blocks = blocksFor(size, this.geometry);

    put(InodeField.mode, mode);
    put(InodeField.links, links);
    put(InodeField.blockCount, blocks);
    for (let n = 0; n < DIRECT_BLOCKS && n * blockSize < size; n++) put(InodeField.direct + 4 * n, first + n);
    if (blocks > DIRECT_BLOCKS) put(InodeField.index, first + blocks - 1);
    put(InodeField.device, device);
    record.setBigInt64(InodeField.mtime, BigInt(time) * 1_000_000_000n, littleEndian);
    record.setBigInt64(InodeField.size, BigInt(size), littleEndian);
  }

  private fileBlock(position: number): Uint8Array {
    const { blockSize } = this.geometry;
    const { start, contents } = this.plan.fileAt(position);
    const [n, first] = [position - start, this.firstData + start];
    const data = Math.ceil(contents.length / blockSize);
    if (n < data) return contents.subarray(n * blockSize, (n + 1) * blockSize);

    const perIndex = blockSize / 4;
    const listed = DIRECT_BLOCKS + (n - data) * perIndex;
    if (listed < data) return this.words(countFrom(first + listed, Math.min(perIndex, data - listed)));
    return this.words(countFrom(first + data, Math.min(perIndex, n - data)));
  }

  private words(words: readonly number[]): Uint8Array {
    const bytes = new Uint8Array(4 * words.length);
    const view = viewOf(bytes);
    for (let i = 0; i < words.length; i++) view.setUint32(4 * i, words[i], this.geometry.littleEndian);
    return bytes;
  }
}

/**
 * A disk with these entries, the standard ones (/dev, /proc and /tmp) and 64 MiB to spare. A directory must come before
 * what it holds, and the standard entries prevail. The entries' bytes are never changed, whatever the guest writes.
 */
export function makeDisk(entries: readonly DiskEntry[], architecture: Architecture): SparseDisk {
  const geometry = GEOMETRIES[architecture];
  const catalogue = entries[0] instanceof Catalogue ? entries[0] : undefined;
  const plan = planFiles(STANDARD_ENTRIES.concat(entries), geometry, catalogue);
  const superblock = planDisk(ROOT_INODE + plan.files, plan.blocks, geometry);
  const maker = new BlockMaker(geometry, superblock, plan);
  return new SparseDisk(geometry, superblock.blocks, (block) => maker.make(block));
}
