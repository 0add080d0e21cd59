// A root file system as a flat list. Its paths mean something only in the guest: none is ever opened on the host.
import { allOf, type Contents } from './contents.js';
import { ImageError } from './error.js';
import { LIMITS, mebibytes } from './limits.js';

interface Named {
  /** Absolute, with no `.`, `..` or doubled slash: "/bin/sh". */
  readonly path: string;
  /** The permission bits, 0o7777 at most. */
  readonly mode: number;
}

export interface FileEntry extends Named {
  readonly type: 'file';
  /** The whole file, which may have to be fetched. For its size or a part of it, use `contentsOf`. */
  readonly data: Uint8Array;
  /** When it was last changed, in seconds since 1970, if that matters: see `fileEntry`. */
  readonly time?: number;
}

export type Entry =
  | FileEntry
  | (Named & { readonly type: 'directory' })
  | (Named & { readonly type: 'symlink'; readonly target: string });

/**
 * The root of a large image, standing for all that is in it. As the first of a list, it is what the other entries are
 * added to, and the functions here look in it for any path that they lack.
 */
export interface StoredTree extends Named {
  readonly type: 'directory';
  /** With itself. */
  readonly files: number;
  readonly bytes: number;
  /** No link is followed. */
  find(path: string): Entry | undefined;
}

/** A file that stays where it is stored until somebody wants its bytes. */
class StoredFile implements FileEntry {
  readonly type = 'file';

  constructor(
    readonly path: string,
    readonly mode: number,
    readonly contents: Contents,
    readonly time: number | undefined,
  ) {}

  get data(): Uint8Array {
    return allOf(this.contents);
  }
}

/**
 * Times are dropped, so that the same files make the same image and the same run. Python's sources keep theirs: a .pyc
 * file records it, and if it differed every run would compile every module again.
 */
export function fileEntry(path: string, mode: number, contents: Contents, changed = 0): FileEntry {
  const time = changed >= 1 && changed < 2 ** 32 && path.endsWith('.py') ? Math.floor(changed) : undefined;
  if (!(contents instanceof Uint8Array)) return new StoredFile(path, mode, contents, time);
  return { type: 'file', path, mode, data: contents, ...(time && { time }) };
}

export function contentsOf(file: FileEntry): Contents {
  return file instanceof StoredFile ? file.contents : file.data;
}

export function sizeOf(entry: Entry): number {
  return entry.type === 'file' ? contentsOf(entry).length : 0;
}

export function renamed(entry: Entry, path: string): Entry {
  return entry.type === 'file' ? fileEntry(path, entry.mode, contentsOf(entry), entry.time) : { ...entry, path };
}

const MOST_LINKS_FOLLOWED = 40;
/** Short, absolute, and with nothing to mend, as nearly all paths are. */
const PLAIN_PATH = /^(?=.{2,255}$)(\/(?!\.\.?(\/|$))[ -.0-~]+)+$/;
const encoder = new TextEncoder();

function longerThan(text: string, bytes: number): boolean {
  // A UTF-16 unit takes three bytes at most, so few strings need encoding.
  return text.length * 3 > bytes && encoder.encode(text).length > bytes;
}

function namesIn(path: string): string[] {
  return path.split('/').filter((name) => name !== '' && name !== '.');
}

/** The one spelling of a path in the guest, taken from its root. */
export function guestPath(path: string): string {
  if (PLAIN_PATH.test(path)) return path;
  const names = namesIn(path);
  const refuse = (reason: string) => new ImageError(`the guest path ${JSON.stringify(path)} ${reason}`);
  if (names.includes('..')) throw refuse('contains "..", which is not allowed');
  if (path.includes('\0')) throw refuse('contains a NUL');
  if (names.some((name) => longerThan(name, LIMITS.nameBytes))) {
    throw refuse(`has a name of more than ${LIMITS.nameBytes} bytes`);
  }
  const normal = `/${names.join('/')}`;
  if (longerThan(normal, LIMITS.pathBytes)) throw refuse(`is longer than ${LIMITS.pathBytes} bytes`);
  return normal;
}

/** Decoding puts U+FFFD in place of bytes that are not UTF-8, and so would quietly give a file another name. */
export function checkEncoding(name: string): void {
  if (name.includes('\ufffd')) throw new ImageError(`the name ${JSON.stringify(name)} is not UTF-8; rename it`);
}

function parentOf(path: string): string {
  return path.slice(0, path.lastIndexOf('/')) || '/';
}

/** Told how many entries and bytes there have been so far. */
export type Tally = (entries: number, bytes: number) => void;

