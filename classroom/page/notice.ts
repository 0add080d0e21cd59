/** A line of news at the foot of the window, which goes by itself. */
import { button, byId, element, fill } from './dom.js';

/** In milliseconds. */
const SHOWN_FOR = 12_000;

let timer: number | undefined;

export function notify(text: string, action?: { label: string; run(): void }): void {
  const notice = byId('notice');
  const close = () => fill(notice);
  const act = action && button(action.label, 'link', () => close() && action.run());
  const dismiss = Object.assign(button('×', 'link', close), { ariaLabel: 'Dismiss' });
  fill(notice, element('span', '', text), act, dismiss);
  clearTimeout(timer);
  timer = window.setTimeout(close, SHOWN_FOR);
}

export function sentence(text: string): string {
  return `${text[0].toUpperCase()}${text.slice(1)}${/[.?]$/.test(text) ? '' : '.'}`;
}

export function notifyOfError({ message }: Error): void {
  notify(sentence(message));
}
