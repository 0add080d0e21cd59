/** The guest's probes, the -c program's, and those that are withheld. Choosing one adds a clause to the script. */
import type { ArgumentFacts, ProbeEntry } from '../protocol.js';
import type { Bench } from './bench.js';
import { declaration, shortName } from './completion.js';
import type { Connection } from './connection.js';
import { button, byId, element, fill, plural } from './dom.js';
import { placeLink } from './places.js';
import { onPanel, onTabClick, showPanel } from './tabs.js';

const MOST_SHOWN = 200;
/** These fire from the tracer, not from any code of the guest's. */
const WITHOUT_SOURCE = /^(dtrace|profile):/;

export function setUpProbeList(connection: Connection, { editor, completer }: Bench): void {
  const search = byId<HTMLInputElement>('probe-search');
  let ofKernel: readonly ProbeEntry[] = [];
  let ofProgram: readonly ProbeEntry[] = [];

  const drawArgument = (probe: ProbeEntry, argument: ArgumentFacts) => {
    const { variable, type } = argument;
    const text = `${variable}: ${declaration(argument)}`;
    const hasMembers = variable.startsWith('args') && /^(const )?(struct \w+|\w+info_t) \*$/.test(type);
    if (!hasMembers) return element('small', '', text);
    const members = element('small', 'members');
    const details = element('details', '', element('summary', '', element('small', '', text)), members);
    const command = byId<HTMLInputElement>('command').value;
    details.addEventListener(
      'toggle',
      () => {
        connection.ask({ about: 'members', description: probe.name, expression: `*${variable}`, command }).then(
          (found) => fill(members, found.map(({ name, type }) => `${name}: ${type}`).join('\n')),
          ({ message }) => fill(members, message),
        );
      },
      { once: true },
    );
    return details;
  };
  const drawProbe = (probe: ProbeEntry) => {
    const name = element('code', '', probe.name);
    const source = !WITHOUT_SOURCE.test(probe.name) && placeLink(probe.name, 'source');
    if (probe.withheld)
      return element('li', 'withheld', source, name, element('small', '', `Withheld: ${probe.withheld}.`));
    const choose = button(name, 'link', () => {
      showPanel('trace');
      editor.addClause(shortName(probe));
    });
    const args = (probe.arguments ?? []).map((argument) => drawArgument(probe, argument));
    return element(
      'li',
      '',
      source,
      choose,
      probe.demangled !== undefined && element('small', 'demangled', probe.demangled),
      ...args,
    );
  };
  const redraw = () => {
    if (byId('probes').hidden) return;
    const terms = search.value.toLowerCase().split(/[\s*:]+/);
    const found = [...ofKernel, ...ofProgram].filter(({ name, demangled, withheld }) => {
      const text = `${name} ${demangled ?? ''} ${withheld ? 'withheld' : ''}`.toLowerCase();
      return terms.every((term) => text.includes(term));
    });
    const more = found.length - MOST_SHOWN;
    fill(
      byId('probe-list'),
      ...found.slice(0, MOST_SHOWN).map(drawProbe),
      more > 0 && element('li', 'muted', `Search to see the other ${more}.`),
    );
    byId('probe-count').textContent = ofKernel.length > 0 ? plural(found.length, 'probe') : 'Listing…';
  };
  const refresh = async () => {
    if (byId('probes').hidden) return;
    redraw();
    const [kernel, program] = await Promise.all([completer.kernelProbes(), completer.programProbes()]);
    if (kernel === ofKernel && program === ofProgram) return;
    [ofKernel, ofProgram] = [kernel, program];
    redraw();
  };

  search.addEventListener('input', redraw);
  onTabClick('probes', () => search.focus());
  onPanel((id) => id === 'probes' && void refresh());
  byId('command').addEventListener('change', refresh);
  connection.on('machine', ({ state }) => state === 'running' && void refresh());
}
