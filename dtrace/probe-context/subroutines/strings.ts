/** The string subroutines. A string is at most `strsize` bytes long, which bounds every loop here. */
import { addTo, setNumber, setPair } from '../../dif/int64.js';
import { Fault } from '../../dif/numbers.js';
import { FAILED } from '../scratch.js';
import type { Workspace } from '../workspace.js';
import { code, stringArgument } from './text.js';

const NOT_FOUND = -1;

export function strlen(workspace: Workspace, to: number): void {
  const string = stringArgument(workspace, 0);
  if (string !== FAILED) setPair(workspace.words, to, workspace.copies.lengthOf(string), 0);
}

export function strjoin(workspace: Workspace, to: number): void {
  const { copies, text } = workspace;
  const first = stringArgument(workspace, 0);
  const second = stringArgument(workspace, 1);
  if (second === FAILED || !text.begin()) return;
  const firstLength = copies.lengthOf(first);
  const secondLength = copies.lengthOf(second);
  if (firstLength + secondLength > workspace.strsize) {
    workspace.fault.raise(Fault.NoScratch);
    return;
  }
  text.putRange(first, first + firstLength);
  text.putRange(second, second + secondLength);
  text.finish(to);
}

/** As in Perl, a negative start counts from the end, and a negative length leaves that many off the end. */
export function substr(workspace: Workspace, to: number): void {
  const { tuples } = workspace;
  const string = stringArgument(workspace, 0);
  if (string === FAILED) return;
  const length = workspace.copies.lengthOf(string);
  const start = tuples.signed(1) + (tuples.signed(1) < 0 ? length : 0);
  const count = tuples.signed(2);
  const end = tuples.count < 3 ? length : count + (count < 0 ? length : start);
  workspace.text.give(string + clamp(start, length), string + clamp(end, length), to);
}

export const toupper = (workspace: Workspace, to: number) => changeCase(workspace, code('a'), code('A'), to);
export const tolower = (workspace: Workspace, to: number) => changeCase(workspace, code('A'), code('a'), to);

function changeCase(workspace: Workspace, oldA: number, newA: number, to: number): void {
  const { bytes, text } = workspace;
  const string = stringArgument(workspace, 0);
  if (string === FAILED || !text.begin()) return;
  const end = string + workspace.copies.lengthOf(string);
  for (let at = string; at < end; at++) {
    const letter = bytes[at] - oldA;
    text.put(letter >= 0 && letter < 26 ? newA + letter : bytes[at]);
  }
  text.finish(to);
}

export const strchr = (workspace: Workspace, to: number) => findCharacter(workspace, false, to);
export const strrchr = (workspace: Workspace, to: number) => findCharacter(workspace, true, to);

function findCharacter(workspace: Workspace, last: boolean, to: number): void {
  const string = stringArgument(workspace, 0);
  if (string === FAILED) return;
  const length = workspace.copies.lengthOf(string);
  const wanted = workspace.tuples.low(1) & 0xff;
  let found = wanted === 0 ? length : NOT_FOUND;
  for (let index = 0; index < length && (last || found === NOT_FOUND); index++) {
    if (workspace.bytes[string + index] === wanted) found = index;
  }
  pointInto(workspace, found, to);
}

export function strstr(workspace: Workspace, to: number): void {
  pointInto(workspace, search(workspace, 0, 1), to);
}

export function index(workspace: Workspace, to: number): void {
  setNumber(workspace.words, to, search(workspace, workspace.tuples.signed(2), 1));
}

export function rindex(workspace: Workspace, to: number): void {
  const { tuples } = workspace;
  setNumber(workspace.words, to, search(workspace, tuples.count > 2 ? tuples.signed(2) : workspace.strsize, -1));
}

/** Looks for the second argument in the first, going forwards or backwards from a position. */
function search(workspace: Workspace, position: number, direction: 1 | -1): number {
  const { bytes, copies } = workspace;
  const string = stringArgument(workspace, 0);
  const wanted = stringArgument(workspace, 1);
  if (wanted === FAILED) return NOT_FOUND;
  const length = copies.lengthOf(string);
  const wantedLength = copies.lengthOf(wanted);
  if (wantedLength === 0) return clamp(position, length);
  if (direction < 0 && position < 0) return NOT_FOUND;

  for (let at = clamp(position, length); at >= 0 && at <= length; at += direction) {
    if (at + wantedLength > length) continue;
    let same = 0;
    while (same < wantedLength && bytes[string + at + same] === bytes[wanted + same]) same++;
    if (same === wantedLength) return at;
  }
  return NOT_FOUND;
}

/** The result points into the first argument itself, not into a copy of it. */
function pointInto({ words, tuples }: Workspace, found: number, to: number): void {
  if (found === NOT_FOUND) {
    setPair(words, to, 0, 0);
    return;
  }
  setPair(words, to, tuples.low(0), tuples.high(0));
  addTo(words, to, found, 0);
}

/** A null string goes on with the one before, which may have been given in an earlier clause of the same firing. */
export function strtok(workspace: Workspace, to: number): void {
  const { bytes, tuples, text } = workspace;
  if ((tuples.low(0) | tuples.high(0)) !== 0) {
    if (!text.begin()) return;
    if (workspace.copies.copyString(tuples.low(0), tuples.high(0), false, text.start, workspace.strsize) === FAILED)
      return;
    workspace.scratch.keep();
    workspace.nextToken = text.start;
  } else if (workspace.nextToken === FAILED) {
    workspace.fault.raise(Fault.BadAddress);
  }
  const delimiters = stringArgument(workspace, 1);
  if (delimiters === FAILED) return;

  const count = workspace.copies.lengthOf(delimiters);
  const limit = workspace.nextToken + workspace.copies.lengthOf(workspace.nextToken);
  let start = workspace.nextToken;
  while (start < limit && contains(bytes, delimiters, count, bytes[start])) start++;
  let end = start;
  while (end < limit && !contains(bytes, delimiters, count, bytes[end])) end++;
  workspace.nextToken = end;
  if (start === end) setPair(workspace.words, to, 0, 0);
  else text.give(start, end, to);
}

function contains(bytes: Uint8Array, start: number, count: number, byte: number): boolean {
  for (let at = start; at < start + count; at++) {
    if (bytes[at] === byte) return true;
  }
  return false;
}

function clamp(position: number, length: number): number {
  return Math.max(0, Math.min(position, length)) | 0;
}
