// Large files on the host, read a part at a time.

import { closeSync, fstatSync, openSync, readFileSync, readSync, type Stats, statSync } from 'node:fs';
import { createRequire } from 'node:module';
import { hexDigits } from './bytes.js';
import { allOf, type Contents, onDemand } from './contents.js';
import { ImageError } from './error.js';
import { LIMITS, mebibytes } from './limits.js';

/** An archive up to this size is quicker to read whole. */
const SMALL_ARCHIVE = 8 * 2 ** 20;
const READ_AHEAD = 32 * 1024;
/** The most that Node reads at once is just under 2 GiB. */
const LONGEST_READ = 2 ** 30;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'part of the path is not a folder',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
  ELOOP: 'it leads to a loop of links',
  ENOSPC: 'the disk is full',
};

/** The first bytes of what other compressors write, in hexadecimal. */
const COMPRESSORS = { fd377a58: 'xz', '28b52ffd': 'zstd', '425a6839': 'bzip2' };

/** Runs a file operation, and turns its failure into "cannot VERB PATH: REASON". */
export function attempting<T>(verb: string, path: string, operation: () => T): T {
  try {
    return operation();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === undefined) throw error;
    throw new ImageError(`cannot ${verb} ${path}: ${REASONS[code] ?? message}`, { cause: error });
  }
}

export function reading<T>(path: string, read: () => T): T {
  return attempting('read', path, read);
}

/** Half of an old file and half of a new one would be a wrong answer, so the file must still be as `expected` says. */
function readUnchanged(descriptor: number, path: string, expected: Stats, into: Uint8Array, start: number): void {
  let done = 0;
  for (let count = 1; count > 0 && done < into.length; done += count) {
    count = readSync(descriptor, into, done, Math.min(into.length - done, LONGEST_READ), start + done);
  }
  const { size, mtimeMs } = fstatSync(descriptor);
  if (done < into.length || size !== expected.size || mtimeMs !== expected.mtimeMs) {
    throw new ImageError(`${path} has changed while it was in use`);
  }
}

/** The file is opened for each read, so there may be any number of these. */
export function fileOnDemand(path: string, stats: Stats): Contents {
  return onDemand(stats.size, (into, start) =>
    reading(path, () => {
      const descriptor = openSync(path, 'r');
      try {
        readUnchanged(descriptor, path, stats, into, start);
      } finally {
        closeSync(descriptor);
      }
    }),
  );
}

/** It stays open, so a run goes on undisturbed when its image is removed, or replaced by a new one. */
class OpenFile implements Contents {
  readonly length: number;
  private window = new Uint8Array(0);
  private windowStart = 0;

  constructor(
    private readonly descriptor: number,
    private readonly path: string,
    private readonly stats: Stats,
  ) {
    this.length = stats.size;
  }

  subarray(start: number, wantedEnd: number): Uint8Array {
    const end = Math.min(wantedEnd, this.length);
    if (start >= this.windowStart && end <= this.windowStart + this.window.length) {
      return this.window.subarray(start - this.windowStart, end - this.windowStart);
    }
    const bytes = new Uint8Array(Math.max(Math.min(Math.max(end, start + READ_AHEAD), this.length) - start, 0));
    reading(this.path, () => readUnchanged(this.descriptor, this.path, this.stats, bytes, start));
    if (bytes.length <= READ_AHEAD) [this.window, this.windowStart] = [bytes, start];
    return bytes.subarray(0, end - start);
  }
}

/** Machines that boot the same image share its descriptor, which is closed once the last of them has been collected. */
const openFiles = new Map<string, WeakRef<OpenFile>>();
const closer = new FinalizationRegistry(closeSync);

function keepOpen(path: string, stats: Stats): OpenFile {
  const identity = [path, stats.dev, stats.ino, stats.size, stats.mtimeMs].join();
  const shared = openFiles.get(identity)?.deref();
  if (shared) return shared;
  const descriptor = openSync(path, 'r');
  const file = new OpenFile(descriptor, path, fstatSync(descriptor));
  closer.register(file, descriptor);
  openFiles.set(identity, new WeakRef(file));
  return file;
}

function gunzip(bytes: Uint8Array, path: string): Uint8Array {
  // Loaded here, since the bundled images are not compressed and every command would pay for it.
  const zlib: typeof import('node:zlib') = createRequire(import.meta.url)('node:zlib');
  try {
    return plain(zlib.gunzipSync(bytes, { maxOutputLength: LIMITS.imageBytes, chunkSize: 2 ** 20 }));
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (code === 'ERR_BUFFER_TOO_LARGE') {
      throw new ImageError(`${path} unpacks to more than the limit of ${mebibytes(LIMITS.imageBytes)}`);
    }
    const cause = code === 'Z_BUF_ERROR' ? 'truncated' : `damaged (gzip: ${message})`;
    throw new ImageError(`${path} is ${cause}; copy or build it again`);
  }
}

/** A Buffer's `slice` and `subarray` are not those of a Uint8Array. */
export function plain({ buffer, byteOffset, length }: Uint8Array): Uint8Array {
  return new Uint8Array(buffer, byteOffset, length);
}

/** The bytes of a tar file. One that is compressed with gzip, or that comes through a pipe, is held in memory. */
export function openArchive(path: string): Contents {
  const stats = reading(path, () => statSync(path));
  const isPipe = stats.isFIFO() || stats.isSocket();
  if (!stats.isFile() && !isPipe) {
    throw new ImageError(`${path} is ${stats.isDirectory() ? 'a folder, ' : ''}not a regular file`);
  }
  if (stats.size > LIMITS.imageBytes) {
    throw new ImageError(`${path} has ${mebibytes(stats.size)}, and the limit is ${mebibytes(LIMITS.imageBytes)}`);
  }
  // Standard input cannot be opened by name if it is a socket.
  const source = isPipe && path === '/dev/stdin' ? 0 : path;
  const bytes = reading(path, () => (stats.size > SMALL_ARCHIVE ? keepOpen(path, stats) : plain(readFileSync(source))));
  const magic = hexDigits(bytes.subarray(0, 4));
  const compressor = Object.entries(COMPRESSORS).find(([start]) => start === magic)?.[1];
  if (compressor) throw new ImageError(`${path} is compressed with ${compressor}; undo that with "${compressor} -d"`);
  return magic.startsWith('1f8b') ? gunzip(allOf(bytes), path) : bytes;
}
