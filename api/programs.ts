/** Gets the programs that a user is about to run into the guest, and finds what is wrong with them before it boots. */
import { existsSync } from 'node:fs';
import type { Architecture } from '../images/architecture.js';
import type { FileFinder } from '../images/elf/debug-file.js';
import { checkProgram } from '../images/elf/program.js';
import { type Entry, findEntry, mergeEntries, resolvePath } from '../images/entries.js';
import { ImageError } from '../images/error.js';
import { addHostFiles, readHostFile } from '../images/host.js';
import { Sysroot } from '../images/sysroot.js';
import type { Settings } from './boot-options.js';

/** The PATH that `init` searches. */
const GUEST_PATH = ['/bin', '/sbin', '/usr/bin', '/usr/local/bin'];

/** Where `init` looks for a program. */
export function placesOf(program: string): string[] {
  return program.includes('/') ? [program] : GUEST_PATH.map((each) => `${each}/${program}`);
}

export interface Installation {
  readonly files: readonly Entry[];
  readonly findOnHost: FileFinder;
}

/**
 * Adds the files of `--add`, and the programs, each with the libraries that it needs. A program whose path the guest
 * lacks and the host has is copied to the same path in the guest, whose "." is "/".
 */
export function install(
  root: readonly Entry[],
  programs: readonly string[],
  architecture: Architecture,
  { add, sysroot: folder, stderr }: Pick<Settings, 'add' | 'sysroot' | 'stderr'>,
): Installation {
  const sysroot = new Sysroot(folder, architecture);
  const added: string[] = [];
  let files = addHostFiles(root, add, undefined, (host, { path, mode }) => {
    if (!(mode & 0o111) && !/\.so(\.|$)/.test(path)) return;
    added.push(path);
    sysroot.noteOrigin(path, host);
  });

  for (const program of programs) {
    const isPath = program.includes('/');
    const found = placesOf(program)
      .map((place) => findEntry(files, place))
      .find((entry) => entry !== undefined);
    if (found ? found.type !== 'file' : !isPath || !existsSync(program)) continue;
    const data = found?.type === 'file' ? found.data : readHostFile(program);
    checkProgram(data, architecture, program);
    const path = found?.path ?? resolvePath(files, program);
    if (!found) {
      files = mergeEntries(files, [{ type: 'file', path, mode: 0o755, data }]);
      sysroot.noteOrigin(path, program);
    }
    // An image's own program may find its libraries in ways that only its loader knows.
    if (found && !added.includes(path)) continue;
    const { entries, problem } = sysroot.link(files, path);
    if (problem) throw new ImageError(`${program} ${problem}`);
    files = entries;
  }

  for (const path of added) {
    const { entries, problem } = sysroot.link(files, path);
    files = entries;
    // It may be there only to be read. And what a library needs, the program that loads it may have loaded.
    if (problem && !/\.so(\.|$)/.test(path)) stderr?.(new TextEncoder().encode(`dtlab: warning: ${path} ${problem}\n`));
  }
  return { files, findOnHost: sysroot.findFile };
}
