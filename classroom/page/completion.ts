/** Completes probe names where a clause starts, and inside one D's own words, the probe's arguments, and members. */
import type { Completion, CompletionContext, CompletionResult } from '@codemirror/autocomplete';
import type { ArgumentFacts, ProbeEntry } from '../protocol.js';
import type { Connection } from './connection.js';
import { FUNCTIONS, VARIABLES } from './d-language.js';
import type { MachineControls } from './machine.js';
import { MEANINGS } from './reference.js';

/** These are made when a script asks for them, so no list has them. */
const MADE_ON_DEMAND = ['pid$target:::entry', 'profile-997', 'tick-1s'];

const WORDS: readonly Completion[] = [...VARIABLES, ...FUNCTIONS].map((label) => ({
  label,
  detail: MEANINGS.get(label),
}));

/** As far as "->" or ".": a name, with any subscripts and members. */
const MEMBER_OF = /(`?[A-Za-z_]\w*(?:\[[^\]]*\]|(?:->|\.)\w+)*)(->|\.)(\w*)$/;

export class Completer {
  private kernel: Promise<readonly ProbeEntry[]> | undefined;
  private program: { command: string; probes: Promise<readonly ProbeEntry[]> } | undefined;

  constructor(
    private readonly connection: Connection,
    machine: MachineControls,
    private readonly command: () => string,
  ) {
    const forget = () => {
      this.program = undefined;
    };
    // A run may have rebuilt the program.
    connection.on('trace', forget);
    machine.onBoot(() => {
      this.kernel = undefined;
      forget();
    });
  }

  /** They are asked for only when they are wanted, since listing them would double the time that a boot takes. */
  kernelProbes(): Promise<readonly ProbeEntry[]> {
    const probes: Promise<readonly ProbeEntry[]> =
      this.kernel ??
      this.connection.ask({ about: 'probes' }).catch(() => {
        if (this.kernel === probes) this.kernel = undefined;
        return [];
      });
    this.kernel = probes;
    return probes;
  }

  /** Those of the program in the -c field. */
  programProbes(): Promise<readonly ProbeEntry[]> {
    const command = this.command().trim();
    if (command === '') return Promise.resolve([]);
    if (this.program?.command !== command) {
      this.program = { command, probes: this.connection.ask({ about: 'program', command }).catch(() => []) };
    }
    return this.program.probes;
  }

  async complete(context: CompletionContext): Promise<CompletionResult | null> {
    const before = context.state
      .sliceDoc(0, context.pos)
      .replace(/\/\*.*?\*\/|"([^"\\\n]|\\.)*"|(\/\/|#)[^\n]*\n/gs, ' ');
    if (/\/\*|\/\/|["#]/.test(before)) return null;
    let outline = before;
    while (/\{[^{}]*\}/.test(outline)) outline = outline.replace(/\{[^{}]*\}/g, ';');
    const clause = outline.slice(outline.split('{')[0].lastIndexOf(';') + 1);
    const wantsProbe = !/[{/]/.test(clause);
    const description = clause.trim().split(/[\s,{/]/)[0];

    const member = wantsProbe ? null : MEMBER_OF.exec(before);
    if (member) return this.completeMember(description, member, context.pos);
    const typed = context.matchBefore(wantsProbe ? /[\w$:.-]*/ : /[\w@$`]*/);
    if (!typed || (typed.text === '' && !context.explicit)) return null;
    const ofProgram = (wantsProbe ? typed.text : description).startsWith('pid$');
    const probes = (await (ofProgram ? this.programProbes() : this.kernelProbes())).filter(({ withheld }) => !withheld);
    const options = wantsProbe
      ? probeOptions(probes)
      : wordOptions(probes.find((probe) => isNamedBy(probe, description)));
    return { from: typed.from, options };
  }

  private async completeMember(
    description: string,
    [, object, operator, typed]: string[],
    at: number,
  ): Promise<CompletionResult> {
    const expression = operator === '->' ? `*(${object})` : object;
    const question = { about: 'members', description, expression, command: this.command() } as const;
    const members = /^(self|this)$/.test(object) ? [] : await this.connection.ask(question).catch(() => []);
    return {
      from: at - typed.length,
      options: members.map(({ name, type }) => ({ label: name, detail: type })),
      validFor: /^\w*$/,
    };
  }
}

function probeOptions(probes: readonly ProbeEntry[]): Completion[] {
  const byName = new Map(
    probes.map((entry) => [shortName(entry), entry.demangled ?? entry.arguments?.map(declaration).join(', ')]),
  );
  for (const name of MADE_ON_DEMAND) byName.set(name, undefined);
  return Array.from(byName, ([label, detail]) => ({ label, detail }));
}

/** An argument can be found by its name in the C, though D knows it only by its number. */
function wordOptions(probe: ProbeEntry | undefined): Completion[] {
  const own = (probe?.arguments ?? []).flatMap((argument) => {
    const { variable, name } = argument;
    const option = { label: variable, detail: declaration(argument), boost: 1 };
    return name ? [option, { label: name, detail: variable, apply: variable, boost: 1 }] : option;
  });
  return [...own, ...WORDS.filter((word) => !own.some(({ label }) => label === word.label))];
}

/** As C would have it. */
export function declaration({ type, name = '' }: ArgumentFacts): string {
  return `${type}${type.endsWith('*') ? '' : ' '}${name}`.trim();
}

function isNamedBy({ name }: ProbeEntry, description: string): boolean {
  const parts = name.split(':').reverse();
  return description
    .split(':')
    .reverse()
    .every((part, index) => part === '' || part === 'a.out' || part === parts[index]);
}

/** As people write it: without the module, and for a static probe without its function too. */
export function shortName({ name }: ProbeEntry): string {
  const [provider, , func, point] = name.split(':');
  if (provider === 'dtrace' || provider === 'profile') return point;
  return ['fbt', 'syscall', 'pid$target'].includes(provider)
    ? `${provider}::${func}:${point}`
    : `${provider}:::${point}`;
}
