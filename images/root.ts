// A root file system that was made for Linux, as debootstrap or `docker export` leaves it, becomes one for the guest.
import { statSync } from 'node:fs';
import { type Architecture, architectureOf, machineName } from './architecture.js';
import { isElf } from './elf/elf.js';
import {
  checkEncoding,
  contentsOf,
  type Entry,
  fileEntry,
  findEntry,
  guestPath,
  mergeEntries,
  renamed,
  resolvePath,
  sizeOf,
  type Tally,
} from './entries.js';
import { ImageError } from './error.js';
import { readHostFolder } from './host.js';
import { openArchive, reading } from './host-contents.js';
import type { Image } from './image.js';
import { isTar, MemberType, readTar, SPECIAL_TYPES } from './tar.js';

/** Told of whatever is left out or moved. */
export type Note = (message: string) => void;

const INIT = '/sbin/init';
const HOSTS = '/etc/hosts';
const DTRACE = '/bin/dtrace';
/** Only an agent has a reason to name this. */
const CONTROL_DEVICE = '/dev/host/control';

function readRootArchive(archive: string, omitted: (path: string) => void): Entry[] {
  const bytes = openArchive(archive);
  if (!isTar(bytes)) throw new ImageError(`${archive} is not a folder or a tar file`);
  const entries = new Map<string, Entry>();
  for (const { name, type, mode, time, target, data } of readTar(bytes, archive)) {
    checkEncoding(name);
    checkEncoding(target);
    const path = guestPath(name);
    const original = type === MemberType.HARD_LINK && entries.get(guestPath(target));
    const isFolder = type === MemberType.DIRECTORY || (type === MemberType.FILE && name.endsWith('/'));
    if (isFolder) entries.set(path, { type: 'directory', path, mode });
    else if (type === MemberType.FILE) entries.set(path, fileEntry(path, mode, data, time));
    else if (type === MemberType.SYMLINK) entries.set(path, { type: 'symlink', path, mode: 0o777, target });
    else if (original) entries.set(path, renamed(original, path));
    else if (SPECIAL_TYPES.includes(type)) omitted(path);
    else if (type === MemberType.HARD_LINK) {
      throw new ImageError(`in ${archive}, ${name} is a hard link to ${target}, which is not a file before it`);
    } else throw new ImageError(`${archive} holds ${name}, whose type "${type}" dtlab cannot read`);
  }
  if (entries.has('/manifest.json') && !entries.has('/etc')) {
    const advice = entries.has('/kernel.elf')
      ? 'a dtlab image, not a root file system; name it with --image'
      : 'layers, as "docker save" writes them; make a root file system with "docker export"';
    throw new ImageError(`${archive} holds ${advice}`);
  }
  return [...entries.values()];
}

/** `tar -cf debian.tar debian` puts everything in one folder, which is then the root. */
function withoutWrapper(entries: readonly Entry[], note: Note): readonly Entry[] {
  let top = '';
  for (const folder of entries) {
    const isWrapper = folder.type === 'directory' && entries.at(-1)?.path.startsWith(`${folder.path}/`);
    if (!isWrapper || !folder.path.startsWith(`${top}/`) || folder.path === '/usr') break;
    top = folder.path;
    if (!findEntry(entries, `${top}/etc`) && !findEntry(entries, `${top}/bin`)) continue;
    note(`everything is in ${top.slice(1)}, so that is taken as the root`);
    const inside = entries.filter(({ path }) => path.startsWith(`${top}/`));
    return mergeEntries(inside.map((entry) => renamed(entry, entry.path.slice(top.length))));
  }
  return entries;
}

/** The guest has a /dev of its own, so nothing is lost with what is there. */
export function noteSpecialFile(path: string, note: Note): void {
  if (!path.startsWith('/dev/')) note(`left out ${JSON.stringify(path)}, which is a device, a pipe or a socket`);
}

/** A folder or a tar file on the host. No file's contents are read yet. */
export function readRoot(path: string, note: Note, tally?: Tally): readonly Entry[] {
  const omitted = (special: string) => noteSpecialFile(special, note);
  if (reading(path, () => statSync(path)).isDirectory()) return mergeEntries(readHostFolder(path, omitted, tally));
  return withoutWrapper(mergeEntries(readRootArchive(path, omitted)), note);
}

/** An `init` of the user's own is trusted to be an agent. A distribution's is systemd, or a link to BusyBox. */
export function lacksAgent(root: readonly Entry[]): boolean {
  const init = findEntry(root, INIT);
  if (init?.type !== 'file') return true;
  const isDistribution = findEntry(root, '/etc/os-release') || findEntry(root, '/bin/busybox') === init;
  return Boolean(isDistribution) && !Buffer.from(init.data).includes(CONTROL_DEVICE);
}

/** That of its shell. Throws if no guest could run that. */
export function architectureOfRoot(root: readonly Entry[], name: string): Architecture | undefined {
  const shell = findEntry(root, '/bin/sh');
  const header = shell?.type === 'file' ? contentsOf(shell).subarray(0, 64) : new Uint8Array(0);
  if (header.length < 64 || !isElf(header)) return undefined;
  const [order, first, second] = [header[5], header[18], header[19]];
  const machine = order === 1 ? first | (second << 8) : (first << 8) | second;
  const architecture = architectureOf(machine);
  if (architecture) return architecture;
  throw new ImageError(
    `the programs in ${name} are for ${machineName(machine)}; make it for amd64 or sparc64 ` +
      '("docker create --platform linux/amd64", or "debootstrap --arch amd64")',
  );
}

/** Adds `init` and `dtrace` from another image. Whatever had their names stays beside them. */
export function withAgent(root: readonly Entry[], donor: Image, note: Note): readonly Entry[] {
  const added: Entry[] = [];
  for (const program of [INIT, DTRACE]) {
    const agent = findEntry(donor.root, program);
    if (!agent && program === INIT) throw new ImageError(`${donor.name} has no ${INIT} to give to the new image`);
    if (!agent) continue;
    const slash = program.lastIndexOf('/');
    const path = guestPath(resolvePath(root, program.slice(0, slash)) + program.slice(slash));
    const original = root.find((entry) => entry.path === path && entry.type !== 'directory');
    if (original) {
      added.push(renamed(original, `${path}.original`));
      note(`${path} is now dtlab's, and the one that was there is ${path}.original`);
    }
    added.push(renamed(agent, path));
  }
  // debootstrap leaves no such file, and `docker export` an empty one.
  const hosts = findEntry(donor.root, HOSTS);
  const ownHosts = findEntry(root, HOSTS);
  if (hosts && findEntry(root, '/etc')?.path === '/etc' && !(ownHosts && sizeOf(ownHosts) > 0))
    added.push(renamed(hosts, HOSTS));
  return mergeEntries(root, added);
}
