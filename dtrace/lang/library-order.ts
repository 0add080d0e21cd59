/** The order in which the files of `-L` are compiled: each after those that its `depends_on library` names. */
import { decode } from './decode.js';
import type { SourceInput } from './settings.js';

/** By the file's name, without its folder. */
export type LibraryFiles = ReadonlyMap<string, Pick<SourceInput, 'name' | 'text'>>;

/** The files of illumos's own library whose definitions are built in here. */
export const SYSTEM_LIBRARIES = new Set('errno.d io.d net.d procfs.d regs.d sched.d signal.d unistd.d'.split(' '));

const DEPENDENCY = /^[ \t]*#[ \t]*pragma[ \t]+D[ \t]+depends_on[ \t]+library[ \t]+(\S+)/gm;

/** Of files that depend on each other, one comes first all the same, and is refused for what it lacks. */
export function inOrderOfDependence(files: LibraryFiles): string[] {
  const order: string[] = [];
  const seen = new Set<string>();
  const visit = (name: string) => {
    const file = files.get(name);
    if (!file || seen.has(name)) return;
    seen.add(name);
    for (const [, other] of decode(file.text).matchAll(DEPENDENCY)) visit(other);
    order.push(name);
  };
  for (const name of files.keys()) visit(name);
  return order;
}
