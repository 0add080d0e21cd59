/**
 * How each kind of Value is written into a record or an aggregation's key. All are whole words.
 *
 *   integer       | low |, or | low | high |         sym      | low | high |
 *   string        | bytes, NUL unless full, padding | usym     | pid | program | low | high |
 *   bytes         | bytes, padding |                 stack    | count | low | high | ...
 *                                                    ustack   | pid | program | count | low | high | ...
 *
 * In a record each field starts at a fixed offset. In a key each follows straight on from the one before.
 */
import { setNumber, setPair } from '../dif/int64.js';
import type { Executable } from '../dif/vm.js';
import { Need } from './access.js';
import { FAILED } from './scratch.js';
import type { Workspace } from './workspace.js';

/** Evaluates a value and writes it at an offset in the tracing space. Returns the offset after it, or FAILED. */
export type FieldWriter = (workspace: Workspace, to: number) => number;

export function pairWriter(code: Executable): FieldWriter {
  return (workspace, to) => writePair(workspace, code, to);
}

export function wordWriter(code: Executable, mask: number): FieldWriter {
  return (workspace, to) => {
    const result = workspace.evaluate(code);
    if (result === FAILED) return FAILED;
    workspace.words[to >> 2] = workspace.words[result] & mask;
    return to + 4;
  };
}

export function stringWriter(code: Executable, size: number): FieldWriter {
  return (workspace, to) => {
    const { words, copies } = workspace;
    const result = workspace.evaluate(code);
    if (result === FAILED) return FAILED;
    return copies.putString(words[result], words[result + 1], to, size);
  };
}

export function bytesWriter(code: Executable, size: number): FieldWriter {
  return (workspace, to) => {
    const { words, copies } = workspace;
    const result = workspace.evaluate(code);
    if (result === FAILED || !copies.copyBytes(words[result], words[result + 1], false, to, size)) return FAILED;
    return copies.padToWord(to + size);
  };
}

export function userSymbolWriter(code: Executable): FieldWriter {
  return (workspace, to) => {
    const end = writePair(workspace, code, writeProcess(workspace, to));
    return end !== FAILED && workspace.may(Need.Process) ? end : FAILED;
  };
}

export function stackWriter(limit: number, user: boolean): FieldWriter {
  return (workspace, to) => {
    const { words, frames } = workspace;
    workspace.action++;
    if (!workspace.may(user ? Need.Process : Need.Kernel)) return FAILED;
    const at = (user ? writeProcess(workspace, to) : to) >> 2;
    const count = workspace.walkStack(user, limit);
    words[at] = count;
    for (let index = 0; index < count; index++) setNumber(words, at + 1 + 2 * index, frames[index]);
    return 4 * (at + 1 + 2 * count);
  };
}

function writePair(workspace: Workspace, code: Executable, to: number): number {
  const { words } = workspace;
  const result = workspace.evaluate(code);
  if (result === FAILED) return FAILED;
  setPair(words, to >> 2, words[result], words[result + 1]);
  return to + 8;
}

function writeProcess({ words, context }: Workspace, to: number): number {
  setPair(words, to >> 2, context.pid(), context.program());
  return to + 8;
}
