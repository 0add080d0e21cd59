// Makes the disk that a guest boots from. Every run makes its own, so this only decides where things lie. A block's
// bytes are made when the guest reads it.
import type { Architecture } from '../architecture.js';
import type { Contents } from '../contents.js';
import { contentsOf } from '../entries.js';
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

const NOTHING = new Uint8Array(0);

interface TreeNode {
  readonly entry: DiskEntry;
  readonly inode: number;
  /** A directory's names, with "." and "..". */
  readonly names: Map<string, TreeNode> | undefined;
  size: number;
  /** Where its blocks start, among those after the inode table: the data, the lower indexes, and the top index. */
  start: number;
}

/** The nodes in the order of their inode numbers. The standard entries prevail over an image's own. */
function buildTree(entries: readonly DiskEntry[]): TreeNode[] {
  const nodes: TreeNode[] = [];
  const directories = new Map<string, TreeNode>();
  const add = (entry: DiskEntry, parent?: TreeNode) => {
    const names = entry.type === 'directory' ? new Map<string, TreeNode>() : undefined;
    const node: TreeNode = { entry, inode: ROOT_INODE + nodes.length, names, size: 0, start: 0 };
    names?.set('.', node).set('..', parent ?? node);
    if (names) directories.set(entry.path, node);
    nodes.push(node);
    return node;
  };

  add({ type: 'directory', path: '', mode: 0o755 });
  for (const entry of STANDARD_ENTRIES.concat(entries)) {
    const slash = entry.path.lastIndexOf('/');
    const parent = directories.get(entry.path.slice(0, slash));
    const name = entry.path.slice(slash + 1);
    if (!parent?.names)
      throw new ImageError(`${entry.path} cannot be made in the guest, where its parent is not a folder`);
    if (!parent.names.has(name)) parent.names.set(name, add(entry, parent));
  }
  return nodes;
}

function byteLength(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : encoder.encode(text).length;
}

/** Where each entry of a directory starts, and then where the directory ends. No entry crosses a block. */
function placeNames(names: Iterable<string>, blockSize: number): number[] {
  const places: number[] = [];
  let end = 0;
  for (const name of names) {
    const size = Math.ceil((EntryField.name + byteLength(name)) / 4) * 4;
    if ((end % blockSize) + size > blockSize) end = Math.ceil(end / blockSize) * blockSize;
    places.push(end);
    end += size;
  }
  places.push(Math.ceil(end / blockSize) * blockSize);
  return places;
}

/** The last entry in each block is stretched to its end. */
function encodeDirectory(names: ReadonlyMap<string, TreeNode>, { blockSize, littleEndian }: Geometry): Uint8Array {
  const places = placeNames(names.keys(), blockSize);
  const bytes = new Uint8Array(places[names.size]);
  const view = viewOf(bytes);
  [...names].forEach(([name, node], i) => {
    const at = places[i];
    view.setUint32(at + EntryField.inode, node.inode, littleEndian);
    view.setUint16(at + EntryField.length, places[i + 1] - at, littleEndian);
    bytes[at + EntryField.nameLength] = encoder.encodeInto(name, bytes.subarray(at + EntryField.name)).written;
    bytes[at + EntryField.type] = TYPE_CODES[node.entry.type];
  });
  return bytes;
}

function measure({ entry, names }: TreeNode, { blockSize }: Geometry): number {
  if (names) return placeNames(names.keys(), blockSize)[names.size];
  if (entry.type === 'file') return contentsOf(entry).length;
  return entry.type === 'symlink' ? byteLength(entry.target) : 0;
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

function countFrom(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, i) => first + i);
}

/** Makes any block of a new disk. */
class BlockMaker {
  /** The first block after the inode table. */
  private readonly firstData: number;
  private readonly directories = new Map<TreeNode, Uint8Array>();

  constructor(
    private readonly geometry: Geometry,
    private readonly superblock: Superblock,
    private readonly nodes: readonly TreeNode[],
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
      const node = this.nodes[(n * bytes.length + at) / INODE_SIZE - ROOT_INODE];
      if (node) this.writeInode(viewOf(bytes.subarray(at)), node);
    }
    return bytes;
  }

  private writeInode(record: DataView, { entry, names, size, start }: TreeNode): void {
    const { blockSize, littleEndian } = this.geometry;
    const put = (offset: number, word: number) => record.setUint32(offset, word, littleEndian);
    const first = this.firstData + start;
    const blocks = blocksFor(size, this.geometry);
    // A directory has a link for each directory that it names: its parent's name for it, ".", and each child's "..".
    const links = names ? [...names.values()].filter((node) => node.names).length : 1;

    put(InodeField.mode, (TYPE_CODES[entry.type] << TYPE_SHIFT) | entry.mode);
    put(InodeField.links, links);
    put(InodeField.blockCount, blocks);
    for (let n = 0; n < DIRECT_BLOCKS && n * blockSize < size; n++) put(InodeField.direct + 4 * n, first + n);
    if (blocks > DIRECT_BLOCKS) put(InodeField.index, first + blocks - 1);
    if (entry.type === 'device') put(InodeField.device, entry.device);
    if (entry.type === 'file' && entry.time) {
      record.setBigInt64(InodeField.mtime, BigInt(entry.time) * 1_000_000_000n, littleEndian);
    }
    record.setBigInt64(InodeField.size, BigInt(size), littleEndian);
  }

  private fileBlock(position: number): Uint8Array {
    const { blockSize } = this.geometry;
    const node = this.nodeAt(position);
    const [n, first] = [position - node.start, this.firstData + node.start];
    const data = Math.ceil(node.size / blockSize);
    if (n < data) return this.contents(node).subarray(n * blockSize, (n + 1) * blockSize);

    const perIndex = blockSize / 4;
    const listed = DIRECT_BLOCKS + (n - data) * perIndex;
    if (listed < data) return this.words(countFrom(first + listed, Math.min(perIndex, data - listed)));
    return this.words(countFrom(first + data, n - data));
  }

  /** The last node that starts at or before a position. Those before it that start there too are empty. */
  private nodeAt(position: number): TreeNode {
    let low = 0;
    for (let high = this.nodes.length; high - low > 1; ) {
      const middle = (low + high) >> 1;
      if (this.nodes[middle].start <= position) low = middle;
      else high = middle;
    }
    return this.nodes[low];
  }

  private contents(node: TreeNode): Contents {
    const { entry, names } = node;
    if (entry.type === 'file') return contentsOf(entry);
    if (!names) return entry.type === 'symlink' ? encoder.encode(entry.target) : NOTHING;
    const bytes = this.directories.get(node) ?? encodeDirectory(names, this.geometry);
    this.directories.set(node, bytes);
    return bytes;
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
 * what it holds. The entries' bytes are never changed, whatever the guest writes.
 */
export function makeDisk(entries: readonly DiskEntry[], architecture: Architecture): SparseDisk {
  const geometry = GEOMETRIES[architecture];
  const nodes = buildTree(entries);
  let usedBlocks = 0;
  for (const node of nodes) {
    node.size = measure(node, geometry);
    node.start = usedBlocks;
    usedBlocks += blocksFor(node.size, geometry);
  }
  const superblock = planDisk(ROOT_INODE + nodes.length, usedBlocks, geometry);
  const maker = new BlockMaker(geometry, superblock, nodes);
  return new SparseDisk(geometry, superblock.blocks, (block) => maker.make(block));
}
