// Brings the loader and the libraries that a host program needs into the guest. They are found by reading ELF files,
// in a folder that stands for the root of the system that the program was built for. Nothing is run.
import { existsSync, lstatSync, readdirSync, readlinkSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { ARCHITECTURES, type Architecture } from './architecture.js';
import type { FileFinder } from './elf/debug-file.js';
import { type Linking, readLinking } from './elf/dynamic.js';
import { Elf, isElf } from './elf/elf.js';
import { expandOrigin, findLibraries, type RunPath, standardFolders } from './elf/libraries.js';
import { type Entry, findEntry, followLinks, mergeEntries, resolvePath } from './entries.js';
import { ImageError, unlessDamaged } from './error.js';
import { readHostFile } from './host.js';

/** glibc loads its unwinder by `dlopen`, when one of these is first called, and aborts if it cannot. */
const UNWINDER = 'libgcc_s.so.1';
const UNWINDING = ['pthread_cancel', 'pthread_exit', 'thrd_exit', 'backtrace'];

interface Placed {
  readonly elf: Elf;
  readonly linking: Linking;
  readonly guest: string;
  /** Undefined for a file of the image's. */
  readonly host: string | undefined;
  /** Whether the guest has yet to be given it. */
  readonly isNew: boolean;
}

export interface Linkage {
  readonly entries: readonly Entry[];
  /** What could not be found, in words that follow the program's name. */
  readonly problem: string | undefined;
}

export class Sysroot {
  private readonly folder: string;
  /** Where each program and library that came from the host was, by its path in the guest. */
  private readonly origins = new Map<string, string>();

  /** By default it is `/`, or the cross toolchain's folder if the host's own libraries are for another processor. */
  constructor(
    folder: string | undefined,
    private readonly architecture: Architecture,
  ) {
    const cross = `/usr/${ARCHITECTURES[architecture].triple}`;
    const isNative = process.arch === 'x64' && architecture === 'x86_64';
    this.folder = folder ?? (!isNative && existsSync(cross) ? cross : '/');
    if (folder !== undefined && !(existsSync(folder) && statSync(folder).isDirectory())) {
      throw new ImageError(`the sysroot ${folder} is not a folder`);
    }
  }

  /** Says that a file of the guest's is a copy of one of the host's, whose `$ORIGIN` is then the place to look. */
  noteOrigin(guest: string, host: string): void {
    this.origins.set(guest, realpathSync(host));
  }

  /** Adds what a program or library of the guest's needs and the guest lacks. Any other file needs nothing. */
  link(entries: readonly Entry[], path: string): Linkage {
    const program = this.inGuest(entries, resolvePath(entries, path));
    if (!program || (!program.linking.interpreter && program.linking.needed.length === 0)) {
      return { entries, problem: undefined };
    }
    const { found, missing } = findLibraries(program, (name, runPaths) =>
      this.find(entries, name, runPaths, name === program.linking.interpreter),
    );
    const unwinds = ({ elf }: Placed) =>
      unlessDamaged(
        () => elf.symbols.all.some(({ name, section }) => section === 0 && UNWINDING.includes(name)),
        false,
      );
    const unwinder = [program, ...found].some(unwinds) ? this.find(entries, UNWINDER, []) : undefined;

    const added = [...found, ...(unwinder ? [unwinder] : [])].filter(({ isNew }) => isNew);
    for (const { guest, host } of added) this.noteOrigin(guest, host as string);
    const files = added.map(({ guest, elf }): Entry => ({ type: 'file', path: guest, mode: 0o755, data: elf.bytes }));
    const names = missing.map(({ name, neededBy }) =>
      neededBy === program ? name : `${name} (for ${basename(neededBy.guest)})`,
    );
    const problem =
      `needs ${names.join(' and ')}, which neither the guest nor the sysroot ${this.folder} has for ` +
      `${this.architecture}; name another with --sysroot FOLDER, or use --add FILE:/lib/`;
    return {
      entries: files.length > 0 ? mergeEntries(entries, files) : entries,
      problem: missing.length > 0 ? problem : undefined,
    };
  }

  /** For separate debug files, which only the tracer reads, so that they need not be copied in. */
  readonly findFile: FileFinder = (path) => {
    const beside = [...this.origins].flatMap(([guest, host]) => {
      const folder = guest.slice(0, guest.lastIndexOf('/') + 1);
      const rest = path.slice(folder.length);
      return path.startsWith(folder) && /^(\.debug\/)?[^/]+$/.test(rest) ? join(dirname(host), rest) : [];
    });
    return [...new Set([...beside, this.hostPath(path)])].flatMap((host) => readIfElf(host) ?? []);
  };

  private find(
    entries: readonly Entry[],
    name: string,
    runPaths: readonly RunPath<Placed>[],
    isLoader = false,
  ): Placed | undefined {
    const at = (guest: string, hosts: (string | undefined)[]) =>
      this.inGuest(entries, guest) ?? first(hosts, (host) => this.onHost(host, resolvePath(entries, guest)));
    // A path that was given to the linker may be one of the host's own, outside the sysroot.
    const asLinked = (path: string) => at(path, [this.hostPath(path), resolve(path)]);
    if (isLoader) return at(name, [this.hostPath(name)]);
    if (name.includes('/')) return asLinked(name);

    const byRunPath = first(runPaths, ({ folder, owner }) => {
      const guest = `${expandOrigin(folder, owner.guest) || '.'}/${name}`;
      if (!folder.includes('ORIGIN')) return asLinked(guest);
      return at(guest, [owner.host && `${expandOrigin(folder, owner.host)}/${name}`]);
    });
    const standard = standardFolders(this.architecture);
    return (
      byRunPath ??
      first(standard, (folder) => this.inGuest(entries, `${folder}/${name}`)) ??
      first([...standard, ...this.configuredFolders()], (folder) => {
        // The guest has no ld.so.cache, so a library from elsewhere goes where the loader is sure to look.
        const place = standard.includes(folder) ? folder : this.folderOfLibc();
        return at(`${place}/${name}`, [this.hostPath(`${folder}/${name}`)]);
      })
    );
  }

  private folderOfLibc(): string {
    const hasLibc = (folder: string) => existsSync(this.hostPath(`${folder}/libc.so.6`) ?? '');
    return standardFolders(this.architecture).find(hasLibc) ?? '/lib';
  }

  private configuredFolders(): string[] {
    const folder = '/etc/ld.so.conf.d';
    const listed = this.hostPath(folder);
    const names = listed && statSync(listed).isDirectory() ? readdirSync(listed).sort() : [];
    const files = ['/etc/ld.so.conf', ...names.filter((name) => name.endsWith('.conf')).map((n) => `${folder}/${n}`)];
    const lines = files.flatMap((file) => new TextDecoder().decode(readIfAny(this.hostPath(file))).split('\n'));
    return [...lines.map((line) => line.replace(/#.*/, '').trim()).filter((line) => line[0] === '/'), '/usr/local/lib'];
  }

  private inGuest(entries: readonly Entry[], guest: string): Placed | undefined {
    const entry = findEntry(entries, guest);
    return entry?.type === 'file' ? this.place(entry.data, guest, this.origins.get(entry.path), false) : undefined;
  }

  private onHost(host: string | undefined, guest: string): Placed | undefined {
    const bytes = readIfElf(host);
    return bytes && this.place(bytes, guest, host, true);
  }

  /** Like the loader, this passes over a file for another processor. */
  private place(bytes: Uint8Array, guest: string, host: string | undefined, isNew: boolean): Placed | undefined {
    const read = () => {
      const elf = new Elf(bytes, host ?? guest);
      return elf.architecture === this.architecture
        ? { elf, linking: readLinking(elf), guest, host, isNew }
        : undefined;
    };
    return unlessDamaged(read, undefined);
  }

  /** Follows links as if the sysroot were the root, so that one to /lib stays inside it. */
  private hostPath(path: string): string | undefined {
    const linkAt = (place: string): Entry | undefined => {
      const host = join(this.folder, place);
      if (!lstatSync(host).isSymbolicLink()) return undefined;
      return { type: 'symlink', path: place, mode: 0o777, target: readlinkSync(host) };
    };
    try {
      return join(this.folder, followLinks(linkAt, path));
    } catch {
      // It is missing, or may not be read, or is a loop.
      return undefined;
    }
  }
}

function first<Item, Result>(items: readonly Item[], attempt: (item: Item) => Result | undefined): Result | undefined {
  for (const item of items) {
    const result = attempt(item);
    if (result !== undefined) return result;
  }
  return undefined;
}

function readIfAny(host: string | undefined): Uint8Array | undefined {
  return host !== undefined && existsSync(host) && statSync(host).isFile() ? readHostFile(host) : undefined;
}

function readIfElf(host: string | undefined): Uint8Array | undefined {
  const bytes = readIfAny(host);
  return bytes && isElf(bytes) ? bytes : undefined;
}
