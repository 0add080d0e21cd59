/** What a person wants to know of a probe before using it, beyond what `-l -v` says. */
import type { Probe } from '../dtrace/probe.js';
import { demangle } from '../images/elf/demangle.js';
import type { Guest } from '../kernel/model/guest.js';
import { typedArguments } from '../providers/fbt/arguments.js';
import { CONVENTIONS } from '../providers/patching/function-firing.js';

export interface ArgumentFacts {
  /** What D calls it: "args[0]", or "arg0" where the probe has no types. */
  readonly variable: string;
  readonly type: string;
  /** What the C calls it. */
  readonly name?: string;
}

const AT_RETURN = ['offset', 'result'];

export function argumentsOf({ types, cpu }: Guest, probe: Probe): ArgumentFacts[] {
  const namesIn = (func: string) =>
    types.parameters && Object.hasOwn(types.parameters, func) ? types.parameters[func] : [];
  if (probe.provider === 'syscall') {
    if (probe.name === 'return') return [{ variable: 'arg0', type: 'long', name: 'result' }];
    const handler = `sys_${probe.function}`;
    const parameters = typedArguments(types, CONVENTIONS[cpu.architecture], handler, 'entry');
    return parameters.map(({ native }, index) => ({
      variable: `arg${index}`,
      type: native,
      name: namesIn(handler)[index],
    }));
  }
  const isFunction = probe.provider === 'fbt' || /^pid\d/.test(probe.provider);
  const names =
    isFunction && probe.name === 'return' ? AT_RETURN : probe.provider === 'fbt' ? namesIn(probe.function) : [];
  return (probe.arguments?.() ?? []).map((argument, index) => ({
    variable: `args[${index}]`,
    type: argument.translated ?? argument.native,
    name: names[index] ?? argument.name,
  }));
}

/** Undefined unless it differs. */
export function writtenName(symbol: string): string | undefined {
  return demangle(symbol) === symbol ? undefined : demangle(symbol);
}
