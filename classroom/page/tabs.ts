/** The two sets of tabs. Each is one stop for the Tab key, and the arrows move within it. */
import { byId } from './dom.js';

const listeners: ((id: string) => void)[] = [];

export function setUpTabs(): void {
  for (const list of document.querySelectorAll('[role=tablist]')) {
    const tabs = Array.from(list.children) as HTMLElement[];
    for (const [index, tab] of tabs.entries()) {
      tab.addEventListener('click', () => showPanel(panelOf(tab)));
      tab.addEventListener('keydown', (event) => {
        const move = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
        if (!move) return;
        const other = tabs[(index + move + tabs.length) % tabs.length];
        event.preventDefault();
        other.focus();
        showPanel(panelOf(other));
      });
    }
    showPanel(panelOf(tabs[0]));
  }
  showPane('guide');
}

export function showPanel(id: string): void {
  for (const tab of byId(`${id}-tab`).parentElement?.querySelectorAll('button') ?? []) {
    const chosen = panelOf(tab) === id;
    tab.ariaSelected = String(chosen);
    tab.tabIndex = chosen ? 0 : -1;
    byId(panelOf(tab)).hidden = !chosen;
  }
  showPane(byId('guide').contains(byId(id)) ? 'guide' : 'bench');
  for (const listener of listeners) listener(id);
}

export function onPanel(listener: (id: string) => void): void {
  listeners.push(listener);
}

/** A narrow window has room for only one of the two. A wide one shows both, unless the bench is to be `alone`. */
export function showPane(pane: 'guide' | 'bench', alone = false): void {
  const { dataset } = document.body;
  dataset.pane = pane;
  if (pane === 'guide' || alone) dataset.side = pane === 'guide' ? 'shown' : 'hidden';
  byId('wide').textContent = dataset.side === 'hidden' ? 'Show side panel' : 'Hide side panel';
  for (const each of ['guide', 'bench']) byId(`to-${each}`).ariaPressed = String(each === pane);
}

/** For those who point: a click on a tab also puts the keyboard where it is wanted. */
export function onTabClick(id: string, action: () => void): void {
  byId(`${id}-tab`).addEventListener('click', action);
}

function panelOf(tab: HTMLElement): string {
  return tab.getAttribute('aria-controls') ?? '';
}
