/** C, with one line marked: in the side panel for a probe or a stack frame, and beside each step of a firing. */
import type { SourcePlace } from '../protocol.js';
import type { Connection } from './connection.js';
import { byId, element, fill, reveal } from './dom.js';
import { sentence } from './notice.js';
import { showPanel } from './tabs.js';

const KEYWORDS =
  'break|case|const|continue|default|do|else|enum|extern|for|goto|if|inline|return|sizeof|static|struct|switch|typedef|union|volatile|while';
const KINDS = ['tok-comment', 'tok-string', 'tok-keyword', 'tok-number'];
const TOKEN = new RegExp(
  String.raw`(//.*|/\*[^]*?\*/|^#\s*\w+)|("(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)+')|\b(${KEYWORDS}|bool|char|int|long|short|unsigned|void|\w+_t)\b|\b(\d\w*)|\w+|[^]`,
  'gm',
);

export class SourcePane {
  private file: string | undefined;
  private rows: HTMLElement[] = [];
  private wanted: SourcePlace | undefined;
  private readonly title = element('h3', '');
  private readonly body = element('div', 'scroll');

  constructor(
    private readonly connection: Connection,
    holder: HTMLElement,
  ) {
    fill(holder, this.title, this.body);
    // The next run may be of another kernel, or another program.
    connection.on('trace', ({ state }) => {
      if (state === 'starting') this.file = undefined;
    });
  }

  async show(place: SourcePlace): Promise<void> {
    this.wanted = place;
    if (place.file !== this.file) {
      const text = await this.connection.ask({ about: 'file', file: place.file }).catch((error: Error) => error);
      if (this.wanted !== place) return;
      if (typeof text !== 'string') return this.say(`${place.file}:${place.line}`, sentence(text.message));
      this.file = place.file;
      this.rows = drawLines(text);
      fill(this.body, element('table', 'code c', element('tbody', '', ...this.rows)));
    }
    this.title.textContent = `${place.file}:${place.line}`;
    this.body.querySelector('.current')?.classList.remove('current');
    this.rows[place.line - 1]?.classList.add('current');
    reveal(this.body, this.rows[place.line - 1] ?? null);
  }

  say(title: string, text: string): void {
    this.wanted = undefined;
    this.file = undefined;
    this.title.textContent = title;
    fill(this.body, element('p', 'muted', text));
  }
}

export function setUpSource(connection: Connection): void {
  const pane = new SourcePane(connection, byId('source'));
  pane.say('No source yet', 'Choose a frame of a stack, or "source" beside a probe, to see its C here.');
  addEventListener('click', ({ target }) => {
    const place = target instanceof HTMLElement ? target.dataset.place : undefined;
    if (place === undefined) return;
    showPanel('source');
    connection.ask({ about: 'place', place }).then(
      (found) => pane.show(found),
      ({ message }) => pane.say(place, sentence(message)),
    );
  });
}

function drawLines(text: string): HTMLElement[] {
  const cells = [element('td', '')];
  for (const [token, ...groups] of text.trimEnd().matchAll(TOKEN)) {
    const kind = KINDS[groups.findIndex((group) => group !== undefined)];
    for (const [index, piece] of token.split('\n').entries()) {
      if (index > 0) cells.push(element('td', ''));
      cells[cells.length - 1].append(kind ? element('span', kind, piece) : piece);
    }
  }
  return cells.map((cell, index) => {
    cell.normalize();
    return element('tr', '', element('td', 'muted', String(index + 1)), cell);
  });
}
