/**
 * json(document, selector), where the selector is like "a.b[2].c" or "a.b.2.c". It gives a string without its quotes,
 * any other value as it is written, and NULL for what is missing or malformed. Escapes are left as they are.
 *
 * It goes through the document once, and counts brackets instead of recursing, so no nesting can exhaust a stack.
 */
import { setPair } from '../../dif/int64.js';
import { FAILED } from '../scratch.js';
import type { Workspace } from '../workspace.js';
import { code, stringArgument } from './text.js';

const QUOTE = code('"');
const END = -1;

/** A place in a string. */
class Scanner {
  at = 0;
  private end = 0;
  bytes: Uint8Array = new Uint8Array(0);

  open(workspace: Workspace, string: number): void {
    this.bytes = workspace.bytes;
    this.at = string;
    this.end = string + workspace.copies.lengthOf(string);
  }

  peek(): number {
    return this.at < this.end ? this.bytes[this.at] : END;
  }

  isAtAny(characters: string): boolean {
    for (let index = 0; index < characters.length; index++) {
      if (this.peek() === characters.charCodeAt(index)) return true;
    }
    return false;
  }

  /** Passes any of the characters, and tells whether there was one. */
  skipAll(characters: string): boolean {
    const start = this.at;
    while (this.isAtAny(characters)) this.at++;
    return this.at > start;
  }

  /** Passes the text if it comes next. */
  take(text: string): boolean {
    const start = this.at;
    while (this.at - start < text.length && this.peek() === text.charCodeAt(this.at - start)) this.at++;
    if (this.at - start === text.length) return true;
    this.at = start;
    return false;
  }

  /** The same, with any white space around it. */
  takePunctuation(text: string): boolean {
    this.skipAll(SPACE);
    const taken = this.take(text);
    this.skipAll(SPACE);
    return taken;
  }
}

const SPACE = ' \t\r\n';
const DIGITS = '0123456789';

const document = new Scanner();
const selector = new Scanner();

export function json(workspace: Workspace, to: number): void {
  const documentText = stringArgument(workspace, 0);
  const selectorText = stringArgument(workspace, 1);
  if (selectorText === FAILED) return;
  document.open(workspace, documentText);
  selector.open(workspace, selectorText);

  let found: boolean;
  do {
    // It is the document that says whether a step is an index or a name.
    selector.take('[');
    found = document.takePunctuation('[') ? enterElement() : enterMember();
    selector.take(']');
    selector.take('.');
  } while (found && selector.peek() !== END);

  const start = document.at;
  const quotes = document.peek() === QUOTE ? 1 : 0;
  if (found && skipValue()) workspace.text.give(start + quotes, document.at - quotes, to);
  else setPair(workspace.words, to, 0, 0);
}

/** Moves to the value of the element whose index comes next in the selector. */
function enterElement(): boolean {
  if (!selector.isAtAny(DIGITS)) return false;
  let index = 0;
  for (; selector.isAtAny(DIGITS); selector.at++) index = 10 * index + selector.peek() - code('0');
  if (selector.peek() !== END && !selector.isAtAny('.[]')) return false;
  for (; index > 0; index--) {
    if (!skipValue() || !document.takePunctuation(',')) return false;
  }
  return true;
}

/** Moves to the value of the member whose name comes next in the selector. */
function enterMember(): boolean {
  const { bytes } = document;
  const wanted = selector.at;
  while (selector.peek() !== END && !selector.isAtAny('.[]')) selector.at++;
  const length = selector.at - wanted;

  if (!document.takePunctuation('{')) return false;
  do {
    const name = document.at + 1;
    if (!skipString()) return false;
    let same = document.at - 1 - name === length;
    for (let index = 0; same && index < length; index++) same = bytes[name + index] === bytes[wanted + index];
    if (!document.takePunctuation(':')) return false;
    if (same) return true;
  } while (skipValue() && document.takePunctuation(','));
  return false;
}

function skipValue(): boolean {
  if (document.peek() === QUOTE) return skipString();
  if (document.isAtAny('{[')) return skipNested();
  const sound = document.take('true') || document.take('false') || document.take('null') || skipNumber();
  // A number that runs into the end of the text may have been cut short by `strsize`.
  return sound && (document.isAtAny(',]}') || document.isAtAny(SPACE));
}

function skipString(): boolean {
  if (!document.take('"')) return false;
  while (document.peek() !== END && document.peek() !== QUOTE) document.at += document.isAtAny('\\') ? 2 : 1;
  return document.take('"');
}

function skipNumber(): boolean {
  document.take('-');
  if (!document.skipAll(DIGITS) || (document.take('.') && !document.skipAll(DIGITS))) return false;
  if (!document.take('e') && !document.take('E')) return true;
  if (document.isAtAny('+-')) document.at++;
  return document.skipAll(DIGITS);
}

function skipNested(): boolean {
  let depth = 0;
  do {
    if (document.peek() === END) return false;
    if (document.isAtAny('{[')) depth++;
    if (document.isAtAny('}]')) depth--;
    if (document.peek() !== QUOTE) document.at++;
    else if (!skipString()) return false;
  } while (depth > 0);
  return true;
}
