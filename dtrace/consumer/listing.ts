/** The reports of `-l`, `-l -v` and `-v`. */
import { formatProbeName, isLiteral, shownFunction } from '../glob.js';
import { CLASSES, STABILITIES } from '../options.js';
import type { Attributes, Probe, ProbeCatalog, ProbeDescription, ProbeName, Stability } from '../probe.js';
import type { Program } from '../program.js';
import { type ByteString, encodeText } from './bytes.js';

const EVERY_PROBE: ProbeDescription = { provider: '', module: '', function: '', name: '' };
const UNSTABLE: Attributes = ['Unstable', 'Unstable', 'Common'];
const NAME_PARTS = ['provider', 'module', 'function', 'name'] as const;

/** The table of `-l`, a probe at a time. Without descriptions it lists every probe. */
export function* listProbes(
  catalog: ProbeCatalog,
  descriptions: readonly ProbeDescription[],
  { verbose = false } = {},
): Generator<ByteString> {
  yield row('ID', { provider: 'PROVIDER', module: 'MODULE', function: 'FUNCTION', name: 'NAME' });
  for (const description of descriptions.length > 0 ? descriptions : [EVERY_PROBE]) {
    const shown = (probe: ProbeName) => ({ ...probe, function: shownFunction(probe, description) });
    for (const probe of catalog.match(description)) {
      yield row(String(probe.id), shown(probe)) + (verbose ? describeProbe(catalog, probe) : '');
    }
    if (!verbose) continue;
    for (const probe of catalog.withheld(description)) {
      yield `${row('-', shown(probe))}${section('Withheld', [encodeText(probe.reason)])}\n`;
    }
  }
}

/** What `-l` says, after "dtrace: ", of each description for which it had nothing to list. */
export function unmatchedMessages(
  catalog: ProbeCatalog,
  descriptions: readonly ProbeDescription[],
  { verbose = false } = {},
): string[] {
  return descriptions.flatMap((description) => {
    if (catalog.match(description).length > 0) return [];
    const withheld = catalog.withheld(description).length > 0;
    if (withheld && verbose) return [];
    const hint = withheld ? ' (the provider withholds it: -l -v says why)' : '';
    return [`failed to match ${description.id ?? formatProbeName(description)}: No probe matches description${hint}`];
  });
}

/** `subject` is "script a.d" or "description BEGIN". With a catalog, as under `-e`, it goes on to each description. */
export function stabilityReport({ stability, clauses }: Program, subject: string, catalog?: ProbeCatalog): ByteString {
  const descriptions = attributeSection('Minimum Probe Description Attributes', stability.descriptions);
  const statements = attributeSection('Minimum Statement Attributes', stability.statements);
  const each =
    catalog && clauses.filter(({ continues }) => !continues).map(({ description }) => describe(catalog, description));
  return `\nStability attributes for ${encodeText(subject)}:\n${descriptions}${statements}${each?.join('') ?? '\n'}`;
}

/** Several probes are described as one only if their provider promises that they have the same arguments. */
function describe(catalog: ProbeCatalog, given: ProbeDescription): ByteString {
  const [probe, ...others] = catalog.match(given);
  const description = given.id === undefined || !probe ? given : probe;
  const heading = `\n${encodeText(formatProbeName(description))}\n`;
  if (!probe) return heading;
  const promised = catalog.attributes(probe);
  const isFirm = (level: Stability) => STABILITIES.indexOf(level) >= STABILITIES.indexOf('Evolving');
  const open = NAME_PARTS.filter((part) => !isLiteral(description[part]));
  const alike = isFirm(promised.arguments[1]) && !open.some((part) => isFirm(promised[part][0]));
  if (others.length > 0 && !alike) return heading;
  if (open.includes('provider')) return heading + details(probe, UNSTABLE, UNSTABLE);
  const spelt = NAME_PARTS.filter((part) => !open.includes(part));
  return heading + details(probe, weakest(spelt.map((part) => promised[part])), promised.arguments);
}

function describeProbe(catalog: ProbeCatalog, probe: Probe): ByteString {
  const promised = catalog.attributes(probe);
  const named = NAME_PARTS.filter((part) => probe[part] !== '');
  return details(probe, weakest(named.map((part) => promised[part])), promised.arguments);
}

function row(id: string, probe: ProbeName): ByteString {
  const [provider, module, func, name] = NAME_PARTS.map((part) => encodeText(probe[part]));
  return `${id.padStart(5)} ${provider.padStart(10)} ${module.padStart(17)} ${func.padStart(33)} ${name}\n`;
}

function details(probe: Probe, ofName: Attributes, ofArguments: Attributes): ByteString {
  const types = (probe.arguments?.() ?? []).map((type, at) => `args[${at}]: ${type.translated ?? type.native}`);
  return [
    attributeSection('Probe Description Attributes', ofName),
    attributeSection('Argument Attributes', ofArguments),
    section('Argument Types', types.length > 0 ? types : ['None']),
    '\n',
  ].join('');
}

function weakest(list: readonly Attributes[]): Attributes {
  const least = <Level>(levels: readonly Level[], at: number) =>
    levels.find((level) => list.some((attributes) => attributes[at] === level)) ?? levels[0];
  return [least(STABILITIES, 0), least(STABILITIES, 1), least(CLASSES, 2)];
}

function attributeSection(title: string, [name, data, dependency]: Attributes): ByteString {
  return section(title, [`Identifier Names: ${name}`, `Data Semantics:   ${data}`, `Dependency Class: ${dependency}`]);
}

function section(title: string, lines: readonly ByteString[]): ByteString {
  return `\n\t${title}\n${lines.map((line) => `\t\t${line}\n`).join('')}`;
}

/** What is said, after "dtrace: ", of each description that matched some probes and skipped others. */
export function withheldMessages(catalog: ProbeCatalog, { clauses }: Program, { quiet = false } = {}): string[] {
  const patterns = clauses.map(({ description }) => description).filter(({ id }) => id === undefined);
  return [...new Map(patterns.map((description) => [formatProbeName(description), description]))].flatMap(
    ([name, description]) => {
      // Finding what pid and fbt withhold takes a second pass over their functions.
      if (quiet && /^(fbt|pid\d+)$/.test(description.provider)) return [];
      const count = catalog
        .withheld(description)
        .filter(({ declared, absent }) => declared || !(quiet || absent)).length;
      if (count === 0) return [];
      return `${name} skips ${count} withheld probe${count === 1 ? '' : 's'}: -l -v says why`;
    },
  );
}
