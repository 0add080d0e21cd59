/** Loading and storing a script's variables by name. `to` and `from` are registers. */
import { setPair } from '../dif/int64.js';
import { Pushed } from '../dif/tuples.js';
import { Scope } from '../dif/vm.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import { NONE } from './key-table.js';
import { FAILED } from './scratch.js';
import type { Variable } from './variables.js';
import type { Workspace } from './workspace.js';

/** The variable's serial number and the thread's key. */
const KEY_PREFIX = 8;

export function loadVariable(workspace: Workspace, variable: Variable, to: number): void {
  const { words } = workspace;
  const offset = variable.dynamic ? locate(workspace, variable, Access.Find) : staticOffset(workspace, variable);
  if (offset === FAILED) setPair(words, to, 0, 0);
  else if (variable.kind === 'scalar') setPair(words, to, words[offset >> 2], words[(offset >> 2) + 1]);
  else setPair(words, to, offset, TRACING_SPACE_HIGH);
}

export function storeVariable(workspace: Workspace, variable: Variable, from: number): void {
  const low = workspace.words[from];
  const high = workspace.words[from + 1];
  const zero = (low | high) === 0;
  if (zero && variable.dynamic) {
    locate(workspace, variable, Access.Free);
  } else if (variable.kind === 'scalar') {
    const offset = placeFor(workspace, variable);
    if (offset !== FAILED) setPair(workspace.words, offset >> 2, low, high);
  } else if (zero) {
    const offset = staticOffset(workspace, variable);
    workspace.bytes.fill(0, offset, offset + variable.size);
  } else {
    storeByReference(workspace, variable, low, high);
  }
}

/** The value is brought in before the variable is touched, so a fault half-way leaves the variable as it was. */
function storeByReference(workspace: Workspace, variable: Variable, low: number, high: number): void {
  const { copies, scratch, bytes } = workspace;
  const mark = scratch.next;
  const isString = variable.kind === 'string';
  const source = isString ? copies.localString(low, high) : copies.localBytes(low, high, variable.size);
  if (source === FAILED) return;
  const offset = placeFor(workspace, variable);
  if (offset !== FAILED) {
    // A variable that is smaller than `strsize`, which has been raised since, must always have its terminator.
    const room = variable.size < workspace.strsize ? variable.size - 1 : variable.size;
    const size = isString ? Math.min(copies.lengthOf(source), room) : variable.size;
    bytes.copyWithin(offset, source, source + size);
    if (size < variable.size) bytes[offset + size] = 0;
  }
  scratch.next = mark;
}

function placeFor(workspace: Workspace, variable: Variable): number {
  return variable.dynamic ? locate(workspace, variable, Access.Create) : staticOffset(workspace, variable);
}

function staticOffset(workspace: Workspace, variable: Variable): number {
  return variable.offset + workspace.cpuNumber * variable.stride;
}

enum Access {
  Find,
  Create,
  Free,
}

/** Returns the offset of a dynamic variable's value, or FAILED if it is unset, or was dropped, or a key faulted. */
function locate(workspace: Workspace, variable: Variable, access: Access): number {
  const { scratch } = workspace;
  const { dynamic } = workspace.variables;
  const keyCount = variable.associative ? workspace.tuples.count : 0;
  let capacity = KEY_PREFIX;
  for (let index = 0; index < keyCount; index++) capacity += keyCapacity(workspace, index);

  const mark = scratch.next;
  const start = scratch.allocate(capacity);
  if (start === FAILED) return FAILED;
  const key = start >> 2;
  setPair(workspace.words, key, variable.serial, variable.scope === Scope.Thread ? workspace.context.threadKey() : 0);
  let end = start + KEY_PREFIX;
  for (let index = 0; index < keyCount && end !== FAILED; index++) end = appendKey(workspace, index, end);
  scratch.next = mark;
  if (end === FAILED) return FAILED;

  const length = (end - start) >> 2;
  let chunk = dynamic.find(key, length);
  if (chunk === NONE && access === Access.Create) chunk = dynamic.add(key, length, capacity, variable.size);
  if (chunk === NONE) return FAILED;
  if (access !== Access.Free) return dynamic.offsetOf(chunk);
  dynamic.free(chunk);
  return FAILED;
}

/** The most bytes that a key on the tuple stack can need, in whole words. */
function keyCapacity(workspace: Workspace, index: number): number {
  return workspace.tuples.kinds[index] === Pushed.Value ? 8 : 4 * Math.ceil(keySize(workspace, index) / 4);
}

function keySize({ tuples, strsize }: Workspace, index: number): number {
  const size = tuples.sizes[index];
  return size === 0 && tuples.kinds[index] === Pushed.String ? strsize : size;
}

/** Returns the offset after it, or FAILED. */
function appendKey(workspace: Workspace, index: number, to: number): number {
  const { tuples, copies } = workspace;
  const low = tuples.low(index);
  const high = tuples.high(index);
  if (tuples.kinds[index] === Pushed.Value) {
    setPair(workspace.words, to >> 2, low, high);
    return to + 8;
  }
  const size = keySize(workspace, index) | 0;
  if (tuples.kinds[index] === Pushed.Bytes) {
    return copies.copyBytes(low, high, false, to, size) ? copies.padToWord(to + size) : FAILED;
  }
  if ((low | high) === 0) {
    workspace.words[to >> 2] = 0;
    return to + 4;
  }
  return copies.putString(low, high, to, size);
}
