// Decides which inode and which blocks each file gets.
import { allOf, type Contents } from '../contents.js';
import { contentsOf } from '../entries.js';
import { ImageError } from '../error.js';
import { decodeDirectory, encodeDirectory, type Names } from './directory.js';
import { DIRECT_BLOCKS, type DiskEntry, type Geometry, ROOT_INODE, TYPE_CODES, TYPE_SHIFT } from './layout.js';

export interface PlannedFile {
  /** With its type. */
  readonly mode: number;
  readonly links: number;
  readonly device: number;
  readonly time: number;
  readonly contents: Contents;
  /** Where its blocks start, among those after the inode table: the data, the lower indexes, and the top index. */
  readonly start: number;
}

/** The files have the inodes from ROOT_INODE up, and the blocks from 0 up. */
export interface Plan {
  readonly files: number;
  readonly blocks: number;
  file(inode: number): PlannedFile;
  fileAt(block: number): PlannedFile;
}

const encoder = new TextEncoder();
const NOTHING = new Uint8Array(0);

/** A file's data blocks and index blocks together. */
export function blocksFor(size: number, { blockSize }: Geometry): number {
  const data = Math.ceil(size / blockSize);
  return data <= DIRECT_BLOCKS ? data : data + 1 + Math.ceil((data - DIRECT_BLOCKS) / (blockSize / 4));
}

/** Which of `count` files has a block: the last that starts at or before it. Others that start there are empty. */
export function ownerOfBlock(block: number, count: number, startOf: (i: number) => number): number {
  let low = 0;
  for (let high = count; high - low > 1; ) {
    const middle = (low + high) >> 1;
    if (startOf(middle) <= block) low = middle;
    else high = middle;
  }
  return low;
}

interface Named {
  readonly entry: DiskEntry;
  readonly inode: number;
  readonly names: Names | undefined;
}

/** Of two entries with one path the first prevails, and either over the base's, whose inode it takes. */
function assignInodes(entries: readonly DiskEntry[], geometry: Geometry, base: Plan | undefined): Named[] {
  const named = new Map<string, Named>();
  let next = ROOT_INODE + (base?.files ?? 0);

  const add = (entry: DiskEntry, name: string, parent: Named | undefined) => {
    const old = parent ? parent.names?.get(name) : base && { inode: ROOT_INODE, type: TYPE_CODES.directory };
    const link = { inode: old?.inode ?? next++, type: TYPE_CODES[entry.type] };
    let names: Names | undefined;
    if (entry.type === 'directory') {
      const kept = base && old?.type === link.type ? allOf(base.file(old.inode).contents) : NOTHING;
      names = decodeDirectory(kept, geometry, entry.path);
      names.set('.', link).set('..', { ...link, inode: parent?.inode ?? link.inode });
    }
    parent?.names?.set(name, link);
    named.set(entry.path, { entry, inode: link.inode, names });
  };

  add({ type: 'directory', path: '', mode: 0o755 }, '', undefined);
  for (const entry of entries) {
    if (entry.path === '/' || named.has(entry.path)) continue;
    const slash = entry.path.lastIndexOf('/');
    const parent = named.get(entry.path.slice(0, slash));
    if (!parent?.names) {
      throw new ImageError(`${entry.path} cannot be made in the guest, where its parent is not a folder`);
    }
    add(entry, entry.path.slice(slash + 1), parent);
  }
  return [...named.values()];
}

function planFile({ entry, names }: Named, start: number, geometry: Geometry): PlannedFile {
  const others = entry.type === 'symlink' ? encoder.encode(entry.target) : NOTHING;
  return {
    mode: (TYPE_CODES[entry.type] << TYPE_SHIFT) | entry.mode,
    // A directory has a link for each directory that it names: its parent's name for it, ".", and each child's "..".
    links: names ? [...names.values()].filter(({ type }) => type === TYPE_CODES.directory).length : 1,
    device: entry.type === 'device' ? entry.device : 0,
    time: (entry.type === 'file' && entry.time) || 0,
    contents: names ? encodeDirectory(names, geometry) : entry.type === 'file' ? contentsOf(entry) : others,
    start,
  };
}

/**
 * A directory must come before what it holds. With a `base`, the entries are added to its files, at a cost that does
 * not depend on how many those are. What they replace or add to gets new blocks, and its old ones stay unused.
 */
export function planFiles(entries: readonly DiskEntry[], geometry: Geometry, base?: Plan): Plan {
  const byInode = new Map<number, PlannedFile>();
  let files = base?.files ?? 0;
  let blocks = base?.blocks ?? 0;
  for (const named of assignInodes(entries, geometry, base)) {
    const file = planFile(named, blocks, geometry);
    byInode.set(named.inode, file);
    files = Math.max(files, named.inode - ROOT_INODE + 1);
    blocks += blocksFor(file.contents.length, geometry);
  }
  const inOrder = [...byInode.values()];
  return {
    files,
    blocks,
    file: (inode) => byInode.get(inode) ?? (base as Plan).file(inode),
    fileAt: (block) =>
      base && block < base.blocks
        ? base.fileAt(block)
        : inOrder[ownerOfBlock(block, inOrder.length, (i) => inOrder[i].start)],
  };
}
