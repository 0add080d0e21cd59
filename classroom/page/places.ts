/** Makes the names of functions into links to their source. source.ts hears of a click on any of them. */
import { element } from './dom.js';

/** A stack frame or a symbol: module`function+0x1c. */
const FRAME = /([\w.+-]+`(?:[^\n`]*?\+0x[\da-f]+|[\w.$]+))/;
/** A flood of output would be slow to lay out with more. */
const MOST_LINKS = 400;

export function placeLink(place: string, label = place): HTMLElement {
  const link = element('button', 'link place', label);
  Object.assign(link, { type: 'button', title: 'Show its source' }).dataset.place = place;
  return link;
}

export function withPlaces(text: string): (Node | string)[] {
  if (!text.includes('`')) return [text];
  return text
    .split(FRAME)
    .map((piece, index) => (index % 2 === 1 && index < 2 * MOST_LINKS ? placeLink(piece) : piece));
}
