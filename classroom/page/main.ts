/** The classroom's page. Each part listens to the connection for the messages that concern it. */
import type { Lesson } from '../protocol.js';
import { setUpAppearance } from './appearance.js';
import { Bench } from './bench.js';
import { Connection } from './connection.js';
import { button, byId, fill } from './dom.js';
import { FiringView } from './firing.js';
import { setUpLessons } from './lessons.js';
import { MachineControls } from './machine.js';
import { setUpProbeList } from './probe-list.js';
import { setUpResults } from './results.js';
import { setUpSafeguards } from './safeguards.js';
import { setUpTabs } from './tabs.js';
import { setUpTerminal } from './terminal.js';

setUpAppearance();
setUpTabs();

const lessons: Promise<Lesson[]> = fetch('lessons.json').then((response) => response.json());
const connection: Connection = new Connection((reason) => {
  machine.show('disconnected');
  fill(
    byId('disconnected'),
    reason,
    button('Connect again', '', () => location.reload()),
  ).hidden = false;
  for (const id of ['run', 'stop', 'reset', 'arch']) byId<HTMLButtonElement>(id).disabled = true;
});
const machine = new MachineControls(connection);
const bench = new Bench(connection, machine);

setUpTerminal(connection, machine);
setUpResults(connection);
new FiringView(connection);
setUpProbeList(connection, bench.editor);
setUpSafeguards(connection, machine, bench, lessons);
setUpLessons(await lessons, bench);
