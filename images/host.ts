// Where images meet the host's file system. Files are only read here, and only those that the user named.
import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Architecture } from './architecture.js';
import type { Contents } from './contents.js';
import {
  checkEncoding,
  type Entry,
  fileEntry,
  findEntry,
  guestPath,
  mergeEntries,
  Quota,
  resolvePath,
  type Tally,
} from './entries.js';
import { ImageError } from './error.js';
import { fileOnDemand, openArchive, plain, reading } from './host-contents.js';
import { Image } from './image.js';
import { LIMITS, mebibytes } from './limits.js';

function follow(path: string): Stats {
  return reading(path, () => statSync(path));
}

export function readHostFile(path: string, limit: number = LIMITS.fileBytes): Uint8Array {
  const stats = follow(path);
  if (!stats.isFile()) throw new ImageError(`${path} is ${stats.isDirectory() ? 'a folder, ' : ''}not a regular file`);
  if (stats.size > limit) {
    throw new ImageError(`${path} has ${mebibytes(stats.size)}, and the limit is ${mebibytes(limit)}`);
  }
  return plain(reading(path, () => readFileSync(path)));
}

export function openImage(path: string): Image {
  return new Image(openArchive(path), path);
}

export function bundledImagePath(architecture: Architecture): string {
  // This file runs from a folder of dist/.
  return fileURLToPath(new URL(`../../images/prebuilt/${architecture}.tar`, import.meta.url));
}

export function openBundledImage(architecture: Architecture): Image {
  return openImage(bundledImagePath(architecture));
}

function modeOf(stats: Stats): number {
  return stats.mode & 0o7777;
}

interface Walk {
  readonly quota: Quota;
  read(host: string, stats: Stats): Contents;
  /** Whether to leave something out, with all that it holds. */
  omits?(path: string, stats: Stats): boolean;
}

/** Links below `host` are copied as links and never followed, so nothing outside it is read. */
function* walk(host: string, stats: Stats, path: string, how: Walk): Generator<Entry> {
  if (how.omits?.(path, stats)) return;
  how.quota.take(host, stats.isFile() ? stats.size : 0);
  if (stats.isFile()) {
    yield fileEntry(path, modeOf(stats), how.read(host, stats), stats.mtimeMs / 1000);
  } else if (stats.isSymbolicLink()) {
    yield { type: 'symlink', path, mode: 0o777, target: reading(host, () => readlinkSync(host)) };
  } else if (stats.isDirectory()) {
    yield { type: 'directory', path, mode: modeOf(stats) };
    for (const name of reading(host, () => readdirSync(host)).sort()) {
      const child = join(host, name);
      if (name.includes('\ufffd') && !existsSync(child)) checkEncoding(child);
      const childStats = reading(child, () => lstatSync(child));
      yield* walk(child, childStats, guestPath(`${path}/${name}`), how);
    }
  } else {
    throw new ImageError(`${host} is a device, a pipe or a socket; only files, folders and links can be copied`);
  }
}

/** What a chroot has mounted from the host's kernel. */
const MOUNT_POINTS = ['/dev', '/proc', '/sys'];

/** A host folder as a root file system. No file is read yet. `omitted` is told of each device, pipe and socket. */
export function readHostFolder(folder: string, omitted: (path: string) => void, tally?: Tally): Entry[] {
  const root = follow(folder);
  const linked = new Map<string, Contents>();
  const how: Walk = {
    quota: new Quota(tally),
    read(host, stats) {
      const identity = stats.nlink > 1 ? `${stats.dev} ${stats.ino}` : host;
      const contents = linked.get(identity) ?? fileOnDemand(host, stats);
      linked.set(identity, contents);
      return contents;
    },
    omits(path, stats) {
      const isSpecial = !stats.isFile() && !stats.isDirectory() && !stats.isSymbolicLink();
      if (isSpecial) omitted(path);
      return isSpecial || (MOUNT_POINTS.includes(path) && stats.dev !== root.dev);
    },
  };
  return [...walk(folder, root, '/', how)];
}

function splitAddition(addition: string): { host: string; guest?: string } {
  const colon = addition.lastIndexOf(':');
  // The host's name may have a colon of its own.
  if (colon < 0 || existsSync(addition)) return { host: addition };
  return { host: addition.slice(0, colon), guest: addition.slice(colon + 1) };
}

/**
 * A root file system with host files and folders added, each given as HOST[:GUEST]. Without GUEST it goes in "/", under
 * its own name. It goes inside GUEST if that ends in a slash, or if it is a file and GUEST is a folder.
 */
export function addHostFiles(
  entries: readonly Entry[],
  additions: readonly string[],
  tally?: Tally,
  onFile?: (host: string, entry: Entry) => void,
): readonly Entry[] {
  const how: Walk = { quota: new Quota(tally), read: (host) => readHostFile(host, LIMITS.rootBytes) };
  return additions.reduce((root, addition) => {
    const { host, guest = '/' } = splitAddition(addition);
    if (host === '' || guest === '') throw new ImageError(`cannot add "${addition}": expected HOST or HOST:GUEST`);
    const stats = follow(host);
    const name = basename(resolve(host));
    const inside = guest.endsWith('/') || (stats.isFile() && findEntry(root, guest)?.type === 'directory');
    const path = guestPath(inside ? `${guest}/${name}` : guest);
    // A file replaces a link of its name, and leaves the link's target alone.
    const last = stats.isFile() ? path.lastIndexOf('/') : path.length;
    const place = guestPath(resolvePath(root, path.slice(0, last)) + path.slice(last));
    const added = [...walk(host, stats, place, how)];
    for (const entry of added) if (entry.type === 'file') onFile?.(join(host, entry.path.slice(place.length)), entry);
    return mergeEntries(root, added);
  }, entries);
}
