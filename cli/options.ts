/** Reads the options of the subcommands that do not take dtrace(1)'s. */
import { parseArgs } from 'node:util';
import { type LongOptions, refuseDash, UsageError } from '../api/command/arguments.js';

export interface Parsed {
  /** Every value given for each option, in order. A flag has "" for each time it is given. */
  readonly options: Readonly<Record<string, string[] | undefined>>;
  readonly operands: readonly string[];
}

/** `letters` gives the long option that each short one stands for. `--help` and `-h` are always known. */
export function parseOptions(
  argv: readonly string[],
  known: LongOptions,
  letters: Record<string, string> = {},
): Parsed {
  const kinds: LongOptions = { ...known, help: 'flag' };
  const shorts = new Map(Object.entries({ ...letters, h: 'help' }).map(([letter, name]) => [name, { short: letter }]));
  const table = Object.entries(kinds).map(
    ([name, kind]) => [name, { type: kind === 'flag' ? 'boolean' : 'string', ...shorts.get(name) }] as const,
  );
  const { tokens } = parseArgs({ args: [...argv], options: Object.fromEntries(table), strict: false, tokens: true });

  const options: Record<string, string[]> = {};
  const operands: string[] = [];
  for (const token of tokens) {
    if (!argv.slice(0, token.index).includes('--')) refuseDash(argv[token.index]);
    if (token.kind === 'positional') operands.push(token.value);
    if (token.kind !== 'option') continue;
    const { name, rawName, value } = token;
    if (!Object.hasOwn(kinds, name)) throw new UsageError(`unknown option ${rawName}`);
    if (kinds[name] === 'value' && value === undefined) throw new UsageError(`option ${rawName} needs an argument`);
    if (kinds[name] === 'flag' && value !== undefined) throw new UsageError(`option ${rawName} takes no argument`);
    options[name] = [...(options[name] ?? []), value ?? ''];
  }
  return { options, operands };
}

export function refuseOperands(operands: readonly string[], hint = ''): void {
  if (operands.length > 0) throw new UsageError(`unexpected argument '${operands[0]}'${hint}`);
}
