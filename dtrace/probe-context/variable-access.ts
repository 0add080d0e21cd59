/** Loading and storing a script's variables by name. `to` and `from` are registers. */
import { setPair } from '../dif/int64.js';
import { Pushed } from '../dif/tuples.js';
import { Scope } from '../dif/vm.js';
import { TRACING_SPACE_HIGH } from '../target.js';
import { NONE } from './key-table.js';
import type { Machine } from './workspace.js';
import { FAILED } from './scratch.js';
import type { Variable } from '../runtime/variable-layout.js';

/** The variable's serial number and the thread's key. */
const KEY_PREFIX = 8;

export function loadVariable(machine: Machine, variable: Variable, to: number): void {
  const { words } = machine;
  const offset = variable.dynamic ? locate(machine, variable, Access.Find) : staticOffset(machine, variable);
  if (offset === FAILED) setPair(words, to, 0, 0);
  else if (variable.kind === 'scalar') setPair(words, to, words[offset >> 2], words[(offset >> 2) + 1]);
  else setPair(words, to, offset, TRACING_SPACE_HIGH);
}

export function storeVariable(machine: Machine, variable: Variable, from: number): void {
  const low = machine.words[from];
  const high = machine.words[from + 1];
  const zero = (low | high) === 0;
  if (zero && variable.dynamic) {
    locate(machine, variable, Access.Free);
  } else if (variable.kind === 'scalar') {
    const offset = placeFor(machine, variable);
    if (offset !== FAILED) setPair(machine.words, offset >> 2, low, high);
  } else if (zero) {
    const offset = staticOffset(machine, variable);
    machine.bytes.fill(0, offset, offset + variable.size);
  } else {
    storeByReference(machine, variable, low, high);
  }
}

/** The value is brought in before the variable is touched, so a fault half-way leaves the variable as it was. */
function storeByReference(machine: Machine, variable: Variable, low: number, high: number): void {
  const { copies, scratch, bytes } = machine;
  const mark = scratch.next;
  const isString = variable.kind === 'string';
  const source = isString ? copies.localString(low, high) : copies.localBytes(low, high, variable.size);
  if (source === FAILED) return;
  const offset = placeFor(machine, variable);
  if (offset !== FAILED) {
    const size = isString ? Math.min(copies.lengthOf(source), variable.size - 1) : variable.size;
    bytes.copyWithin(offset, source, source + size);
    if (isString) bytes[offset + size] = 0;
  }
  scratch.next = mark;
}

function placeFor(machine: Machine, variable: Variable): number {
  return variable.dynamic ? locate(machine, variable, Access.Create) : staticOffset(machine, variable);
}

function staticOffset(machine: Machine, variable: Variable): number {
  return variable.offset + machine.cpuNumber * variable.stride;
}

enum Access {
  Find,
  Create,
  Free,
}

/** Returns the offset of a dynamic variable's value, or FAILED if it is unset, or was dropped, or a key faulted. */
function locate(machine: Machine, variable: Variable, access: Access): number {
  const { scratch } = machine;
  const { dynamic } = machine.variables;
  const keyCount = variable.associative ? machine.tuples.count : 0;
  let capacity = KEY_PREFIX;
  for (let index = 0; index < keyCount; index++) capacity += keyCapacity(machine, index);

  const mark = scratch.next;
  const start = scratch.allocate(capacity);
  if (start === FAILED) return FAILED;
  const key = start >> 2;
  setPair(machine.words, key, variable.serial, variable.scope === Scope.Thread ? machine.context.threadKey() : 0);
  let end = start + KEY_PREFIX;
  for (let index = 0; index < keyCount && end !== FAILED; index++) end = appendKey(machine, index, end);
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
function keyCapacity(machine: Machine, index: number): number {
  return machine.tuples.kinds[index] === Pushed.Value ? 8 : 4 * Math.ceil(keySize(machine, index) / 4);
}

function keySize({ tuples, strsize }: Machine, index: number): number {
  const size = tuples.sizes[index];
  return size === 0 && tuples.kinds[index] === Pushed.String ? strsize : size;
}

/** Returns the offset after it, or FAILED. */
function appendKey(machine: Machine, index: number, to: number): number {
  const { tuples, copies } = machine;
  const low = tuples.low(index);
  const high = tuples.high(index);
  if (tuples.kinds[index] === Pushed.Value) {
    setPair(machine.words, to >> 2, low, high);
    return to + 8;
  }
  const size = keySize(machine, index) | 0;
  if (tuples.kinds[index] === Pushed.Bytes) {
    return copies.copyBytes(low, high, false, to, size) ? copies.padToWord(to + size) : FAILED;
  }
  if ((low | high) === 0) {
    machine.words[to >> 2] = 0;
    return to + 4;
  }
  const length = copies.copyString(low, high, false, to, size);
  return length === FAILED ? FAILED : copies.padToWord(to + length + 1);
}
