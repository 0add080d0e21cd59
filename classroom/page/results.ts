/** What a trace gives: dtrace's own text, and under it the aggregations. */
import { drawAggregation } from './charts.js';
import type { Connection } from './connection.js';
import { byId, element, fill, plural } from './dom.js';
import { withPlaces } from './places.js';

/** The page keeps the newest output, and lays it out only so often, so that a flood cannot slow it down. */
const KEPT_CHARACTERS = 100_000;
const KEPT_PIECES = 1000;
const REDRAW = 100;

export function setUpResults(connection: Connection): void {
  const output = byId('output');
  const charts = byId('charts');
  let arrived: HTMLElement[] = [];
  let kept = 0;

  const redraw = () => {
    const following = output.scrollTop + output.clientHeight >= output.scrollHeight - 40;
    for (const piece of arrived.splice(0)) {
      kept += piece.textContent?.length ?? 0;
      output.append(piece);
    }
    while (output.firstChild && (kept > KEPT_CHARACTERS || output.childNodes.length > KEPT_PIECES)) {
      kept -= output.firstChild.textContent?.length ?? 0;
      output.firstChild.remove();
    }
    if (following) output.scrollTop = output.scrollHeight;
  };
  const add = (kind: string, text: string) => {
    if (arrived.push(element('span', kind, ...withPlaces(text))) === 1) setTimeout(redraw, REDRAW);
  };

  connection.on('stdout', ({ text }) => add('', text));
  connection.on('stderr', ({ text }) => add('stderr', text));
  connection.on('skipped', ({ count }) =>
    add('stderr', `\n[${plural(count, 'character')} came too fast to be shown]\n`),
  );
  connection.on('aggregations', ({ aggregations }) => {
    const first = !charts.hasChildNodes();
    fill(charts, ...aggregations.map(drawAggregation));
    // A flame graph is read from its base.
    if (first && aggregations[0]?.flame) charts.firstElementChild?.scrollIntoView({ block: 'end' });
  });
  connection.on('trace', ({ state }) => {
    if (state === 'ended') redraw();
    if (state !== 'starting') return;
    arrived = [];
    kept = 0;
    fill(output);
    fill(charts);
  });
}
