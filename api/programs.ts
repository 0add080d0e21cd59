/** Gets the programs that a user is about to run into the guest, and finds what is wrong with them before it boots. */
import { existsSync } from 'node:fs';
import type { Architecture } from '../images/architecture.js';
import { checkProgram } from '../images/elf/program.js';
import { type Entry, findEntry, mergeEntries, resolvePath } from '../images/entries.js';
import { readHostFile } from '../images/host.js';

/** The PATH that `init` searches. */
const GUEST_PATH = ['/bin', '/sbin', '/usr/bin', '/usr/local/bin'];

/** A path that the guest lacks and the host has is copied to the same path in the guest, whose "." is "/". */
export function withPrograms(
  root: readonly Entry[],
  programs: readonly string[],
  architecture: Architecture,
): readonly Entry[] {
  let entries = root;
  for (const program of programs) {
    const isPath = program.includes('/');
    const places = isPath ? [program] : GUEST_PATH.map((folder) => `${folder}/${program}`);
    const found = places.map((place) => findEntry(entries, place)).find((entry) => entry !== undefined);
    if (found?.type === 'file') checkProgram(found.data, architecture, program);
    if (found || !isPath || !existsSync(program)) continue;

    const data = readHostFile(program);
    checkProgram(data, architecture, program);
    entries = mergeEntries(entries, [{ type: 'file', path: resolvePath(entries, program), mode: 0o755, data }]);
  }
  return entries;
}
