/**
 * The types of probes' arguments, for which <sys/sdt.h>'s notes have no room. `dtrace -h` and `-G` each leave a note of
 * dtlab's own for every probe, so that either is enough. It holds NUL-terminated strings:
 *
 *     the provider, the probe's name, and then for each element of args[]
 *     the operand's number, its type, that type without typedefs, and the type that it is translated to or ""
 */
import type { DeclaredProbe, ProbeArgument } from '../../dtrace/probe.js';
import type { Elf } from '../../images/elf/elf.js';
import { unlessDamaged } from '../../images/error.js';

export const TYPE_NOTE = { section: '.note.dtlab', owner: 'dtlab', version: 1 } as const;

export function typeNoteStrings(probe: DeclaredProbe): string[] {
  const each = probe.arguments.flatMap(({ from, native, plain = '', translated = '' }) => [
    `${from}`,
    native,
    plain,
    translated,
  ]);
  return [probe.provider, probe.name, ...each];
}

/** By "provider:name". */
export function readTypeNotes(elf: Elf): Map<string, ProbeArgument[]> {
  const read = () =>
    elf.notes
      .filter(({ owner, type }) => owner === TYPE_NOTE.owner && type === TYPE_NOTE.version)
      .map(({ description }) => {
        const note = elf.cursor(description, 'notes of argument types');
        const key = `${note.string()}:${note.string()}`;
        const typed: ProbeArgument[] = [];
        while (!note.atEnd) {
          const [from, native, plain, translated] = [note.string(), note.string(), note.string(), note.string()];
          if (!/^\d{1,3}$/.test(from)) throw note.damaged('an operand has no number');
          typed.push({ from: Number(from), native, plain, translated: translated || undefined });
        }
        return [key, typed] as const;
      });
  return new Map(unlessDamaged(read, []));
}
