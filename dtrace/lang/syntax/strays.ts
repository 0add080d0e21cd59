/** Errors for a character that begins no token. */
import { fail } from '../errors.js';
import type { Span } from '../source.js';

const DASHES = '‐‑‒–—−';

/** What word processors and slides put in place of D's own characters. */
const LOOKALIKES: readonly (readonly [characters: string, name: string, plain: string])[] = [
  ['“”„‟″«»', 'typographic double quote', '"'],
  ['‘’‚‛′´', 'typographic single quote', "'"],
  [DASHES, 'typographic dash', '-'],
  ['…', 'typographic ellipsis', '...'],
  ['→', 'typographic arrow', '->'],
  ['×∗', 'typographic multiplication sign', '*'],
];

const codePoint = (code: number) => `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;

/** For a word of a command line that would be an option, had a word processor not been at it. */
export function dashComplaint(word: string): string | undefined {
  const [, dash, name] = new RegExp(`^-?([${DASHES}])[-${DASHES}]?([a-zA-Z].*)`, 's').exec(word) ?? [];
  if (!dash) return undefined;
  const hyphens = /^[a-z-]{4,}(=|$)/.test(name) ? '--' : '-';
  return `${word} has a typographic dash (${codePoint(dash.charCodeAt(0))}): type ${hyphens}${name} instead`;
}

export function refuseStray({ source, start }: Span): never {
  const code = source.text.codePointAt(start) ?? 0;
  const character = String.fromCodePoint(code);
  const span = source.span(start, start + 1);
  const number = codePoint(code);

  if (character === '"' || character === "'") {
    const end = source.text.indexOf('\n', start);
    const closer = /[”“’‘]/.exec(source.text.slice(start, end < 0 ? undefined : end));
    const hint = closer
      ? `${closer[0]} is a typographic quote, and does not close it: type ${character} instead`
      : `the closing ${character} is missing`;
    const what = character === '"' ? 'string literal' : 'character constant';
    if (end < 0) fail('D_SYNTAX', `end-of-file encountered in ${what}`, span, hint);
    fail(character === '"' ? 'D_STR_NL' : 'D_CHR_NL', `newline encountered in ${what}`, span, hint);
  }

  const lookalike = LOOKALIKES.find(([characters]) => characters.includes(character));
  if (lookalike) {
    const [, name, plain] = lookalike;
    fail('D_SYNTAX', `syntax error near "${character}"`, span, `this is a ${name} (${number}): type ${plain} instead`);
  }
  const printable = !/\p{C}/u.test(character);
  const hint = code < 0x7f && printable ? undefined : `${number} may appear only in strings and comments`;
  fail('D_SYNTAX', `syntax error near "${printable ? character : number}"`, span, hint);
}
