// Works out which libraries a program needs, as the dynamic loader would, by reading files and running nothing.
import { ARCHITECTURES, type Architecture } from '../architecture.js';
import type { Linking } from './dynamic.js';

export interface Linked {
  readonly linking: Linking | undefined;
}

/** A folder to search, as a file gives it. `$ORIGIN` in it is the folder of `owner`. */
export interface RunPath<File> {
  readonly folder: string;
  readonly owner: File;
}

export interface Libraries<File> {
  /** The loader first, and then in the order in which it loads them. */
  readonly found: File[];
  readonly missing: { readonly name: string; readonly neededBy: File }[];
}

/** Where loaders look without being told. */
export function standardFolders(architecture: Architecture): string[] {
  const { triple } = ARCHITECTURES[architecture];
  return [`/lib/${triple}`, `/usr/lib/${triple}`, '/lib64', '/usr/lib64', '/lib', '/usr/lib'];
}

export function expandOrigin(folder: string, ownerPath: string): string {
  const origin = ownerPath.slice(0, Math.max(ownerPath.lastIndexOf('/'), 0));
  return folder.replace(/\$(ORIGIN\b|\{ORIGIN\})/g, () => origin);
}

/** `find` gets a path, which has a slash, or a name to look for in the run paths and then in the standard folders. */
export function findLibraries<File extends Linked>(
  program: File,
  find: (name: string, runPaths: readonly RunPath<File>[]) => File | undefined,
): Libraries<File> {
  const result: Libraries<File> = { found: [], missing: [] };
  const interpreter = program.linking?.interpreter;
  // musl's loader is also its C library.
  const seen = new Set(interpreter?.includes('ld-musl') ? ['libc.so'] : []);
  const queue = [{ file: program, inherited: [] as RunPath<File>[] }];
  for (const { file, inherited } of queue) {
    if (!file.linking) continue;
    const { needed, runPaths, runPathsAreInherited } = file.linking;
    const own = runPaths.map((folder) => ({ folder, owner: file }));
    const searched = runPathsAreInherited ? [...own, ...inherited] : own;
    for (const name of file === program && interpreter ? [interpreter, ...needed] : needed) {
      if (seen.has(name)) continue;
      const library = find(name, searched);
      seen.add(name).add(library?.linking?.soname ?? name.slice(name.lastIndexOf('/') + 1));
      if (!library) {
        result.missing.push({ name, neededBy: file });
        continue;
      }
      result.found.push(library);
      queue.push({ file: library, inherited: runPathsAreInherited ? searched : inherited });
    }
  }
  return result;
}
