/** Files that go into the student's machine, and results that come out of it. */
import type { Question } from '../protocol.js';
import type { Connection } from './connection.js';
import { button, byId, element, fill, saveFile } from './dom.js';
import type { MachineControls } from './machine.js';
import { notify, notifyOfError } from './notice.js';

type Format = (Question & { about: 'download' })['format'];

/** Bytes in a piece, and milliseconds between two, which keeps within the server's limits on requests. */
const PIECE = 96 * 1024;
const PAUSE = 200;

const DOWNLOADS: Readonly<Record<Format, readonly [label: string, file: string]>> = {
  text: ['text', 'trace.txt'],
  csv: ['CSV', 'aggregations.csv'],
  svg: ['SVG', 'flame-graph.svg'],
  perfetto: ['timeline', 'timeline.json'],
};

export function setUpUploads(connection: Connection, machine: MachineControls): void {
  const chooser = byId<HTMLInputElement>('file');
  let limit = 0;
  connection.on('welcome', ({ uploadLimit }) => {
    limit = uploadLimit;
    byId('upload').title = `Put a program or a file of up to ${limit / 2 ** 20} MiB into your machine`;
    byId('upload-limit').textContent = `up to ${limit / 2 ** 20} MiB`;
  });

  const upload = async (file: File) => {
    const { name, size } = file;
    if (size > limit) throw new Error(`${name} is larger than the limit of ${limit / 2 ** 20} MiB`);
    await machine.ensure({});
    machine.noteUse();
    for (let offset = 0; ; offset += PIECE) {
      const bytes = new Uint8Array(await file.slice(offset, offset + PIECE).arrayBuffer());
      const data = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(''));
      const outcome = await connection.ask({ about: 'upload', name, size, offset, data });
      notify(outcome || `Uploading ${name}: ${Math.floor((100 * offset) / size)}%`);
      if (outcome) break;
      await new Promise((resolve) => setTimeout(resolve, PAUSE));
    }
    // A fresh machine would not have the file.
    if (byId<HTMLInputElement>('fresh').checked) byId('fresh').click();
  };
  byId('upload').addEventListener('click', () => chooser.click());
  chooser.addEventListener('change', async () => {
    for (const file of Array.from(chooser.files ?? [])) await upload(file).catch(notifyOfError);
    chooser.value = '';
  });
}

export function setUpDownloads(connection: Connection, machine: MachineControls): void {
  const formats = new Set<Format>();
  const download = (format: Format) => {
    connection.ask({ about: 'download', format }).then((text) => saveFile(DOWNLOADS[format][1], text), notifyOfError);
  };
  connection.on('aggregations', ({ aggregations }) => {
    if (aggregations.length > 0) formats.add('csv');
    if (aggregations.some(({ flame }) => flame)) formats.add('svg');
  });
  connection.on('timeline', () => formats.add('perfetto'));
  connection.on('verdict', () => formats.clear());
  connection.on('trace', ({ state }) => {
    if (state === 'starting') formats.clear();
    if (state === 'starting') formats.add('text');
    const links = Array.from(formats, (format) => {
      const [label] = DOWNLOADS[format];
      return Object.assign(
        button(label, 'link', () => download(format)),
        { ariaLabel: `Download ${label}` },
      );
    });
    fill(
      byId('downloads'),
      ...(state === 'ended' && links.length > 0 ? [element('span', 'muted', 'Download'), ...links] : []),
    );
  });
  // It is the machine that makes them, and a new one has no results.
  machine.onBoot(() => fill(byId('downloads')));
  byId('save-timeline').addEventListener('click', () => download('perfetto'));
}
