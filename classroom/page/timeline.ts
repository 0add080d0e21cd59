/** Which thread ran on which CPU, with the script's firings under each track, and below them a lane for each thread. */
import type { Timeline } from '../protocol.js';
import type { Bench } from './bench.js';
import type { Connection } from './connection.js';
import { byId, element, fill, plural } from './dom.js';
import { showPanel } from './tabs.js';

/** They have dark text on them in either theme. */
const COLOURS = [
  '#8fb8ff',
  '#ffc48a',
  '#8fdcae',
  '#e4b3ff',
  '#ffe07a',
  '#8adfe6',
  '#ffa9a0',
  '#c5d86d',
  '#c9c3ff',
  '#d8c0a0',
];
/** In nanoseconds. */
const SHORTEST_VIEW = 1000;
const MOST_IN_LEGEND = 24;
/** In units of the type's size. */
const LANE = 1.6;
const HINT = 'Scroll or press + and − to zoom. Drag, or use the arrows, to move.';

export class TimelineView {
  private timeline: Timeline | undefined;
  /** The threads that ran longest. */
  private busiest: number[] = [];
  private from = 0;
  private to = 1;
  private readonly canvas = byId<HTMLCanvasElement>('tracks');

  constructor(connection: Connection, bench: Bench) {
    const { canvas } = this;
    connection.on('timeline', ({ timeline }) => this.load(timeline));
    connection.on('trace', ({ state }) => state === 'starting' && this.load(undefined));
    byId('record').addEventListener('click', () => void bench.run('--format perfetto'));
    byId('zoom-in').addEventListener('click', () => this.zoom(0.5));
    byId('zoom-out').addEventListener('click', () => this.zoom(2));
    byId('zoom-all').addEventListener('click', () => this.zoom(Number.MAX_SAFE_INTEGER));
    canvas.addEventListener('wheel', (event) => {
      event.preventDefault();
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.pan(event.deltaX / this.width);
      else this.zoom(1.003 ** event.deltaY, Math.max(0, event.offsetX - this.margin) / this.width);
    });
    canvas.addEventListener('pointerdown', ({ pointerId }) => canvas.setPointerCapture(pointerId));
    canvas.addEventListener('pointermove', ({ pointerId, movementX, offsetX, offsetY }) => {
      if (canvas.hasPointerCapture(pointerId)) this.pan(-movementX / this.width);
      byId('pointed').textContent = this.describe(offsetX, offsetY) ?? HINT;
    });
    canvas.addEventListener('keydown', ({ key }) => {
      if (key === '+' || key === '=' || key === '-') this.zoom(key === '-' ? 2 : 0.5);
      if (key === 'ArrowLeft' || key === 'ArrowRight') this.pan(key === 'ArrowLeft' ? -0.2 : 0.2);
    });
    new ResizeObserver(() => this.draw()).observe(canvas);
    new MutationObserver(() => this.draw()).observe(document.documentElement, { attributeFilter: ['style'] });
  }

  /** Sizes follow the type, which follows the window. */
  private get unit(): number {
    return Number.parseFloat(getComputedStyle(this.canvas).fontSize);
  }

  private get margin(): number {
    return 5.6 * this.unit;
  }

  private get width(): number {
    return this.canvas.clientWidth - this.margin;
  }

  private get trackHeight(): number {
    return Math.min(4.4 * this.unit, (this.canvas.clientHeight - 2 * this.unit) / (this.timeline?.cpus ?? 1));
  }

  private load(timeline: Timeline | undefined): void {
    this.timeline = timeline;
    byId('no-timeline').hidden = timeline !== undefined;
    byId('recorded').hidden = timeline === undefined;
    if (!timeline) return;
    const { threads, turns, firings, start, end, cut } = timeline;
    const times = threads.map(() => 0);
    for (const [, thread, from, to] of turns) times[thread] += to - from;
    this.busiest = [...threads.keys()].sort((a, b) => times[b] - times[a]).slice(0, MOST_IN_LEGEND);
    const entries = this.busiest.map((index) => {
      const entry = element(
        'li',
        '',
        `${threads[index].name} ${threads[index].tid} `,
        element('span', 'muted', duration(times[index])),
      );
      entry.style.setProperty('--colour', COLOURS[index % COLOURS.length]);
      return entry;
    });
    fill(byId('threads'), ...entries);
    const full = cut ? ' The timeline became full, so it ends before the trace did.' : '';
    byId('pointed').textContent =
      `${plural(turns.length, 'turn')} and ${plural(firings.length, 'firing')}.${full} ${HINT}`;
    showPanel('timeline');
    this.view(start, end - start);
  }

  private zoom(factor: number, about = 0.5): void {
    const span = Math.max(SHORTEST_VIEW, (this.to - this.from) * factor);
    this.view(this.from + (this.to - this.from - span) * about, span);
  }

  private pan(share: number): void {
    this.view(this.from + (this.to - this.from) * share, this.to - this.from);
  }

  private view(from: number, wanted: number): void {
    if (!this.timeline) return;
    const { start, end } = this.timeline;
    const span = Math.max(1, Math.min(wanted, end - start));
    this.from = Math.max(start, Math.min(from, end - span));
    this.to = this.from + span;
    byId('span').textContent = `${duration(span)} of ${duration(end - start)}`;
    this.draw();
  }