/** Counts entries against the limits. A caller that reads a folder can so stop before it has read too much. */
export class Quota {
  private entries = 0;
  private bytes = 0;

  constructor(private readonly tally?: Tally) {}

  take(name: string, size: number, count = 1): void {
    this.entries += count;
    this.bytes += size;
    this.tally?.(this.entries, this.bytes);
    if (this.bytes > LIMITS.rootBytes) {
      throw new ImageError(`${name} takes the guest's files past their limit of ${mebibytes(LIMITS.rootBytes)}`);
    }
    if (this.entries > LIMITS.entries) {
      throw new ImageError(`${name} takes the guest past its limit of ${LIMITS.entries} files, folders and links`);
    }
  }
}

const ROOT: Entry = { type: 'directory', path: '/', mode: 0o755 };

/** The lists that `mergeEntries` has made, by path. Adding a program to a large one need not check it all again. */
const trees = new WeakMap<readonly Entry[], ReadonlyMap<string, Entry>>();

function storedTreeOf([first]: readonly Entry[]): StoredTree | undefined {
  return first && 'find' in first ? (first as StoredTree) : undefined;
}

function lookUpIn(entries: readonly Entry[]): (path: string) => Entry | undefined {
  const tree = trees.get(entries) ?? new Map(entries.map((entry) => [entry.path, entry]));
  return (path) => tree.get(path) ?? storedTreeOf(entries)?.find(path);
}

/**
 * Makes one tree of several lists. A later entry replaces an earlier one of the same path, and missing folders are
 * supplied. The result is sorted, so that a folder precedes what it holds, and has no entry for "/" itself,
 * unless that is a StoredTree.
 */
export function mergeEntries(...layers: (readonly Entry[])[]): readonly Entry[] {
  const checked = trees.get(layers[0]);
  const stored = storedTreeOf(layers[0] ?? []);
  const tree = new Map(checked).set('/', ROOT);
  for (const entry of layers.slice(checked ? 1 : 0).flat()) {
    const path = guestPath(entry.path);
    if ((tree.get(path) ?? stored?.find(path))?.type === 'directory' && entry.type !== 'directory') {
      throw new ImageError(`${path} is a folder in the guest, and a ${entry.type} cannot replace it`);
    }
    if (entry.type === 'symlink' && (entry.target === '' || longerThan(entry.target, LIMITS.pathBytes))) {
      throw new ImageError(`the target of the link ${path} must have from 1 to ${LIMITS.pathBytes} bytes`);
    }
    for (let parent = parentOf(path), isNew = true; isNew; parent = parentOf(parent)) {
      isNew = !tree.has(parent);
      if (isNew) tree.set(parent, stored?.find(parent) ?? { type: 'directory', path: parent, mode: 0o755 });
      if (tree.get(parent)?.type !== 'directory') {
        throw new ImageError(`${path} cannot be made in the guest, where ${parent} is not a folder`);
      }
    }
    tree.set(path, path === entry.path ? entry : renamed(entry, path));
  }
  tree.delete('/');

  const quota = new Quota();
  const merged = [...tree.values()].sort((a, b) => (a.path < b.path ? -1 : 1));
  if (stored) quota.take('/', stored.bytes, stored.files - 1);
  for (const entry of merged) {
    const replaced = stored?.find(entry.path);
    quota.take(entry.path, sizeOf(entry) - (replaced ? sizeOf(replaced) : 0), replaced ? 0 : 1);
  }
  if (stored) merged.unshift(stored);
  trees.set(merged, tree);
  return merged;
}

/** Where a path leads once links are followed, as the guest would. What it names need not exist. */
export function resolvePath(entries: readonly Entry[], path: string): string {
  return followLinks(lookUpIn(entries), path);
}

/** Likewise, in any tree. `lookUp` is given paths that have no link before their last name. */
export function followLinks(lookUp: (path: string) => Entry | undefined, path: string): string {
  const pending = namesIn(path);
  let reached = '/';
  let followed = 0;
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    const next = name === '..' ? parentOf(reached) : `${reached === '/' ? '' : reached}/${name}`;
    const entry = lookUp(next);
    if (entry?.type !== 'symlink') {
      reached = next;
      continue;
    }
    if (++followed > MOST_LINKS_FOLLOWED) throw new ImageError(`${path} leads to a loop of links in the guest`);
    if (entry.target.startsWith('/')) reached = '/';
    pending.unshift(...namesIn(entry.target));
  }
  return reached;
}

/** The file or folder that a path leads to. */
export function findEntry(entries: readonly Entry[], path: string): Entry | undefined {
  const resolved = resolvePath(entries, path);
  return resolved === '/' ? ROOT : lookUpIn(entries)(resolved);
}
