/** The subroutines that copy memory. The size of scratch memory bounds each, whatever size a script asks for. */
import { setPair, toBigInt } from '../../dif/int64.js';
import { TRACING_SPACE_HIGH } from '../../target.js';
import { FAILED } from '../scratch.js';
import type { Workspace } from '../workspace.js';
import { stringArgument } from './text.js';

export function allocateZeroed({ scratch, bytes, words }: Workspace, size: number, to: number): void {
  const start = scratch.allocate(size);
  if (start === FAILED) return;
  bytes.fill(0, start, start + size);
  setPair(words, to, start, TRACING_SPACE_HIGH);
}

/** alloca(size) */
export function alloca(workspace: Workspace, to: number): void {
  allocateZeroed(workspace, workspace.tuples.unsigned(0), to);
  if (!workspace.fault.raised) workspace.scratch.keep();
}

/** copyin(address, size) */
export function copyin({ tuples, scratch, copies, words }: Workspace, to: number): void {
  const size = tuples.unsigned(1);
  const copy = scratch.allocate(size);
  if (copy === FAILED || !copies.copyBytes(tuples.low(0), tuples.high(0), true, copy, size)) return;
  scratch.keep();
  setPair(words, to, copy, TRACING_SPACE_HIGH);
}

/** copyinstr(address [, most]) */
export function copyinstr({ tuples, scratch, copies, words, strsize }: Workspace, to: number): void {
  const most = tuples.count > 1 ? Math.min(tuples.unsigned(1), strsize) | 0 : strsize;
  const copy = scratch.allocate(strsize + 1);
  if (copy === FAILED || copies.copyString(tuples.low(0), tuples.high(0), true, copy, most) === FAILED) return;
  setPair(words, to, copy, TRACING_SPACE_HIGH);
}

/** copyinto(address, size, destination) */
export function copyinto(workspace: Workspace): void {
  copyToScratch(workspace, true, 2, workspace.tuples.unsigned(1));
}

/** bcopy(source, destination, size) */
export function bcopy(workspace: Workspace): void {
  copyToScratch(workspace, false, 1, workspace.tuples.unsigned(2));
}

function copyToScratch({ tuples, stores, copies }: Workspace, user: boolean, destination: number, size: number): void {
  if (!stores.permit(tuples.low(destination), tuples.high(destination), size, true)) return;
  copies.copyBytes(tuples.low(0), tuples.high(0), user, tuples.low(destination), size);
}

/** copyout(source, address, size), which is destructive. */
export function copyout(workspace: Workspace): void {
  const { tuples } = workspace;
  const size = tuples.unsigned(2);
  const source = workspace.copies.localBytes(tuples.low(0), tuples.high(0), size);
  if (source !== FAILED) storeToUser(workspace, source, size, false);
}

/** copyoutstr(string, address, most), which is destructive. */
export function copyoutstr(workspace: Workspace): void {
  const string = stringArgument(workspace, 0);
  if (string === FAILED) return;
  const withTerminator = workspace.copies.lengthOf(string) + 1;
  const most = workspace.tuples.unsigned(2);
  storeToUser(workspace, string, Math.min(withTerminator, most), withTerminator <= most);
}

function storeToUser(workspace: Workspace, source: number, size: number, terminated: boolean): void {
  const { tuples, loads, bytes, fault } = workspace;
  let low = tuples.low(1);
  let high = tuples.high(1);
  for (let index = 0; index < size && !fault.raised; index++) {
    const byte = terminated && index === size - 1 ? 0 : bytes[source + index];
    loads.storeUser(low, high, byte);
    low = (low + 1) | 0;
    if (low === 0) high = (high + 1) | 0;
  }
  workspace.cpu.observer?.({
    kind: 'store',
    address: toBigInt(tuples.low(1), tuples.high(1)),
    size,
    place: 'user',
    done: !fault.raised,
  });
}
