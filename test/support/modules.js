// Programs and libraries that are built as a user would build them: dynamically linked, in a folder of their own.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { compilerFor, lacks } from './compile.js';
import { ROOT, scratchFolder } from './guests.js';
import { SDT_HEADERS } from './programs.js';

export const MODULE_SOURCES = join(ROOT, 'test/guest/modules');

/** tap's options for a test that builds plugin.c. */
export const needsPlugin = (arch) => ({ skip: lacks(compilerFor(arch)) || (!SDT_HEADERS && 'needs <sys/sdt.h>') });

export function workshop(t, arch) {
  const folder = scratchFolder(t);
  const run = (tool, ...args) => execFileSync(`${arch}-linux-gnu-${tool}`, args, { cwd: folder, encoding: 'utf8' });
  const build = (name, source, ...flags) => {
    run('gcc', '-O2', '-o', name, join(MODULE_SOURCES, source), ...flags);
    return join(folder, name);
  };
  const plugin = (name, ...flags) =>
    build(name, 'plugin.c', '-shared', '-fPIC', '-fasynchronous-unwind-tables', '-idirafter', SDT_HEADERS, ...flags);
  return { folder, run, build, plugin };
}
