/** A flame graph: each frame stands on its caller, and is as wide as its share. Choosing one zooms in on it. */
import type { Frame } from '../protocol.js';
import { button, element, fill } from './dom.js';
import { placeLink } from './places.js';

/** Narrower frames could not be seen. */
const LEAST_SHARE = 0.002;

/** By aggregation, the names from the root to the frame in focus. It lasts while live results are redrawn. */
const zooms = new Map<string, readonly string[]>();

export function drawFlameGraph(aggregation: string, root: Frame): HTMLElement {
  const graph = element('div', 'flame');
  const hint = 'The kernel is orange, and programs are blue. Choose a frame to zoom in.';
  const caption = element('p', 'muted caption', hint);

  const chosen = element('p', 'caption');

  const drawFrame = (frame: Frame, path: readonly string[], shown: number): HTMLElement => {
    const zoom = zooms.get(aggregation) ?? [];
    const focus = frame.children.find(({ name }) => name === zoom[path.length]);
    const scale = focus ? focus.weight : frame.weight;
    const total = focus ? focus.weight : shown;
    const children = (focus ? [focus] : frame.children)
      .filter(({ weight }) => weight >= LEAST_SHARE * total)
      .toSorted((a, b) => a.name.localeCompare(b.name))
      .map((child) => {
        const drawn = drawFrame(child, [...path, child.name], total);
        drawn.style.width = `${(100 * child.weight) / scale}%`;
        return drawn;
      });

    const box = button(frame.name.replace(/^.*?`/, ''), kindOf(frame.name), () => {
      zooms.set(aggregation, path);
      redraw();
      fill(chosen, frame.name.includes('`') && placeLink(frame.name, `The source of ${frame.name}`));
      graph.querySelector<HTMLElement>('[aria-current]')?.focus();
    });
    box.title = `${frame.name}: ${frame.weight.toLocaleString('en')}, or ${((100 * frame.weight) / (root.weight || 1)).toFixed(1)}%`;
    box.tabIndex = path.length === zoom.length ? 0 : -1;
    if (path.length === zoom.length) box.ariaCurrent = 'true';
    for (const event of ['pointerenter', 'focus']) box.addEventListener(event, () => fill(caption, box.title));
    return element('div', 'frame', box, element('div', 'callees', ...children));
  };
  const redraw = () => fill(graph, drawFrame(root, [], root.weight));

  if (!holds(root, zooms.get(aggregation) ?? [])) zooms.delete(aggregation);
  graph.addEventListener('pointerleave', () => fill(caption, hint));
  graph.addEventListener('keydown', moveFocus);
  return element('div', '', redraw(), caption, chosen);
}

/** The graph is one stop for the Tab key, and the arrows move within it. */
function moveFocus(event: KeyboardEvent): void {
  const frame = (event.target as HTMLElement).parentElement;
  const other = {
    ArrowUp: frame?.querySelector('.frame'),
    ArrowDown: frame?.parentElement?.closest('.frame'),
    ArrowLeft: frame?.previousElementSibling,
    ArrowRight: frame?.nextElementSibling,
  }[event.key];
  if (!other) return;
  event.preventDefault();
  other.querySelector('button')?.focus();
}

function holds(frame: Frame, [first, ...rest]: readonly string[]): boolean {
  return first === undefined || frame.children.some((child) => child.name === first && holds(child, rest));
}

function kindOf(name: string): string {
  if (name.startsWith('kernel`')) return 'kernel';
  return name.includes('`') ? 'user' : 'root';
}
