/** The subroutines on path names. They look only at the text, never at the file system. */
import type { Machine } from '../workspace.js';
import { FAILED } from '../scratch.js';
import { code, stringArgument } from './text.js';

const SLASH = code('/');
const DOT = code('.');

export function basename(machine: Machine, to: number): void {
  const { bytes } = machine;
  const path = stringArgument(machine, 0);
  if (path === FAILED) return;
  const end = beforeSlashes(bytes, path, path + machine.copies.lengthOf(path));
  givePart(machine, path, beforeName(bytes, path, end), end, to);
}

export function dirname(machine: Machine, to: number): void {
  const { bytes } = machine;
  const path = stringArgument(machine, 0);
  if (path === FAILED) return;
  const nameEnd = beforeSlashes(bytes, path, path + machine.copies.lengthOf(path));
  givePart(machine, path, path, beforeSlashes(bytes, path, beforeName(bytes, path, nameEnd)), to);
}

/** Takes out each "//", "/./" and "/name/../". */
export function cleanpath(machine: Machine, to: number): void {
  const { bytes, text } = machine;
  const path = stringArgument(machine, 0);
  if (path === FAILED || !text.begin()) return;
  const limit = path + machine.copies.lengthOf(path);
  if (bytes[path] === SLASH) text.put(SLASH);

  for (let start = path, end = path; start < limit; start = ++end) {
    while (end < limit && bytes[end] !== SLASH) end++;
    const dots = dotsIn(bytes, start, end);
    if (start === end || (dots === 1 && start > path && end < limit)) continue;
    if (dots === 2 && goUp(machine)) continue;
    text.putRange(start, Math.min(end + 1, limit));
  }
  if (text.end === text.start && limit > path) text.put(DOT);
  text.finish(to);
}

/** Takes back the last name written. Returns false if there is none to take back, so that ".." must stay. */
function goUp({ bytes, text }: Machine): boolean {
  if (text.end === text.start) return false;
  const end = text.end - 1;
  const isRoot = end === text.start;
  if (isRoot) return true;
  const start = beforeName(bytes, text.start, end);
  if (dotsIn(bytes, start, end) !== 0) return false;
  text.end = start;
  return true;
}

/** 1 for ".", 2 for "..", and otherwise 0. */
function dotsIn(bytes: Uint8Array, start: number, end: number): number {
  const length = end - start;
  return length >= 1 && length <= 2 && bytes[start] === DOT && bytes[end - 1] === DOT ? length : 0;
}

/** An empty part stands for the root of an absolute path, and otherwise for ".". */
function givePart({ bytes, text }: Machine, path: number, start: number, end: number, to: number): void {
  if (!text.begin()) return;
  if (start < end) text.putRange(start, end);
  else text.put(bytes[path] === SLASH ? SLASH : DOT);
  text.finish(to);
}

function beforeSlashes(bytes: Uint8Array, start: number, end: number): number {
  let at = end;
  while (at > start && bytes[at - 1] === SLASH) at--;
  return at;
}

function beforeName(bytes: Uint8Array, start: number, end: number): number {
  let at = end;
  while (at > start && bytes[at - 1] !== SLASH) at--;
  return at;
}
