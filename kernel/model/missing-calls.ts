/** The notes of kernel/proc/missing_call.c. */
import type { Guest } from './guest.js';

/** A line for each of the latest processes that failed after an ENOSYS. An older kernel keeps no notes. */
export function missingCalls({ layout, memory }: Guest): string[] {
  if (!layout.has('proc', 'missing_call')) return [];
  const field = layout.offsets('missing_call_note', 'pid', 'program', 'call');
  const text = (note: number, name: 'program' | 'call') =>
    memory.string(note + field[name], layout.length('missing_call_note', name)).replace(/\p{Cc}/gu, '?');
  return layout
    .elements('missing_call_notes', 'missing_call_note')
    .map((note) => ({ note, pid: memory.int(note + field.pid) }))
    .filter(({ pid }) => pid !== 0)
    .sort((a, b) => a.pid - b.pid)
    .map(
      ({ note, pid }) =>
        `${text(note, 'program')} (pid ${pid}) failed after the system call ${text(note, 'call')} gave ENOSYS: ` +
        "dtlab's kernel does not have it",
    );
}
