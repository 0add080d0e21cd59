/** What is kept of a guest's files when its run ends: `--get` and `--save`. The guest need not be able to run. */
import { existsSync, mkdirSync, realpathSync, statSync } from 'node:fs';
import { basename, join, posix, resolve } from 'node:path';
import { piecesOf } from '../images/contents.js';
import { type DiskEntry, isOrdinary } from '../images/disk/layout.js';
import type { DiskReader } from '../images/disk/read.js';
import { checkEncoding, contentsOf, type Entry, Quota, renamed, sizeOf } from '../images/entries.js';
import { attempting } from '../images/host-contents.js';
import { checkWritable, replaceFile, writeTree } from '../images/host-output.js';
import type { Image } from '../images/image.js';
import { repack } from '../images/pack.js';
import { type Note, noteSpecialFile } from '../images/root.js';
import type { BootOptions } from './boot-options.js';
import { isExpected, RequestError } from './errors.js';

interface Copy {
  readonly guest: string;
  readonly host: string;
  /** Whether `host` is the folder to put it in, under its own name. */
  readonly inside: boolean;
}

function readCopy(request: string): Copy {
  const [, guest = '', host = './'] = /^([^:]+)(?::(.+))?$/s.exec(request) ?? [];
  if (guest === '') throw new RequestError(`cannot get "${request}": expected GUEST or GUEST:HOST`);
  const inside = host.endsWith('/');
  if (inside && ['', '.', '..'].includes(posix.basename(guest))) {
    throw new RequestError(`cannot get "${request}", which has no name of its own: give it one, as in ${guest}:files`);
  }
  checkWritable(host, true);
  return { guest, host: resolve(host), inside };
}

/** A file with holes may claim gigabytes, so an image's limits hold here too. */
function ordinaryEntries(entries: readonly DiskEntry[], note: Note): Entry[] {
  const quota = new Quota();
  for (const entry of entries) {
    checkEncoding(entry.path + (entry.type === 'symlink' ? ` -> ${entry.target}` : ''));
    if (isOrdinary(entry)) quota.take(entry.path, sizeOf(entry));
    else noteSpecialFile(entry.path, note);
  }
  return entries.filter(isOrdinary);
}

function copyOut(tree: DiskReader, { guest, host, inside }: Copy, note: Note): void {
  const top = tree.follow(guest);
  if (!top) throw new RequestError('the guest has no such file or folder');
  const below = top.type === 'directory' ? tree.below(top.path) : [];
  const prefix = top.path === '/' ? 0 : top.path.length;
  const entries = ordinaryEntries([top, ...below], note).map((entry, i) =>
    renamed(entry, i === 0 ? '' : entry.path.slice(prefix)),
  );

  // The path that the user wrote is followed, links and all. Nothing below it is.
  if (inside) attempting('write', host, () => mkdirSync(host, { recursive: true }));
  const isFolder = statSync(host, { throwIfNoEntry: false })?.isDirectory();
  if (inside || (isFolder && top.type === 'file')) writeTree(join(host, basename(guest)), entries, note);
  else if (top.type === 'file') replaceFile(host, piecesOf(contentsOf(top)), top.mode);
  else writeTree(isFolder ? realpathSync(host) : host, entries, note);
}

export class Keeper {
  private readonly copies: readonly Copy[];
  private readonly saved: string | undefined;

  /** Finds what it can of wrong requests, before the guest runs. */
  constructor(
    { get = [], save, image: named }: BootOptions,
    private readonly image: Image,
  ) {
    this.copies = get.map(readCopy);
    if (save === undefined) return;
    if (save === '') throw new RequestError('cannot save to a file with no name');
    this.saved = resolve(save);
    checkWritable(save, false);
    const isSource = existsSync(save) && existsSync(image.name) && realpathSync(save) === realpathSync(image.name);
    if (isSource && (named === undefined || resolve(named) !== this.saved)) {
      throw new RequestError(
        `cannot save to ${save}: it is the image that is being booted; to replace that, name it alike in both places`,
      );
    }
  }

  get wanted(): boolean {
    return this.copies.length > 0 || this.saved !== undefined;
  }

  /** Does all that can be done, and then throws if anything could not be. */
  keep(tree: DiskReader, note: Note): void {
    const failures: string[] = [];
    const attempt = (what: string, action: () => void) => {
      try {
        action();
      } catch (error) {
        if (!isExpected(error)) throw error;
        failures.push(`cannot ${what}: ${error.message}`);
      }
    };
    const { saved, image } = this;
    for (const copy of this.copies) attempt(`get ${copy.guest}`, () => copyOut(tree, copy, note));
    if (saved) attempt('save', () => replaceFile(saved, repack(image, ordinaryEntries(tree.below('/'), note))));
    if (failures.length > 0) throw new RequestError(failures.join('; '));
  }
}
