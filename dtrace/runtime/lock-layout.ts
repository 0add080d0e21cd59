/** Finds, in the kernel's own types, the members that D's lock queries read. */

import type { LockLayout, LockMember } from '../probe-context/tracing.js';
import type { KernelTypes } from '../target.js';

export function findLocks({ types }: KernelTypes): LockLayout {
  const sizeOf = (index: number): number => {
    const type = types[index];
    if (type.kind === 'typedef' || type.kind === 'qualified') return sizeOf(type.to);
    return 'size' in type ? type.size : 8;
  };
  const find = (struct: string, name: string): LockMember => {
    const members = types.flatMap((type) => (type.kind === 'struct' && type.name === struct && type.members) || []);
    const member = members.find((candidate) => candidate.name === name);
    if (!member || ![1, 2, 4, 8].includes(sizeOf(member.type))) return undefined;
    return { offset: member.bitOffset >> 3, size: sizeOf(member.type) };
  };
  return {
    mutexOwner: find('mutex', 'owner'),
    mutexAdaptive: find('mutex', 'adaptive'),
    writer: find('rwlock', 'owner'),
    readers: find('rwlock', 'readers'),
    waitingWriters: find('rwlock', 'waiting_writers'),
  };
}
