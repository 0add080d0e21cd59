/** The subroutines on path names. They look only at the text, never at the file system. */

import { FAILED } from '../scratch.js';
import type { Workspace } from '../workspace.js';
import { code, stringArgument } from './text.js';

const SLASH = code('/');
const DOT = code('.');

export function basename(workspace: Workspace, to: number): void {
  const { bytes } = workspace;
  const path = stringArgument(workspace, 0);
  if (path === FAILED) return;
  const end = beforeSlashes(bytes, path, path + workspace.copies.lengthOf(path));
  givePart(workspace, path, beforeName(bytes, path, end), end, to);
}

export function dirname(workspace: Workspace, to: number): void {
  const { bytes } = workspace;
  const path = stringArgument(workspace, 0);
  if (path === FAILED) return;
  const nameEnd = beforeSlashes(bytes, path, path + workspace.copies.lengthOf(path));
  givePart(workspace, path, path, beforeSlashes(bytes, path, beforeName(bytes, path, nameEnd)), to);
}

/** Takes out each "//", "/./" and "/name/../". */
export function cleanpath(workspace: Workspace, to: number): void {
  const { bytes, text } = workspace;
  const path = stringArgument(workspace, 0);
  if (path === FAILED || !text.begin()) return;
  const limit = path + workspace.copies.lengthOf(path);
  if (bytes[path] === SLASH) text.put(SLASH);

  for (let start = path, end = path; start < limit; start = ++end) {
    while (end < limit && bytes[end] !== SLASH) end++;
    const dots = dotsIn(bytes, start, end);
    if (start === end || (dots === 1 && start > path && end < limit)) continue;
    if (dots === 2 && goUp(workspace)) continue;
    text.putRange(start, Math.min(end + 1, limit));
  }
  if (text.end === text.start && limit > path) text.put(DOT);
  text.finish(to);
}

/** Takes back the last name written. Returns false if there is none to take back, so that ".." must stay. */
function goUp({ bytes, text }: Workspace): boolean {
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
function givePart({ bytes, text }: Workspace, path: number, start: number, end: number, to: number): void {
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
