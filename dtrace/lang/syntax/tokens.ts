/** D's tokens, as moo finds them. lexer.ts chooses the state and decides what each name is. */
import moo from 'moo';
import type { Span } from '../source.js';
import { INTEGER_PATTERN, type IntegerLiteral } from './literals.js';

/** Only strings that are written out may be joined by standing side by side. */
type Constant = 'integer' | 'string' | 'macroString';

export interface Token {
  readonly type: Constant | 'description' | 'identifier' | 'typeName' | 'symbol' | 'endOfPredicate';
  /** What the grammar's quoted keywords and operators match. */
  readonly text: string;
  /** A constant's value: a string is a byte string. */
  readonly value?: IntegerLiteral | string;
  readonly span: Span;
}

const words = (text: string) => new Set(text.split(' '));

export const TYPE_KEYWORDS = words('void char short int long float double signed unsigned string');
export const TAG_KEYWORDS = words('struct union enum');
export const QUALIFIERS = words('const volatile restrict userland');
export const LOOP_KEYWORDS = words('for while do goto break continue');
export const DECLARATION_KEYWORDS = new Set([
  ...TYPE_KEYWORDS,
  ...TAG_KEYWORDS,
  ...QUALIFIERS,
  ...words('auto register static extern typedef self this inline translator'),
]);
export const KEYWORDS = new Set([
  ...DECLARATION_KEYWORDS,
  ...LOOP_KEYWORDS,
  ...words('if else sizeof offsetof stringof xlate switch case default return'),
]);

const OPERATORS = words(
  '... <<= >>= -> ++ -- << >> <= >= == != && || ^^ += -= *= /= %= &= |= ^= ' +
    '( ) [ ] { } . , : ; ? + - * / % & | ^ ~ ! < > =',
);

/** Slides and web pages supply the wider spaces. */
const SPACE = /[ \t\n\f\v\u00a0\u2000-\u200b\u202f\u3000\ufeff]+|\\\n/;
const COMMENT = /\/\*[\s\S]*?\*\/|\/\/[^\n]*/;
const CONTROL_LINE = /#(?:\\\n|[^\n])*/;

/** Everything that may lie between two tokens. */
export const BLANKS = new RegExp(`(?:${SPACE.source}|${COMMENT.source}|${CONTROL_LINE.source})*`, 'y');

const between = {
  space: { match: SPACE, lineBreaks: true },
  comment: { match: COMMENT, lineBreaks: true },
  openComment: /\/\*/,
  control: { match: CONTROL_LINE, lineBreaks: true },
};
const stray = { match: /[\s\S]/, lineBreaks: true };

/** `tick-1s` is one token where a clause begins, and three anywhere else. */
const scanner = moo.states({
  descriptions: {
    ...between,
    description: /[-$:\w.?*\\[\]!](?:\\[^\n]|[-+$:\w.`?*\\[\]!])*/,
    operator: /[,/{]/,
    stray,
  },
  code: {
    ...between,
    float: /(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?[fFlL]?|\d+[eE][-+]?\d+[fFlL]?/,
    integer: INTEGER_PATTERN,
    name: /pid\d*`[\w.]+`\w+|[a-zA-Z_`][\w`]*|@(?:[a-zA-Z_]\w*)?/,
    macro: /\$\$?(?:\d+|[a-zA-Z_]\w*)/,
    string: { match: /"(?:[^"\\\n]|\\[\s\S])*"/, lineBreaks: true },
    character: /'(?:[^'\\\n]|\\.)*'/,
    operator: [...OPERATORS],
    stray,
  },
});

/** The library is read in the middle of a script, so each reader needs its own. moo's typings lack `clone`. */
export function createScanner(text: string): moo.Lexer {
  return (scanner as moo.Lexer & { clone(): moo.Lexer }).clone().reset(text);
}
