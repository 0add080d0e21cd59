/** All of the page is built with these. A string only ever becomes a text node, so a guest cannot write markup. */

export type Child = Node | string | false | undefined;

/** An element of index.html. */
export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className !== '') made.className = className;
  return fill(made, ...children);
}

export function fill<Parent extends HTMLElement>(parent: Parent, ...children: Child[]): Parent {
  parent.replaceChildren(...children.filter((child) => child !== false && child !== undefined));
  return parent;
}

export function button(label: Child, className: string, onClick: () => void): HTMLButtonElement {
  const made = element('button', className, label);
  made.type = 'button';
  made.addEventListener('click', onClick);
  return made;
}

/** Scrolls `pane` to put `inner` in its middle, unless it is comfortably in view. */
export function reveal(pane: HTMLElement, inner: Element | null): void {
  if (!inner) return;
  const [outer, { top, bottom, height }] = [pane.getBoundingClientRect(), inner.getBoundingClientRect()];
  if (top >= outer.top + height && bottom <= outer.bottom - height) return;
  pane.scrollTop += top + height / 2 - (outer.top + outer.height / 2);
}

export function plural(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Has the browser download the text. */
export function saveFile(name: string, text: string): void {
  const href = URL.createObjectURL(new Blob([text], { type: 'application/octet-stream' }));
  Object.assign(element('a', ''), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
