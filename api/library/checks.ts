/** The library's arguments come from JavaScript, where no compiler has checked them. */
import { didYouMean } from '../../dtrace/lang/suggest.js';
import type { BootOptions } from '../boot-options.js';
import { RequestError } from '../errors.js';

/** What a value must be, in words, and the test of that. */
export type Shape = readonly [description: string, test: (value: unknown) => boolean];

const isWord = (value: unknown) => ['string', 'number', 'bigint'].includes(typeof value);
const listOf = (test: Shape[1]) => (value: unknown) => Array.isArray(value) && Array.from(value).every(test);

export const STRING: Shape = ['a string', (value) => typeof value === 'string'];
export const NUMBER: Shape = [
  'a number',
  (value) => typeof value !== 'bigint' && isWord(value) && value !== '' && !Number.isNaN(Number(value)),
];
export const WORDS: Shape = ['an array of strings or numbers', listOf(isWord)];
export const COMMAND: Shape = ['a string or an array of words', (value) => STRING[1](value) || WORDS[1](value)];
export const SCRIPT: Shape = ['the text of a D program', (value) => STRING[1](value) || value instanceof Uint8Array];
export const OBJECT: Shape = ['an object', (value) => typeof value === 'object' && !!value && !Array.isArray(value)];

const STRINGS: Shape = ['an array of strings', listOf(STRING[1])];
const FUNCTION: Shape = ['a function', (value) => typeof value === 'function'];
/** Something else has the better message. */
const CHECKED_LATER: Shape = ['', () => true];

function show(value: unknown): string {
  if (typeof value === 'string') return `'${value}'`;
  if (Array.isArray(value))
    return value.length > 8
      ? 'an array'
      : `[${value.map((each) => (Array.isArray(each) ? '[...]' : show(each))).join(', ')}]`;
  if (typeof value === 'function') return 'a function';
  if (value instanceof Promise) return 'a promise: is an await missing?';
  if (typeof value === 'bigint') return `${value}n`;
  return typeof value === 'object' && value ? 'an object' : String(value);
}

export function requireShape(what: string, value: unknown, [description, test]: Shape): void {
  if (!test(value)) throw new RequestError(`${what} must be ${description}, not ${show(value)}`);
}

/**
 * A name that looks like a slip for a known one is refused. Any other gets a warning, since a caller may hand over an
 * object that it also uses for something else.
 */
export function requireOptions(method: string, options: unknown, shapes: Readonly<Record<string, Shape>>): void {
  requireShape(`the options of ${method}`, options, OBJECT);
  const known = Object.keys(shapes);
  for (const [name, value] of Object.entries(options as object)) {
    if (value === undefined) continue;
    if (known.includes(name)) {
      requireShape(`the ${name} option of ${method}`, value, shapes[name]);
      continue;
    }
    const stem = known.find((each) => name.startsWith(each));
    const hint = stem ? `did you mean ${stem}?` : didYouMean(name, known);
    if (hint) throw new RequestError(`${method} has no option ${name}: ${hint}`);
    globalThis.process?.emitWarning(`dtlab: ${method} has no option ${name}, and ignores it`);
  }
}

export const BOOT_SHAPES: Readonly<Record<keyof BootOptions, Shape>> = {
  add: STRINGS,
  arch: CHECKED_LATER,
  chaos: CHECKED_LATER,
  console: FUNCTION,
  cpus: CHECKED_LATER,
  engine: CHECKED_LATER,
  get: STRINGS,
  guestTimeout: NUMBER,
  image: STRING,
  loads: CHECKED_LATER,
  memory: ['a number of bytes', NUMBER[1]],
  pace: CHECKED_LATER,
  privileges: STRINGS,
  probeCost: CHECKED_LATER,
  providers: ['an array', Array.isArray],
  sabotage: STRINGS,
  save: STRING,
  seed: CHECKED_LATER,
  stderr: FUNCTION,
  stdin: ['an async iterable of bytes, such as a stream', (value) => Symbol.asyncIterator in Object(value)],
  stdout: FUNCTION,
  sysroot: STRING,
};
