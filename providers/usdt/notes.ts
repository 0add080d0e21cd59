/**
 * The probes that <sys/sdt.h> leaves in a program. Each is a nop, and a note that holds:
 *
 *     the nop's address, the address of .stapsdt.base, the address of the semaphore or 0     8 bytes each
 *     the provider, the probe's name, and where its arguments are                            NUL-terminated
 */
import type { Address } from '../../emulator/cpu.js';
import type { Elf } from '../../images/elf/elf.js';
import { unlessDamaged } from '../../images/error.js';

const OWNER = 'stapsdt';
const VERSION = 3;

export interface ProbeNote {
  readonly address: Address;
  readonly semaphore: Address | undefined;
  readonly provider: string;
  readonly name: string;
  readonly operands: string;
}

/** There are none if they are damaged: one bad file must not spoil a description that covers every process. */
export function readProbeNotes(elf: Elf, bias: number): ProbeNote[] {
  const read = () =>
    elf.notes
      .filter(({ owner, type }) => owner === OWNER && type === VERSION)
      .map(({ description }) => readNote(elf, bias, description));
  return unlessDamaged(read, []);
}

function readNote(elf: Elf, bias: number, bytes: Uint8Array): ProbeNote {
  const note = elf.cursor(bytes, 'probe notes');
  const [address, base, semaphore] = [note.s64(), note.s64(), note.s64()];
  const [provider, name, operands] = [note.string(), note.string(), note.string()];
  // A tool that moves a linked program does not update the notes, but it does move this section.
  const moved = bias + (elf.section('.stapsdt.base')?.address ?? base) - base;
  return {
    address: address + moved,
    semaphore: semaphore === 0 ? undefined : semaphore + moved,
    provider,
    name: name.replaceAll('__', '-'),
    operands,
  };
}