  private describe(x: number, y: number): string | undefined {
    if (!this.timeline) return undefined;
    const { turns, firings, threads, probes, start } = this.timeline;
    const scale = (this.to - this.from) / this.width;
    const time = this.from + (x - this.margin) * scale;
    const track = (y - 2 * this.unit) / this.trackHeight;
    const cpu = Math.floor(track);
    const firing = track % 1 > 0.55 && firings.find((each) => each[0] === cpu && Math.abs(each[2] - time) < 3 * scale);
    if (firing) return `${probes[firing[1]]} fired on CPU ${cpu}, at ${duration(firing[2] - start)}.`;
    const turn = turns.find((each) => each[0] === cpu && each[2] - scale <= time && time <= each[3] + scale);
    if (!turn) return undefined;
    const { name, pid, tid } = threads[turn[1]];
    return `${name} (pid ${pid}, thread ${tid}) ran on CPU ${cpu} for ${duration(turn[3] - turn[2])}, from ${duration(turn[2] - start)}.`;
  }

  private draw(): void {
    const { canvas, timeline, from, to, unit, margin, width, trackHeight } = this;
    const pen = canvas.getContext('2d');
    if (!timeline || !pen || width <= 0) return;
    canvas.width = canvas.clientWidth * devicePixelRatio;
    canvas.height = canvas.clientHeight * devicePixelRatio;
    pen.scale(devicePixelRatio, devicePixelRatio);
    // The style sheet lends the theme's colours through these three.
    const { color: ink, borderTopColor: rule, caretColor: mark, fontFamily } = getComputedStyle(canvas);
    const xOf = (time: number) => margin + Math.max(0, Math.min(1, (time - from) / (to - from))) * width;
    const top = (cpu: number) => 2 * unit + cpu * trackHeight;
    const laneTop = (lane: number) => top(timeline.cpus) + lane * LANE * unit;
    const lanes = this.busiest.filter((_, lane) => laneTop(lane + 1) <= canvas.clientHeight).sort((a, b) => a - b);
    const nameOf = (thread: number) => `${timeline.threads[thread].name} ${timeline.threads[thread].tid}`;
    const box = (colour: string, ...place: [number, number, number, number]) =>
      Object.assign(pen, { fillStyle: colour }).fillRect(...place);
    const write = (colour: string, text: string, x: number, y: number) =>
      Object.assign(pen, { fillStyle: colour }).fillText(text, x, y, x > 0 ? width : margin - 6);
    Object.assign(pen, { font: `${unit}px ${fontFamily}`, textBaseline: 'middle' });

    const step = roundStep(((to - from) * 6.5 * unit) / width);
    for (let time = Math.ceil((from - timeline.start) / step) * step; time + timeline.start < to; time += step) {
      box(rule, xOf(time + timeline.start), 0.4 * unit, 1, laneTop(lanes.length) - 0.4 * unit);
      const [label, x] = [duration(time, step), xOf(time + timeline.start) + 4];
      // "200 ms" cut short would be another number.
      if (x + pen.measureText(label).width <= canvas.clientWidth) write(ink, label, x, unit);
    }
    for (let cpu = 0; cpu < timeline.cpus; cpu++) {
      box(rule, margin, top(cpu) + 0.275 * trackHeight, width, 1);
      write(ink, `CPU ${cpu}`, 0, top(cpu) + 0.275 * trackHeight);
    }
    for (const [lane, thread] of lanes.entries()) write(ink, nameOf(thread), 0, laneTop(lane) + 0.55 * unit);
    for (const [cpu, thread, start, end] of timeline.turns) {
      if (end < from || start > to) continue;
      const [x, length] = [xOf(start), xOf(end) - xOf(start)];
      const label = nameOf(thread);
      const lane = lanes.indexOf(thread);
      if (lane >= 0) box(COLOURS[thread % COLOURS.length], x, laneTop(lane), Math.max(1, length), 1.1 * unit);
      box(COLOURS[thread % COLOURS.length], x, top(cpu), Math.max(1, length - 0.5), 0.55 * trackHeight);
      if (length > 2 * unit && length > pen.measureText(label).width + 8)
        write('#14181f', label, x + 4, top(cpu) + 0.275 * trackHeight);
    }
    for (const [cpu, , time] of timeline.firings) {
      if (time >= from && time <= to) box(mark, xOf(time), top(cpu) + 0.6 * trackHeight, 1, 0.22 * trackHeight);
    }
  }
}

/** The least of 1, 2, 5, 10, 20 and so on that is no smaller. */
function roundStep(least: number): number {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, least)));
  return power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
}

/** With three figures, or as many as tell two times apart that differ by `step`. */
function duration(nanoseconds: number, step?: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, nanoseconds)) / 3));
  const value = nanoseconds / 1000 ** power;
  const digits = step
    ? value.toFixed(Math.max(0, 3 * power - Math.floor(Math.log10(step))))
    : Number(value.toPrecision(3));
  return `${digits} ${['ns', 'µs', 'ms', 's'][power]}`;
}
