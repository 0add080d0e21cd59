/** The subroutines that turn integers into text and back, and change their byte order. */
import { addTo, divide, multiply, negate, setPair } from '../../dif/int64.js';
import { Fault } from '../../dif/numbers.js';
import { FAILED } from '../scratch.js';
import type { Workspace } from '../workspace.js';
import { code, stringArgument } from './text.js';

const MAX_BASE = 36;
/** In place of the value of a character that is a digit in no base. */
const NO_DIGIT = MAX_BASE;

const work = new Int32Array(6);
const NUMBER = 0;
const BASE = 2;
const DIGIT = 4;
const reversedDigits = new Uint8Array(64);

/** lltostr(value [, base]). Only a decimal number is signed. */
export function lltostr(workspace: Workspace, to: number): void {
  const { tuples, text } = workspace;
  const base = baseArgument(workspace);
  if (base === FAILED || !text.begin()) return;
  setPair(work, NUMBER, tuples.low(0), tuples.high(0));
  setPair(work, BASE, base, 0);
  if (base === 10 && tuples.high(0) < 0) {
    text.putAscii('-');
    negate(work, NUMBER);
  }
  if (base === 16) text.putAscii('0x');
  if (base === 8 && (tuples.low(0) | tuples.high(0)) !== 0) text.putAscii('0');

  let count = 0;
  do {
    divide(work, NUMBER, BASE, DIGIT, false, true);
    divide(work, NUMBER, BASE, NUMBER, false, false);
    reversedDigits[count++] = work[DIGIT];
  } while ((work[NUMBER] | work[NUMBER + 1]) !== 0);
  while (count > 0) text.putDigit(reversedDigits[--count]);
  text.finish(to);
}

/** strtoll(string [, base]). It stops at the first character that is not a digit, and wraps on overflow. */
export function strtoll(workspace: Workspace, to: number): void {
  const { bytes } = workspace;
  const base = baseArgument(workspace);
  let at = stringArgument(workspace, 0);
  if (at === FAILED) return;
  const end = at + workspace.copies.lengthOf(at);
  while (at < end && (bytes[at] === code(' ') || bytes[at] === code('\t'))) at++;
  const negative = bytes[at] === code('-');
  if (negative || bytes[at] === code('+')) at++;
  if (base === 16 && bytes[at] === code('0') && lowerCase(bytes[at + 1]) === code('x')) at += 2;

  setPair(work, NUMBER, 0, 0);
  setPair(work, BASE, base, 0);
  for (; at < end && digitOf(bytes[at]) < base; at++) {
    multiply(work, NUMBER, BASE, NUMBER);
    addTo(work, NUMBER, digitOf(bytes[at]), 0);
  }
  if (negative) negate(work, NUMBER);
  setPair(workspace.words, to, work[NUMBER], work[NUMBER + 1]);
}

function baseArgument({ tuples, fault }: Workspace): number {
  const base = tuples.count > 1 ? tuples.unsigned(1) : 10;
  if (base >= 2 && base <= MAX_BASE) return base | 0;
  fault.raise(Fault.IllegalOperation);
  return FAILED;
}

function digitOf(byte: number): number {
  if (byte >= code('0') && byte <= code('9')) return byte - code('0');
  const letter = lowerCase(byte) - code('a');
  return letter >= 0 && letter < 26 ? 10 + letter : NO_DIGIT;
}

const lowerCase = (letter: number) => letter | 0x20;

// Each of these serves both ways, to the network's byte order and from it.

export function networkShort({ tuples, words, tracing }: Workspace, to: number): void {
  setPair(words, to, tracing.space.littleEndian ? swap(tuples.low(0)) >>> 16 : tuples.low(0) & 0xffff, 0);
}

export function networkLong({ tuples, words, tracing }: Workspace, to: number): void {
  setPair(words, to, tracing.space.littleEndian ? swap(tuples.low(0)) : tuples.low(0), 0);
}

export function networkLongLong({ tuples, words, tracing }: Workspace, to: number): void {
  if (tracing.space.littleEndian) setPair(words, to, swap(tuples.high(0)), swap(tuples.low(0)));
  else setPair(words, to, tuples.low(0), tuples.high(0));
}

function swap(word: number): number {
  return (word << 24) | ((word & 0xff00) << 8) | ((word >>> 8) & 0xff00) | (word >>> 24);
}
