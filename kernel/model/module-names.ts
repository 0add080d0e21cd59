/** What programs and libraries are called in descriptions, stacks and types. */
import type { ObjectFile } from '../../images/elf/object-file.js';

export const A_OUT = 'a.out';

/** With the names that scripts for illumos use. */
export const LIBC = ['libc', 'libc.so', 'libc.so.1', 'libc.so.6'];
const LOADER = ['ld', 'ld.so', 'ld.so.1'];

/** The name that programs ask for, such as libsqlite3.so.0, and not that of the file to which it is a link. */
export function libraryName(file: ObjectFile): string {
  return file.linking?.soname ?? file.fileName;
}

/** A library also answers to its file's name, and to either name up to any dot. */
export function aliasesOf(file: ObjectFile): string[] {
  const name = libraryName(file);
  const stems = [name, file.fileName].flatMap((whole) =>
    whole.split('.').map((_, last, parts) => parts.slice(0, last + 1).join('.')),
  );
  // musl's loader is also its C library.
  const libc = LIBC.includes(name) || name.startsWith('ld-musl') ? LIBC : [];
  const loader = /^ld-.*\.so/.test(name) ? LOADER : [];
  return [...new Set([...stems, ...libc, ...loader])].filter((alias) => alias !== name);
}
