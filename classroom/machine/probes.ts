/** What the page lists and completes: probes, their arguments, and the members of structures. */
import { splitCommand } from '../../api/command/arguments.js';
import { formatProbeName } from '../../api/results.js';
import { Session } from '../../api/session.js';
import type { System } from '../../api/system.js';
import { argumentsOf, writtenName } from '../../inspect/probe-facts.js';
import type { Answers, ProbeEntry, Question } from '../protocol.js';

const EVERY_PROBE = { provider: '', module: '', function: '', name: '' };
/** Of a program's. */
const MOST_PROBES = 4000;

/** This has fbt judge every function, which takes as long as a boot. A process's probes have its id in their provider. */
export function listKernelProbes(system: System): ProbeEntry[] {
  return listProbes(system, EVERY_PROBE).filter(({ name }) => !/^[^:]*\d:/.test(name));
}

function listProbes({ framework, guest }: System, description: typeof EVERY_PROBE): ProbeEntry[] {
  const published = framework
    .match(description)
    .slice(0, description === EVERY_PROBE ? undefined : MOST_PROBES)
    .map((probe) => ({
      name: formatProbeName(probe),
      arguments: argumentsOf(guest, probe),
      demangled: writtenName(probe.function),
    }));
  const withheld = framework
    .withheld(description)
    .map((probe) => ({ name: formatProbeName(probe), withheld: probe.reason }));
  return [...published, ...withheld];
}

/** The entries and returns of a program's own functions. */
export function listProgramProbes(system: System, command: string): Promise<ProbeEntry[]> {
  return withTarget(system, command, ({ target = 0 }) => {
    const { processes, executables } = system.guest;
    const process = processes.find(target);
    const module = (process && executables.of(process.address)?.name) ?? 'a.out';
    return ['entry', 'return']
      .flatMap((name) => listProbes(system, { provider: `pid${target}`, module: 'a.out', function: '', name }))
      .map((probe) => ({ ...probe, name: ['pid$target', module, ...probe.name.split(':').slice(2)].join(':') }))
      .sort((a, b) => a.name.localeCompare(b.name));
  });
}

/** Only the compiler knows the type of an expression, and it tells that to `print()`. */
export function listMembers(
  system: System,
  { description, expression, command }: Question & { about: 'members' },
): Promise<Answers['members']> {
  return withTarget(system, description.includes('$target') ? command : '', (session) => {
    const text = `${description} { print(${expression}); }`;
    const [action] = session.compiler(['dtrace'], {}).compile({ kind: 'name', text }).clauses[0]?.actions ?? [];
    const layout = action?.kind === 'print' ? action.layout : undefined;
    const members = layout && 'members' in layout ? layout.members : [];
    return members.filter(({ name }) => name !== '').map(({ name, layout }) => ({ name, type: layout.name }));
  });
}

/** The program is held before its first instruction, and never runs. */
async function withTarget<T>(system: System, command: string, action: (session: Session) => T): Promise<T> {
  const session = new Session(system, system.init);
  try {
    if (command.trim() !== '') await session.create(splitCommand(command));
    return action(session);
  } finally {
    await session.close();
  }
}
