import { ARCHITECTURES, type Architecture, machineName } from '../architecture.js';
import { ImageError } from '../error.js';
import { Elf, FileType, isElf, isElf32, SegmentType } from './elf.js';

/** The start of a file, a character for each byte. */
function opening(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 256));
}

const DYNAMIC_ENTRY_SIZE = 16;
const DT_FLAGS_1 = 0x6ffffffb;
const DF_1_PIE = 0x08000000;

/** What `gcc -static-pie` makes has the type of a shared library. A flag in its dynamic segment tells them apart. */
function isPositionIndependentProgram(elf: Elf): boolean {
  const bytes = elf.segments.find(({ type }) => type === SegmentType.DYNAMIC)?.bytes ?? new Uint8Array(0);
  const entries = elf.cursor(bytes, 'dynamic segment');
  for (let at = 0; at + DYNAMIC_ENTRY_SIZE <= bytes.length; at += DYNAMIC_ENTRY_SIZE) {
    if (entries.seek(at).s64() === DT_FLAGS_1) return (entries.s64() & DF_1_PIE) !== 0;
  }
  return false;
}

/**
 * Throws an ImageError with the cause and the cure unless a guest can execute the file. The kernel would refuse it too,
 * but could say no more than ENOEXEC. Returns the program, or undefined for a script that starts with `#!`.
 */
export function checkProgram(bytes: Uint8Array, guest: Architecture, name: string): Elf | undefined {
  const build = `"${ARCHITECTURES[guest].compiler} -static"`;
  const refuse = (cause: string, cure: string) => new ImageError(`${name} ${cause}; ${cure}`);

  const start = opening(bytes);
  if (/^#![^\n]*\r/.test(start)) throw refuse('has Windows line ends', 'save it with Unix ones (LF)');
  if (start.startsWith('\xef\xbb\xbf#!')) throw refuse('has a byte-order mark before "#!"', 'save it without one');
  if (start.startsWith('#!')) return undefined;
  if (!isElf(bytes)) {
    throw refuse('is not an executable', `build a program with ${build}, or start a script with "#!/bin/sh"`);
  }
  if (isElf32(bytes)) throw refuse('is a 32-bit program', `build it for 64 bits with ${build}`);

  const elf = new Elf(bytes, name);
  if (elf.architecture !== guest) {
    const otherGuest = elf.architecture ? `use --arch ${elf.architecture}, or ` : '';
    const cause = `is built for ${machineName(elf.machine)}, but the guest is ${guest}`;
    throw refuse(cause, `${otherGuest}build it with ${build}`);
  }
  if (elf.type === FileType.RELOCATABLE) throw refuse('is an object file, not an executable', `link it with ${build}`);
  if (elf.segments.some(({ type }) => type === SegmentType.INTERPRETER)) {
    throw refuse('is dynamically linked, and the guest has no shared libraries', `link it with ${build}`);
  }
  if (elf.type === FileType.SHARED && !isPositionIndependentProgram(elf)) {
    throw refuse('is a shared library, not an executable', `link it into a program with ${build}`);
  }
  if ((elf.type !== FileType.EXECUTABLE && elf.type !== FileType.SHARED) || elf.loadable.length === 0) {
    throw refuse('is an ELF file, but not an executable', `build a program with ${build}`);
  }
  return elf;
}
