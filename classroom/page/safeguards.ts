/** A switch for each safeguard. A safeguard is looked up once, as a machine is set up, so a change means a new one. */
import type { Lesson, Safeguard } from '../protocol.js';
import type { Bench } from './bench.js';
import type { Connection } from './connection.js';
import { button, byId, element, fill } from './dom.js';
import type { MachineControls } from './machine.js';
import { sentence } from './notice.js';
import { showPanel } from './tabs.js';

export function setUpSafeguards(
  connection: Connection,
  machine: MachineControls,
  bench: Bench,
  lessons: readonly Lesson[],
): void {
  const switches = new Map<Safeguard, HTMLInputElement>();
  const warning = byId('unsafe');

  /** The first script with which a lesson shows what the safeguard is for, left to the switches. */
  const drawLoader = (name: Safeguard) => {
    const example = lessons.flatMap(({ examples }) => examples).find(({ sabotage }) => sabotage.includes(name));
    if (!example) return undefined;
    const options = example.options.replace(/ ?--sabotage[ =]\S+/g, '').trim();
    const load = button('Load a script', 'link', () => bench.load({ ...example, options, fresh: false }));
    return Object.assign(load, { ariaLabel: `Load a script for ${name}` });
  };
  const drawSwitch = (name: Safeguard, rule: string) => {
    const input = element('input', '');
    Object.assign(input, { type: 'checkbox', role: 'switch', checked: !machine.choice.sabotage.includes(name) });
    input.addEventListener('change', () => {
      void machine.boot({ sabotage: Array.from(switches).flatMap(([each, { checked }]) => (checked ? [] : each)) });
    });
    switches.set(name, input);
    const label = element('label', '', input, element('code', '', name));
    return element('li', '', label, drawLoader(name), element('p', '', sentence(rule)));
  };

  connection.on('welcome', ({ safeguards }) => {
    const names = Object.keys(safeguards) as Safeguard[];
    fill(byId('safeguard-list'), ...names.map((name) => drawSwitch(name, safeguards[name])));
  });
  machine.onChoice(() => {
    const { sabotage } = machine.choice;
    for (const [name, input] of switches) input.checked = !sabotage.includes(name);
    warning.hidden = sabotage.length === 0;
    warning.textContent = sabotage.length === 1 ? `${sabotage[0]} is off` : `${sabotage.length} safeguards are off`;
  });
  warning.addEventListener('click', () => showPanel('safeguards'));
}
