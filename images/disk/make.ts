// Makes the disk that a guest boots from. Every run makes its own, so this must be quick: see disk-storage.ts.
import type { Architecture } from '../architecture.js';
import { ImageError } from '../error.js';
import { STANDARD_ENTRIES } from './devices.js';
import {
  DIRECT_BLOCKS,
  type DiskEntry,
  EntryField,
  GEOMETRIES,
  type Geometry,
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
import { SparseDisk } from './storage.js';

const FREE_BYTES = 64 * 1024 * 1024;
const FREE_INODES = 16384;
const encoder = new TextEncoder();

interface TreeNode {
  readonly entry: DiskEntry;
  readonly inode: number;
  /** A directory's names, with "." and "..". */
  readonly names: Map<string, TreeNode>;
}

/** The nodes in the order of their inode numbers. The standard entries prevail over an image's own. */
function buildTree(entries: readonly DiskEntry[]): TreeNode[] {
  const root: TreeNode = { entry: { type: 'directory', path: '/', mode: 0o755 }, inode: ROOT_INODE, names: new Map() };
  root.names.set('.', root).set('..', root);
  const nodes = new Map([['', root]]);

  for (const entry of [...STANDARD_ENTRIES, ...entries]) {
    if (nodes.has(entry.path)) continue;
    const slash = entry.path.lastIndexOf('/');
    const parent = nodes.get(entry.path.slice(0, slash));
    if (parent?.entry.type !== 'directory') {
      throw new ImageError(`${entry.path} cannot be made in the guest, where its parent is not a folder`);
    }
    const node: TreeNode = { entry, inode: ROOT_INODE + nodes.size, names: new Map() };
    if (entry.type === 'directory') node.names.set('.', node).set('..', parent);
    parent.names.set(entry.path.slice(slash + 1), node);
    nodes.set(entry.path, node);
  }
  return [...nodes.values()];
}

/** No entry crosses a block, and the last in each block is stretched to its end. */
function encodeDirectory({ names }: TreeNode, { blockSize, littleEndian }: Geometry): Uint8Array {
  let end = 0;
  const placed = [...names].map(([text, node]) => {
    const name = encoder.encode(text);
    const size = Math.ceil((EntryField.name + name.length) / 4) * 4;
    const at = (end % blockSize) + size > blockSize ? Math.ceil(end / blockSize) * blockSize : end;
    end = at + size;
    return { name, node, at };
  });

  const bytes = new Uint8Array(Math.ceil(end / blockSize) * blockSize);
  const view = viewOf(bytes);
  placed.forEach(({ name, node, at }, i) => {
    view.setUint32(at + EntryField.inode, node.inode, littleEndian);
    view.setUint16(at + EntryField.length, (placed[i + 1]?.at ?? bytes.length) - at, littleEndian);
    bytes[at + EntryField.nameLength] = name.length;
    bytes[at + EntryField.type] = TYPE_CODES[node.entry.type];
    bytes.set(name, at + EntryField.name);
  });
  return bytes;
}

function contentsOf(node: TreeNode, geometry: Geometry): Uint8Array {
  const { entry } = node;
  if (entry.type === 'file') return entry.data;
  if (entry.type === 'symlink') return encoder.encode(entry.target);
  return entry.type === 'directory' ? encodeDirectory(node, geometry) : new Uint8Array(0);
}

/** A file's data blocks and index blocks together. */
function blocksFor(size: number, { blockSize }: Geometry): number {
  const data = Math.ceil(size / blockSize);
  return data <= DIRECT_BLOCKS ? data : data + 1 + Math.ceil((data - DIRECT_BLOCKS) / (blockSize / 4));
}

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

class DiskWriter {
  readonly disk: SparseDisk;
  private nextBlock: number;

  constructor(
    private readonly geometry: Geometry,
    private readonly superblock: Superblock,
  ) {
    this.disk = new SparseDisk(geometry, superblock.blocks);
    this.nextBlock = superblock.inodeTable + Math.ceil((superblock.inodes * INODE_SIZE) / geometry.blockSize);
    this.putWords(
      this.disk.block(0),
      0,
      SUPERBLOCK_FIELDS.map((field) => superblock[field]),
    );
    this.markUsed(superblock.blockBitmap, superblock.blocks - superblock.freeBlocks);
    this.markUsed(superblock.inodeBitmap, superblock.inodes - superblock.freeInodes);
  }

  writeInode({ entry, inode, names }: TreeNode, contents: Uint8Array): void {
    const { blockSize, littleEndian } = this.geometry;
    const data: number[] = [];
    for (let offset = 0; offset < contents.length; offset += blockSize) {
      this.disk.lend(this.nextBlock, contents.subarray(offset, offset + blockSize));
      data.push(this.nextBlock++);
    }
    const lowerIndexes: number[] = [];
    for (let first = DIRECT_BLOCKS; first < data.length; first += blockSize / 4) {
      lowerIndexes.push(this.writeIndex(data.slice(first, first + blockSize / 4)));
    }
    // A directory has a link for each directory that it names: its parent's name for it, ".", and each child's "..".
    const directories = [...names.values()].filter((node) => node.entry.type === 'directory');

    const offset = inode * INODE_SIZE;
    const record = this.disk
      .block(this.superblock.inodeTable + Math.floor(offset / blockSize))
      .subarray(offset % blockSize);
    this.putWords(record, InodeField.mode, [(TYPE_CODES[entry.type] << TYPE_SHIFT) | entry.mode]);
    this.putWords(record, InodeField.links, [Math.max(directories.length, 1)]);
    this.putWords(record, InodeField.blockCount, [blocksFor(contents.length, this.geometry)]);
    this.putWords(record, InodeField.direct, data.slice(0, DIRECT_BLOCKS));
    if (entry.type === 'device') this.putWords(record, InodeField.device, [entry.device]);
    if (lowerIndexes.length > 0) this.putWords(record, InodeField.index, [this.writeIndex(lowerIndexes)]);
    viewOf(record).setBigInt64(InodeField.size, BigInt(contents.length), littleEndian);
  }

  private writeIndex(blocks: readonly number[]): number {
    this.putWords(this.disk.block(this.nextBlock), 0, blocks);
    return this.nextBlock++;
  }

  private putWords(bytes: Uint8Array, offset: number, words: readonly number[]): void {
    const view = viewOf(bytes);
    for (let i = 0; i < words.length; i++) view.setUint32(offset + 4 * i, words[i], this.geometry.littleEndian);
  }

  /** Sets the first `count` bits of a bitmap. */
  private markUsed(bitmap: number, count: number): void {
    const bits = new Uint8Array(Math.ceil(count / 8)).fill(0xff);
    if (count % 8) bits[bits.length - 1] = (1 << (count % 8)) - 1;
    for (let offset = 0, block = bitmap; offset < bits.length; offset += this.geometry.blockSize) {
      this.disk.lend(block++, bits.subarray(offset, offset + this.geometry.blockSize));
    }
  }
}

/**
 * A disk with these entries, the standard ones (/dev, /proc and /tmp) and 64 MiB to spare. A directory must come before
 * what it holds. The entries' bytes are never changed, whatever the guest writes.
 */
export function makeDisk(entries: readonly DiskEntry[], architecture: Architecture): SparseDisk {
  const geometry = GEOMETRIES[architecture];
  const files = buildTree(entries).map((node) => ({ node, contents: contentsOf(node, geometry) }));
  const usedBlocks = files.reduce((sum, { contents }) => sum + blocksFor(contents.length, geometry), 0);
  const writer = new DiskWriter(geometry, planDisk(ROOT_INODE + files.length, usedBlocks, geometry));
  for (const { node, contents } of files) writer.writeInode(node, contents);
  return writer.disk;
}
