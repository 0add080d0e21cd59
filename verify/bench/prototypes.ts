/** The subroutines, from the compiler's own table, so that a new one is attacked from the day that it is added. */
import { SUBROUTINES } from '../../dtrace/dif/numbers.js';
import { BUILTINS } from '../../dtrace/lang/builtins.js';

export interface Subroutine {
  readonly name: string;
  readonly returns: string;
  /** As builtins.ts writes them: "[int]" may be left out, and "a|b" is either. */
  readonly parameters: readonly string[];
}

/** These two change the guest by right, if the address happens to be good. */
const DESTRUCTIVE = ['copyout', 'copyoutstr'];

export const CALLABLE: readonly Subroutine[] = Object.keys(SUBROUTINES)
  .filter((name) => !DESTRUCTIVE.includes(name))
  .map((name) => {
    const [, returns, list] = /^(.*?)\((.*)\)$/.exec(BUILTINS.get(name)?.type ?? '') ?? [];
    return { name, returns, parameters: list ? list.split(', ') : [] };
  });

/** One type that the parameter can have. */
export const typeOf = (parameter: string) => parameter.replace(/^\[|\]$/g, '').split('|')[0];
