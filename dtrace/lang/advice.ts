/** Notices for scripts that compile, but can hardly be what was meant. */
import type { Environment } from './environment.js';
import type { Expr } from './ir.js';
import { textOf } from './source.js';

export const NO_TARGET = '$target is 0, since no process was named with -c or -p';

export function lacksTarget({ settings }: Environment): boolean {
  return !settings.macroVariables?.target;
}

/** A script that can do without a target tests it among other things, so only a plain `&& pid == $target` counts. */
export function adviseOnPredicate(environment: Environment, predicate: Expr): void {
  const terms: Expr[] = [];
  let rest = predicate;
  for (; rest.kind === 'binary' && rest.operator === '&&'; rest = rest.left) terms.push(rest.right);
  terms.push(rest);
  const isOff = terms.some((term) => term.kind === 'constant' && term.value === 0n);
  const needsTarget = (term: Expr) =>
    term.kind === 'binary' &&
    term.operator === '==' &&
    term.left.kind !== term.right.kind &&
    [term.left, term.right].some(({ kind, span }) => kind === 'constant' && textOf(span) === '$target');
  if (lacksTarget(environment) && !isOff && terms.some(needsTarget)) environment.settings.options.notify(NO_TARGET);
}
