// The programs that the measures run, and the ways to run them.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { bootInspectable, labOf } from '../../../dist/bundle/internal.js';
import { compile } from '../../support/compile.js';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));

/** Static, with glibc, and built with -O2. */
export const guestProgram = (arch, name) => compile(arch, path(`../programs/${name}.c`));

export const HOST = process.arch === 'arm64' ? 'aarch64' : 'x86_64';
export const hostProgram = (name) => guestProgram(HOST, name);

/** The words of a command line of dtlab, as it is packaged. */
export function dtlab(command, { arch, engine }, ...args) {
  return [
    process.execPath,
    path('../../../dist/bundle/dtlab.js'),
    command,
    '--arch',
    arch,
    '--engine',
    engine,
    ...args,
  ];
}

/** A guest that has some of the programs in /bin, on the bundled code that users run. */
export async function bootWith({ arch, engine, cpus }, ...names) {
  const add = names.map((name) => `${guestProgram(arch, name)}:/bin/${name}`);
  const system = await bootInspectable({ arch, engine, cpus, add });
  return Object.assign(labOf(system), { machine: system.guest.machine });
}

const scratch = mkdtempSync(join(tmpdir(), 'dtlab-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

/** A new folder, which is removed when the process ends. */
export const scratchFolder = () => mkdtempSync(join(scratch, 'part-'));
