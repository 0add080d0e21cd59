/** What a step of a firing is about: code and its C with their lines marked, or a record, and the registers. */
import type { Line, Listing, Step, Story } from '../protocol.js';
import type { Connection } from './connection.js';
import { byId, type Child, element, fill, reveal } from './dom.js';
import { SourcePane } from './source.js';

export class Scene {
  private readonly code = element('div', 'scroll');
  private shown: Listing | undefined;

  private readonly source: SourcePane;

  constructor(connection: Connection) {
    this.source = new SourcePane(connection, byId('step-source'));
  }

  show({ steps, listings }: Story, index: number): void {
    const step = steps[index];
    // A step that has no code or registers of its own leaves the last ones in view.
    const { at } = steps.slice(0, index + 1).findLast((each) => each.at) ?? step;
    const { registers = [] } = steps.slice(0, index + 1).findLast((each) => each.registers) ?? step;

    const source = at && !step.record ? listings[at.listing].lines[at.line].source : undefined;
    byId('step-source').hidden = !source;
    if (source) void this.source.show(source);
    if (step.record) this.showRecord(step.record);
    else if (at) this.showListing(listings[at.listing], at.line, step);
    else this.showPane('Probe context', element('p', 'muted', 'There is no patched instruction to show.'));
    this.showRegisters(step.record ? [] : registers, step.registers !== undefined);
  }

  private showListing(listing: Listing, current: number, step: Step): void {
    const { title, source, lines } = listing;
    const comparing = step.chapter === 'patch';
    const rows = lines.map((line, at) => {
      const classes = [at === current && 'current', at === current && step.trouble && 'trouble'].filter(Boolean);
      return element('tr', classes.join(' '), element('td', 'muted', line.label), ...cellsOf(line, source, comparing));
    });
    const head = ['', 'Before', 'After'].map((name) => element('th', '', name));
    const table = element(
      'table',
      'code',
      comparing && element('thead', '', element('tr', '', ...head)),
      element('tbody', '', ...rows),
    );

    const top = listing === this.shown ? this.code.scrollTop : 0;
    this.showPane(title, table, source !== undefined && drawSource(source, lines[current].span));
    this.shown = listing;
    this.code.scrollTop = top;
    reveal(this.code, rows[current]);
  }

  private showRecord(fields: NonNullable<Step['record']>): void {
    const head = ['', 'Field', 'Value', 'Bytes'].map((name) => element('th', '', name));
    const rows = fields.map(({ offset, name, value, bytes }) =>
      element(
        'tr',
        '',
        element('td', 'muted', `+${offset}`),
        element('td', '', name),
        element('td', 'value', value),
        element('td', 'muted', bytes),
      ),
    );
    this.showPane(
      'The record',
      element('table', 'code', element('thead', '', element('tr', '', ...head)), element('tbody', '', ...rows)),
    );
  }

  private showPane(title: string, body: Child, above?: Child): void {
    this.shown = undefined;
    fill(byId('listing'), element('h3', '', title), above, fill(this.code, body));
  }

  private showRegisters(registers: NonNullable<Step['registers']>, fresh: boolean): void {
    const pane = byId('registers');
    const top = pane.querySelector('.scroll')?.scrollTop ?? 0;
    const rows = registers.map(({ name, value, changed }) =>
      element('tr', changed && fresh ? 'changed' : '', element('td', 'muted', name), element('td', '', value)),
    );
    const list = element('div', 'scroll', element('table', 'code', element('tbody', '', ...rows)));
    pane.hidden = registers.length === 0;
    fill(pane, element('h3', '', registers[0]?.name === '%r0' ? 'DIF registers' : 'CPU registers'), list);
    list.scrollTop = top;
    reveal(list, list.querySelector('.changed'));
  }
}

function cellsOf({ bytes, text, patch, span }: Line, source: string | undefined, comparing: boolean): HTMLElement[] {
  if (comparing && patch) {
    return [
      element('td', '', text, element('div', 'muted', bytes)),
      element('td', 'patched', patch.text, element('div', '', patch.bytes)),
    ];
  }
  if (comparing) return [element('td', '', text), element('td', 'muted', text)];
  if (patch)
    return [element('td', '', element('span', 'patched', patch.text), element('span', 'muted', `  was ${text}`))];
  if (source === undefined || !span) return [element('td', '', text)];
  return [element('td', '', text), element('td', 'muted expression', source.slice(...span))];
}

function drawSource(source: string, [start, end]: Line['span'] & {} = [0, 0]): HTMLElement {
  return element(
    'pre',
    'source',
    source.slice(0, start),
    element('mark', '', source.slice(start, end)),
    source.slice(end),
  );
}
