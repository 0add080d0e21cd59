/**
 * The lock queries. They read a lock with guarded loads and never take it, so any pointer is safe.
 *
 * The members come from the kernel's own types. A `struct spinlock` has the same `owner` and `adaptive` as a
 * `struct mutex`, so the mutex queries serve both. In a kernel without the member, a query is an illegal operation.
 */
import { setPair, toSigned } from '../../dif/int64.js';
import { Fault } from '../../dif/numbers.js';
import type { LockMember } from '../tracing.js';
import type { Workspace } from '../workspace.js';

/** Whether any thread holds it. */
export function mutex_owned(workspace: Workspace, to: number): void {
  answer(workspace, to, isSet(workspace, workspace.tracing.locks.mutexOwner));
}

export function mutex_owner(workspace: Workspace, to: number): void {
  const { value } = workspace.loads;
  if (read(workspace, workspace.tracing.locks.mutexOwner)) setPair(workspace.words, to, value[0], value[1]);
}

export function mutex_type_adaptive(workspace: Workspace, to: number): void {
  answer(workspace, to, isSet(workspace, workspace.tracing.locks.mutexAdaptive));
}

export function mutex_type_spin(workspace: Workspace, to: number): void {
  answer(workspace, to, !isSet(workspace, workspace.tracing.locks.mutexAdaptive));
}

export function rw_read_held(workspace: Workspace, to: number): void {
  answer(workspace, to, isSet(workspace, workspace.tracing.locks.readers));
}

/** Whether the running thread is the writer. */
export function rw_write_held(workspace: Workspace, to: number): void {
  const { value } = workspace.loads;
  const loaded = read(workspace, workspace.tracing.locks.writer);
  answer(workspace, to, loaded && toSigned(value[0], value[1]) === workspace.context.thread());
}

/** Whether a writer holds it or wants it. */
export function rw_iswriter(workspace: Workspace, to: number): void {
  const { writer, waitingWriters } = workspace.tracing.locks;
  answer(workspace, to, isSet(workspace, writer) || isSet(workspace, waitingWriters));
}

/** Loads a member of the lock that the argument points to. */
function read({ tuples, loads, fault }: Workspace, member: LockMember): boolean {
  if (!member || fault.raised) return fault.raise(Fault.IllegalOperation);
  const low = (tuples.low(0) + member.offset) | 0;
  const carry = low >>> 0 < member.offset ? 1 : 0;
  return loads.load(low, (tuples.high(0) + carry) | 0, member.size, false);
}

function isSet(workspace: Workspace, member: LockMember): boolean {
  return read(workspace, member) && (workspace.loads.value[0] | workspace.loads.value[1]) !== 0;
}

function answer({ words }: Workspace, to: number, truth: boolean): void {
  setPair(words, to, truth ? 1 : 0, 0);
}
