/**
 * The lock queries. They read a lock with guarded loads and never take it, so any pointer is safe.
 *
 * The members come from the kernel's own types. A `struct spinlock` has the same `owner` and `adaptive` as a
 * `struct mutex`, so the mutex queries serve both. In a kernel without the member, a query is an illegal operation.
 */
import { setPair, toSigned } from '../../dif/int64.js';
import { Fault } from '../../dif/numbers.js';
import type { KernelTypes } from '../../target.js';
import type { Machine } from '../workspace.js';

type Member = { readonly offset: number; readonly size: number } | undefined;

export interface LockLayout {
  readonly mutexOwner: Member;
  readonly mutexAdaptive: Member;
  readonly writer: Member;
  readonly readers: Member;
  readonly waitingWriters: Member;
}

/** Not for probe context. */
export function findLocks({ types }: KernelTypes): LockLayout {
  const sizeOf = (index: number): number => {
    const type = types[index];
    if (type.kind === 'typedef' || type.kind === 'qualified') return sizeOf(type.to);
    return 'size' in type ? type.size : 8;
  };
  const find = (struct: string, name: string): Member => {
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

/** Whether any thread holds it. */
export function mutex_owned(machine: Machine, to: number): void {
  answer(machine, to, isSet(machine, machine.tracing.locks.mutexOwner));
}

export function mutex_owner(machine: Machine, to: number): void {
  const { value } = machine.loads;
  if (read(machine, machine.tracing.locks.mutexOwner)) setPair(machine.words, to, value[0], value[1]);
}

export function mutex_type_adaptive(machine: Machine, to: number): void {
  answer(machine, to, isSet(machine, machine.tracing.locks.mutexAdaptive));
}

export function mutex_type_spin(machine: Machine, to: number): void {
  answer(machine, to, !isSet(machine, machine.tracing.locks.mutexAdaptive));
}

export function rw_read_held(machine: Machine, to: number): void {
  answer(machine, to, isSet(machine, machine.tracing.locks.readers));
}

/** Whether the running thread is the writer. */
export function rw_write_held(machine: Machine, to: number): void {
  const { value } = machine.loads;
  const loaded = read(machine, machine.tracing.locks.writer);
  answer(machine, to, loaded && toSigned(value[0], value[1]) === machine.context.thread());
}

/** Whether a writer holds it or wants it. */
export function rw_iswriter(machine: Machine, to: number): void {
  const { writer, waitingWriters } = machine.tracing.locks;
  answer(machine, to, isSet(machine, writer) || isSet(machine, waitingWriters));
}

/** Loads a member of the lock that the argument points to. */
function read({ tuples, loads, fault }: Machine, member: Member): boolean {
  if (!member || fault.raised) return fault.raise(Fault.IllegalOperation);
  const low = (tuples.low(0) + member.offset) | 0;
  const carry = low >>> 0 < member.offset ? 1 : 0;
  return loads.load(low, (tuples.high(0) + carry) | 0, member.size, false);
}

function isSet(machine: Machine, member: Member): boolean {
  return read(machine, member) && (machine.loads.value[0] | machine.loads.value[1]) !== 0;
}

function answer({ words }: Machine, to: number, truth: boolean): void {
  setPair(words, to, truth ? 1 : 0, 0);
}
