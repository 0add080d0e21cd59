/** One recorded firing, to step through forwards and back. */
import type { Chapter, CpuState, Step, Story } from '../protocol.js';
import type { Connection } from './connection.js';
import { button, byId, element, fill } from './dom.js';
import { Scene } from './scene.js';
import { onPanel, onTabClick, showPanel } from './tabs.js';

const CHAPTERS: Readonly<Record<Chapter, string>> = {
  patch: 'Patch',
  trap: 'Trap',
  mask: 'Mask',
  dif: 'DIF',
  guest: 'Guest load',
  record: 'Record',
  unmask: 'Unmask',
  displaced: 'Displaced',
  return: 'Return',
  death: 'Death',
};

export class FiringView {
  private story: Story | undefined;
  private index = 0;
  private readonly scene: Scene;
  private readonly slider = byId<HTMLInputElement>('position');

  constructor(connection: Connection) {
    this.scene = new Scene(connection);
    connection.on('story', ({ story }) => this.load(story));
    connection.on('trace', ({ state }) => {
      if (state === 'starting') this.load(undefined);
    });
    byId('back').addEventListener('click', () => this.go(this.index - 1));
    byId('next').addEventListener('click', () => this.go(this.index + 1));
    byId('skip').addEventListener('click', () => this.go(this.nextRemark(1)));
    this.slider.addEventListener('input', () => this.go(this.slider.valueAsNumber));
    addEventListener('keydown', (event) => this.onKey(event));

    onPanel((id) => id === 'firing' && this.go(this.index));
    const open = () => {
      showPanel('firing');
      byId('next').focus();
    };
    byId('show-firing').addEventListener('click', open);
    onTabClick('firing', open);
  }

  private load(story: Story | undefined): void {
    this.story = story;
    byId('no-firing').hidden = story !== undefined;
    byId('story').hidden = story === undefined;
    byId('show-firing').hidden = story === undefined;
    if (!story) return;

    byId('show-firing').textContent = `Step through a firing of ${story.probe}`;
    const chapters = (Object.keys(CHAPTERS) as Chapter[]).filter((each) =>
      story.steps.some(({ chapter }) => chapter === each),
    );
    const buttons = chapters.map((chapter) => {
      const made = button(CHAPTERS[chapter], '', () => this.go(this.startOf(chapter)));
      made.dataset.chapter = chapter;
      return made;
    });
    fill(byId('chapters'), ...buttons);
    this.slider.max = String(story.steps.length - 1);
    this.index = 0;
    // Most firings are never looked at.
    if (!byId('firing').hidden) this.go(0);
  }

  private go(wanted: number): void {
    if (!this.story) return;
    const { steps } = this.story;
    this.index = Math.max(0, Math.min(wanted, steps.length - 1));
    const step = steps[this.index];

    for (const each of byId('chapters').querySelectorAll('button')) {
      each.ariaCurrent = each.dataset.chapter === step.chapter ? 'step' : null;
    }
    byId('narration').className = step.trouble ? 'trouble' : '';
    fill(byId('step-title'), step.runs ? element('code', '', step.title) : step.title);
    fill(byId('step-text'), step.text ?? step.meaning, step.runs === true && effectOf(step));
    fill(byId('cpu'), ...drawCpu(step.cpu, steps[this.index - 1]?.cpu ?? step.cpu));
    this.scene.show(this.story, this.index);

    this.slider.valueAsNumber = this.index;
    byId('step-count').textContent = `${this.index + 1} of ${steps.length}`;
    // A button that was disabled outright would lose the keyboard's focus.
    byId('back').ariaDisabled = String(this.index === 0);
    for (const id of ['next', 'skip']) byId(id).ariaDisabled = String(this.index === steps.length - 1);
  }

  /** A chapter may come several times. From within it, this finds the next. */
  private startOf(wanted: Chapter): number {
    const steps = this.story?.steps ?? [];
    const starts = steps.flatMap(({ chapter }, at) =>
      chapter === wanted && steps[at - 1]?.chapter !== wanted ? at : [],
    );
    return (steps[this.index].chapter === wanted ? starts.find((at) => at > this.index) : undefined) ?? starts[0];
  }

  private nextRemark(direction: 1 | -1): number {
    const steps = this.story?.steps ?? [];
    let index = this.index + direction;
    while (steps[index] && !steps[index].text) index += direction;
    return index;
  }

  /** Page Up and Page Down are what a presenter's clicker sends. */
  private onKey(event: KeyboardEvent): void {
    const elsewhere =
      event.target instanceof Element && event.target.closest('#guide, #splitter, dialog, select, [role=tab]');
    if (byId('firing').hidden || elsewhere || event.altKey || event.ctrlKey || event.metaKey) return;
    const target = {
      ArrowLeft: this.index - 1,
      ArrowRight: this.index + 1,
      PageUp: this.nextRemark(-1),
      PageDown: this.nextRemark(1),
      Home: 0,
      End: Number.POSITIVE_INFINITY,
    }[event.key];
    if (target === undefined) return;
    event.preventDefault();
    this.go(target);
  }
}

function effectOf({ registers = [] }: Step): HTMLElement {
  const changed = registers.filter((register) => register.changed).slice(0, 4);
  return element('code', 'muted', changed.map(({ name, value }) => `${name} = ${value}`).join(', '));
}

function drawCpu(now: CpuState, before: CpuState): HTMLElement[] {
  const facts = ({
    userMode,
    interruptsMasked,
    interruptMask,
    noFault,
    badAddress,
  }: CpuState): [string, string, boolean][] => [
    ['Mode', userMode ? 'user' : 'kernel', false],
    ['Interrupts', `${interruptsMasked ? 'masked' : 'open'}, ${interruptMask}`, interruptsMasked],
    ['No-fault flag', noFault ? 'set' : 'clear', noFault],
    ['Bad-address flag', badAddress ? 'set' : 'clear', badAddress],
  ];
  const earlier = facts(before);
  return facts(now).map(([name, value, on], index) => {
    const classes = [on && 'on', value !== earlier[index][1] && 'changed'].filter(Boolean).join(' ');
    return element('div', classes, element('dt', '', name), element('dd', '', value));
  });
}
