/** The script, its command and its options, and running them. */
import type { Example, Job, MessageOf } from '../protocol.js';
import type { Connection } from './connection.js';
import { byId } from './dom.js';
import { Editor } from './editor.js';
import type { MachineControls } from './machine.js';
import { showPanel } from './tabs.js';

const FIRST_JOB: Job = {
  script: 'syscall::read:return\n/arg0 > 0/\n{ @bytes[execname] = quantize(arg0); }',
  command: 'sh -c "cat /bin/* | wc"',
  options: '-q',
};
/** A reload costs a student the machine, but not the script. */
const SAVED_JOB = 'dtlab job';

export class Bench {
  readonly editor = new Editor(byId('editor'));
  private readonly command = byId<HTMLInputElement>('command');
  private readonly options = byId<HTMLInputElement>('options');

  constructor(
    private readonly connection: Connection,
    private readonly machine: MachineControls,
  ) {
    this.load({ ...FIRST_JOB, ...JSON.parse(sessionStorage.getItem(SAVED_JOB) ?? '{}') });
    addEventListener('pagehide', () => sessionStorage.setItem(SAVED_JOB, JSON.stringify(this.job)));

    connection.on('probes', ({ probes }) => this.editor.completer.setProbes(probes));
    connection.on('mistake', ({ mistake }) => this.editor.showMistake(mistake));
    connection.on('trace', (message) => this.showState(stateText(message), message.state !== 'ended'));
    connection.on('stopped', () => this.showState('The guest has stopped. Run or Reset boots another.', false));
    machine.onBoot(() => this.showState('Press Run, or Ctrl+Enter.', false));

    byId('run').addEventListener('click', () => this.run());
    byId('stop').addEventListener('click', () => connection.send({ type: 'stop' }));
    addEventListener('keydown', (event) => this.onKey(event), { capture: true });
  }

  private load({ script, command, options }: Job): void {
    this.editor.text = script.trimEnd();
    this.command.value = command;
    this.options.value = options;
    showPanel('trace');
  }

  /** With the guest that the lesson names, if any, and by default with the safeguards that it leaves off. */
  loadExample(example: Example, sabotage = example.sabotage): void {
    const { machine } = this;
    const arch = machine.architectures.find((each) => each === example.arch) ?? machine.choice.arch;
    machine.ensure({ arch, sabotage });
    this.load(example);
  }

  private get job(): Job {
    return { script: this.editor.text, command: this.command.value, options: this.options.value };
  }

  run(): void {
    this.machine.ensure({});
    this.editor.showMistake(undefined);
    this.connection.send({ type: 'run', ...this.job });
    this.showState('Starting.', true);
    showPanel('trace');
  }

  private onKey(event: KeyboardEvent): void {
    const chord = event.ctrlKey || event.metaKey;
    const inField = event.target === this.command || event.target === this.options;
    if (event.key === 'Enter' && (chord || inField)) this.run();
    else if (event.key === '.' && chord) this.connection.send({ type: 'stop' });
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  private showState(text: string, active: boolean): void {
    byId('trace-state').textContent = text;
    byId<HTMLButtonElement>('stop').disabled = !active;
  }
}

function stateText({ state, status }: MessageOf<'trace'>): string {
  if (state === 'starting') return 'Starting.';
  if (state === 'tracing') return 'Tracing.';
  return status ? `Ended with status ${status}.` : 'Finished.';
}
