import { ARCHITECTURES, type Architecture, machineName } from '../architecture.js';
import { ImageError } from '../error.js';
import { readLinking } from './dynamic.js';
import { Elf, FileType, isElf, isElf32 } from './elf.js';

/** The start of a file, a character for each byte. */
function opening(bytes: Uint8Array): string {
  return String.fromCharCode(...bytes.subarray(0, 256));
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
  const { interpreter, isPie, soname } = readLinking(elf);
  if (elf.type === FileType.SHARED && !isPie && !interpreter && !soname?.startsWith('ld-')) {
    throw refuse('is a shared library, not an executable', `link it into a program with ${build}`);
  }
  if ((elf.type !== FileType.EXECUTABLE && elf.type !== FileType.SHARED) || elf.loadable.length === 0) {
    throw refuse('is an ELF file, but not an executable', `build a program with ${build}`);
  }
  return elf;
}
