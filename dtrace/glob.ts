/** Matching of probe descriptions, whose parts are shell patterns: `*`, `?`, `[a-z]`, `[!a-z]`, and `\` to quote. */
import type { ProbeDescription, ProbeName, Synonym } from './probe.js';

/** Whether a part of a description names exactly one thing, so that it can be looked up instead of matched. */
export function isLiteral(pattern: string): boolean {
  return pattern !== '' && !/[*?[\\]/.test(pattern);
}

/** Whether one part of a description matches. An empty pattern matches anything. */
export function matchesGlob(pattern: string, text: string): boolean {
  if (pattern === '') return true;
  let p = 0;
  let t = 0;
  // Only the latest `*` is ever retried, so no pattern takes more than (its length × the text's) steps.
  let afterStar = -1;
  let starEnd = 0;
  while (t < text.length) {
    if (pattern[p] === '*') {
      afterStar = ++p;
      starEnd = t;
      continue;
    }
    p = matchCharacter(pattern, p, text[t++]);
    if (p >= 0) continue;
    if (afterStar < 0) return false;
    p = afterStar;
    t = ++starEnd;
  }
  while (pattern[p] === '*') p++;
  return p === pattern.length;
}

/** Whether all four parts match. The description's `id`, if it has one, is not looked at. */
export function matchesProbe(description: ProbeDescription, probe: ProbeName): boolean {
  return (
    matchesGlob(description.name, probe.name) &&
    (description.solaris === 'function'
      ? synonymIn(description, probe) !== undefined
      : matchesFunction(description, probe.function, probe.demangle)) &&
    matchesGlob(description.provider, probe.provider) &&
    (matchesGlob(description.module, probe.module) ||
      probe.moduleAliases?.some((alias) => matchesGlob(description.module, alias)) === true)
  );
}

/** The Solaris name by which a description reaches the probe, if that is how. */
export function synonymIn(description: ProbeDescription, probe: ProbeName): Synonym | undefined {
  if (description.solaris !== 'function') return undefined;
  return probe.synonyms?.find((synonym) => synonym.function === description.function);
}

/** `ns::max<int>(int, int)` answers to that, to `ns::max<int>`, to `ns::max`, and to its symbol. */
export function matchesFunction(
  { function: pattern, asWritten }: Pick<ProbeDescription, 'function' | 'asWritten'>,
  symbol: string,
  demangle: ProbeName['demangle'],
): boolean {
  if (matchesGlob(pattern, symbol)) return true;
  const written = asWritten && demangle ? demangle(symbol) : symbol;
  if (written === symbol) return false;
  const instance = withoutLastGroup(written.replace(/(?<=\))( const| volatile| ?&&?)+$/, ''), '()');
  const forms = [written, instance, withoutLastGroup(instance, '<>').replace(/\[abi:\w+\]$/, '')];
  return forms.some((form) => matchesGlob(pattern, form));
}

function withoutLastGroup(text: string, [open, close]: string): string {
  for (let at = text.length - 1, depth = 0; at > 0 && text.endsWith(close); at--) {
    depth += Number(text[at] === close) - Number(text[at] === open);
    if (depth === 0) return text.slice(0, at);
  }
  return text;
}

/** The name of a probe's function, for a clause that has this description. */
export function shownFunction({ function: name, demangle }: ProbeName, { asWritten }: ProbeDescription): string {
  return asWritten && demangle ? demangle(name) : name;
}

/** provider:module:function:name */
export function formatProbeName(probe: ProbeName): string {
  return `${probe.provider}:${probe.module}:${probe.function}:${probe.name}`;
}

/** Returns where the pattern goes on if its element at `at` matches the character, and otherwise -1. */
function matchCharacter(pattern: string, at: number, character: string): number {
  if (pattern[at] === '?') return at + 1;
  if (pattern[at] === '[') return matchSet(pattern, at + 1, character);
  const literal = pattern[at] === '\\' ? at + 1 : at;
  return pattern[literal] === character ? literal + 1 : -1;
}

function matchSet(pattern: string, start: number, character: string): number {
  const negated = pattern[start] === '!';
  let at = negated ? start + 1 : start;
  let found = false;
  // The first member may be `]` itself.
  do {
    if (pattern[at] === '\\') at++;
    if (at >= pattern.length) return -1;
    const first = pattern[at++];
    let last = first;
    if (pattern[at] === '-' && at + 1 < pattern.length && pattern[at + 1] !== ']') {
      last = pattern[at + 1];
      at += 2;
    }
    found ||= first <= character && character <= last;
  } while (pattern[at] !== ']');
  return found === negated ? -1 : at + 1;
}
