/** The script, its command and its options, and running them. */
import type { Death, Example, MessageOf, Task } from '../protocol.js';
import { Completer } from './completion.js';
import type { Connection } from './connection.js';
import { button, byId, element, fill } from './dom.js';
import { keepDraft, keptDrafts, showDrafts, startDraft } from './drafts.js';
import { Editor } from './editor.js';
import { guestName, type MachineControls, machineOptions } from './machine.js';
import { notify } from './notice.js';
import { withPlaces } from './places.js';
import { type Draft, recall } from './storage.js';
import { showPanel } from './tabs.js';

const FIRST_DRAFT: Draft = {
  script: 'syscall::read:return\n/arg0 > 0/\n{ @bytes[execname] = quantize(arg0); }',
  command: 'sh -c "cat /bin/* | wc"',
  options: '-q',
  fresh: false,
};

export class Bench {
  readonly completer: Completer;
  readonly editor: Editor;
  /** What was last sent to be checked. */
  checked: Draft | undefined;
  private exercise: string | undefined;
  private readonly command = byId<HTMLInputElement>('command');
  private readonly options = byId<HTMLInputElement>('options');
  private readonly fresh = byId<HTMLInputElement>('fresh');

  constructor(
    private readonly connection: Connection,
    private readonly machine: MachineControls,
  ) {
    const keep = () => keepDraft(this.draft);
    this.completer = new Completer(connection, machine, () => this.command.value);
    this.editor = new Editor(byId('editor'), this.completer, keep);
    this.show({ ...FIRST_DRAFT, ...recall('draft') });
    for (const field of [this.command, this.options]) field.addEventListener('input', keep);
    this.fresh.addEventListener('change', () => this.carryMachineOver());

    connection.on('mistake', ({ mistake }) => this.editor.showMistake(mistake));
    // The shell usually hears of the guest's death first. The trace's end then follows, and must not hide the reason.
    let isDead = false;
    const startAfresh = () => {
      isDead = false;
      this.showState('Press Run, or Ctrl+Enter.', false);
      this.showDeath(undefined);
    };
    connection.on('trace', (message) => {
      if (isDead) return;
      this.showState(stateText(message), message.state !== 'ended');
      this.showDeath(message.death, element('span', 'aside', 'Your own machine is unharmed.'));
    });
    connection.on('stopped', (death) => {
      isDead = true;
      this.showState('Stopped.', false);
      this.showDeath(
        death,
        button('Reset', '', () => void machine.boot({})),
      );
    });
    connection.onLoss(() => this.showState('', false));
    machine.onBoot(startAfresh);
    // The old machine's death may have crossed the request for a new one.
    connection.on('machine', ({ state }) => isDead && state === 'booting' && startAfresh());
    machine.onChoice((before) => {
      // Whoever flips a switch means it for the next run, and a fresh machine would not have it.
      const changed = machineOptions({ ...before, arch: '' }) !== machineOptions({ ...machine.choice, arch: '' });
      if (before.arch === '' || !changed || !this.fresh.checked) return;
      this.fresh.checked = false;
      keep();
    });

    byId('run').addEventListener('click', () => void this.run());
    byId('check').addEventListener('click', () => void this.check());
    byId('stop').addEventListener('click', () => connection.send({ type: 'stop' }));
    byId('drafts').addEventListener('click', () => showDrafts((draft) => this.load(draft)));
    addEventListener('keydown', (event) => this.onKey(event), { capture: true });
  }

  get draft(): Draft {
    const { editor, command, options, fresh, exercise } = this;
    return { script: editor.text, command: command.value, options: options.value, fresh: fresh.checked, exercise };
  }

  load(draft: Draft): void {
    this.show(draft);
    showPanel('trace');
    const own = startDraft(this.draft);
    if (own)
      notify('What you had written is under Your scripts.', { label: 'Bring it back', run: () => this.load(own) });
  }

  /** Why a lesson's script cannot run in this classroom. */
  refusalOf({ refusal, arch }: Example): string | undefined {
    const lacking = arch !== undefined && !this.machine.architectures.includes(arch);
    return refusal ?? (lacking ? `it is for ${guestName(arch)}, which this classroom does not have` : undefined);
  }

  /** Only one that needs the console changes the student's own machine. */
  async runExample(example: Example): Promise<void> {
    const { script, command, options, fresh, arch = this.machine.choice.arch, sabotage } = example;
    if (!fresh && !(await this.machine.ensure({ arch, sabotage }))) return;
    this.load({ script, command, options, fresh });
    await this.run();
  }

  startExercise({ name, ...job }: Task): void {
    if (this.exercise !== name)
      this.load(keptDrafts().find(({ exercise }) => exercise === name) ?? { ...job, exercise: name });
    showPanel('trace');
    this.editor.focus();
  }

  /** `option` is added to the others, unless it is there. */
  async run(option?: string): Promise<void> {
    if (option && !this.options.value.includes(option)) this.options.value = `${this.options.value} ${option}`.trim();
    if (!(await this.begin())) return;
    const { script, command, options, fresh } = this.draft;
    const mayWrite =
      (command !== '' && command !== FIRST_DRAFT.command) ||
      /(^|\s)-(\w*[wo]|-run)|destructive/.test(`${options} ${script}`);
    if (mayWrite && !fresh) this.machine.noteUse();
    this.connection.send({ type: 'run', script, command, options, fresh });
  }

  private async check(): Promise<void> {
    if (!this.exercise || !(await this.begin())) return;
    this.checked = this.draft;
    this.connection.send({ type: 'check', exercise: this.exercise, script: this.checked.script });
  }

  private async begin(): Promise<boolean> {
    showPanel('trace');
    if (!this.connection.connected || !(await this.machine.ensure({}))) return false;
    this.editor.showMistake(undefined);
    this.showState('Starting.', true);
    return true;
  }

  private show({ script, command, options, fresh, exercise }: Draft): void {
    this.editor.text = script.trimEnd();
    this.command.value = command;
    this.options.value = options;
    this.fresh.checked = fresh;
    this.exercise = exercise;
    byId('check').hidden = exercise === undefined;
  }

  /** A fresh machine is only as the options say, so they are given what the header shows. */
  private carryMachineOver(): void {
    const wanted = this.fresh.checked
      ? machineOptions(this.machine.choice)
          .split(/ (?=--)/)
          .slice(1)
      : [];
    this.options.value = [this.options.value, ...wanted.filter((each) => !this.options.value.includes(each))]
      .join(' ')
      .trim();
    keepDraft(this.draft);
  }

  private onKey(event: KeyboardEvent): void {
    const chord = event.ctrlKey || event.metaKey;
    const inField = event.target === this.command || event.target === this.options;
    if (event.key === 'Enter' && (chord || inField)) void (event.shiftKey ? this.check() : this.run());
    else if (event.key === '.' && chord) this.connection.send({ type: 'stop' });
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  private showState(text: string, active: boolean): void {
    byId('trace-state').textContent = text;
    byId<HTMLButtonElement>('stop').disabled = !active;
  }

  private showDeath(death: Death | undefined, aside?: HTMLElement): void {
    byId('death').hidden = !death;
    if (!death) return;
    const stack =
      death.backtrace.length > 0 && element('p', '', ...withPlaces(death.backtrace.slice(0, 6).join(' < ')));
    fill(byId('death'), element('div', '', element('strong', '', death.reason), stack), aside);
  }
}

function stateText({ state, status }: MessageOf<'trace'>): string {
  if (state === 'starting') return 'Starting.';
  if (state === 'tracing') return 'Tracing.';
  return status ? `Ended with status ${status}.` : 'Finished.';
}
