/** The classroom's page. Each part listens to the connection for the messages that concern it. */
import type { Lesson } from '../protocol.js';
import { setUpAppearance } from './appearance.js';
import { Bench } from './bench.js';
import { Connection } from './connection.js';
import { setUpDownloads, setUpUploads } from './files.js';
import { FiringView } from './firing.js';
import { setUpLessons } from './lessons.js';
import { MachineControls } from './machine.js';
import { notify } from './notice.js';
import { setUpProbeList } from './probe-list.js';
import { setUpReference } from './reference.js';
import { setUpResults } from './results.js';
import { setUpSafeguards } from './safeguards.js';
import { setUpSharing } from './share.js';
import { SocketTransport } from './socket-transport.js';
import { setUpSource } from './source.js';
import { browser, isSite } from './storage.js';
import { setUpTabs } from './tabs.js';
import { setUpTerminal } from './terminal.js';
import { TimelineView } from './timeline.js';
import { WorkerTransport } from './worker-transport.js';

browser.onFailure = () => {
  browser.onFailure = undefined;
  notify('This browser is not keeping your work. Download what you need from Your scripts before you leave.');
};
setUpAppearance();
setUpTabs();
setUpReference();

const lessons: Lesson[] = await (await fetch('lessons.json')).json();
const connection = new Connection((receiver) =>
  isSite ? new WorkerTransport(receiver) : new SocketTransport(receiver),
);
const machine = new MachineControls(connection);
const bench = new Bench(connection, machine);

setUpTerminal(connection, machine);
setUpResults(connection);
new FiringView(connection);
new TimelineView(connection, bench);
setUpSource(connection);
setUpProbeList(connection, bench);
setUpSafeguards(connection, machine, bench, lessons);
setUpLessons(lessons, connection, machine, bench);
setUpSharing(bench, machine);
setUpUploads(connection, machine);
setUpDownloads(connection, machine);
