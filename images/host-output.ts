// All that dtlab writes to the host from an image or a guest. Names, links and modes from there are not trusted.
import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join, sep } from 'node:path';
import { piecesOf } from './contents.js';
import { contentsOf, type Entry } from './entries.js';
import { ImageError } from './error.js';
import { attempting } from './host-contents.js';

const IF_THERE = { throwIfNoEntry: false } as const;

function writeTo(descriptor: number, pieces: Iterable<Uint8Array>, finish?: (descriptor: number) => void): void {
  try {
    for (const piece of pieces) writeFileSync(descriptor, piece);
    finish?.(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Makes something under another name, and then gives it this one. So it replaces a link, and never goes through it. */
function putInPlace(path: string, make: (partial: string) => void): void {
  const partial = join(dirname(path), `.dtlab-${process.pid}.partial`);
  try {
    make(partial);
    renameSync(partial, path);
  } finally {
    rmSync(partial, { force: true });
  }
}

/** Writes a file that the user has named, whole or not at all. A device or a pipe is only written to. */
export function replaceFile(path: string, pieces: Iterable<Uint8Array>, mode?: number): void {
  attempting('write', path, () => {
    const stats = statSync(path, IF_THERE);
    if (stats && (!stats.isFile() || /^\/dev\/(std|fd\/)/.test(path))) return writeTo(openSync(path, 'a'), pieces);
    const finish = (descriptor: number) => {
      const wanted = mode ?? stats?.mode;
      if (wanted !== undefined) fchmodSync(descriptor, wanted & 0o777);
      fsyncSync(descriptor);
    };
    putInPlace(stats ? realpathSync(path) : path, (partial) => writeTo(openSync(partial, 'wx'), pieces, finish));
  });
}

/** So that a long run does not end in finding that its results have nowhere to go. */
export function checkWritable(path: string, mayBeFolder: boolean): void {
  attempting('write', path, () => {
    const stats = statSync(path, IF_THERE);
    if (stats?.isDirectory() && !mayBeFolder) throw new ImageError(`cannot write ${path}: it is a folder`);
    accessSync(stats && !stats.isFile() ? path : dirname(path), constants.W_OK);
  });
}

/**
 * Whether a link at `path`, below the top of a copy, can lead only to somewhere in the copy. It may go up, no further
 * than the top, and then down. A ".." any later could come after another link, and go up from wherever that leads.
 */
function staysInside(path: string, target: string): boolean {
  const names = target.split('/').filter((name) => name !== '.');
  const ups = names.lastIndexOf('..') + 1;
  const depth = path.split('/').length - 2;
  return !/^\/|\\|^\w:/.test(target) && ups <= depth && names.slice(0, ups).every((name) => name === '..');
}

/** Makes a real folder. A link of that name is replaced, or all that follows would be written through it. */
function makeFolder(path: string, mode: number): void {
  const stats = lstatSync(path, IF_THERE);
  if (stats?.isDirectory()) return;
  if (stats?.isSymbolicLink()) rmSync(path);
  else if (stats) throw new ImageError(`cannot write ${path}: it is a file on the host, and a folder in the guest`);
  mkdirSync(path, (mode & 0o777) | 0o700);
}

/**
 * Copies entries to `place` and below it. Their paths are taken from there, the first being "", and a folder precedes
 * what it holds. Nothing is written elsewhere: no link is followed, and none is made that leads out.
 */
export function writeTree(place: string, entries: readonly Entry[], note: (message: string) => void): void {
  for (const entry of entries) {
    const path = join(place, entry.path);
    attempting('write', path, () => {
      if (entry.path !== '' && (basename(path) !== basename(entry.path) || (sep !== '/' && /[\\:]/.test(entry.path)))) {
        throw new ImageError(`cannot write ${path}: its name means something else on the host`);
      }
      if (entry.type === 'directory') makeFolder(path, entry.mode);
      else if (entry.type === 'file') {
        const pieces = piecesOf(contentsOf(entry));
        putInPlace(path, (partial) =>
          writeTo(openSync(partial, 'wx'), pieces, (d) => fchmodSync(d, entry.mode & 0o777)),
        );
      } else if (staysInside(entry.path, entry.target))
        putInPlace(path, (partial) => symlinkSync(entry.target, partial));
      else note(`left out ${JSON.stringify(path)}, a link that leads out, to ${JSON.stringify(entry.target)}`);
    });
  }
}
