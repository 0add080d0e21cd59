/** Which machine this browser has, what state it is in, and the header's controls for it. */
import type { MachineChoice, MessageOf } from '../protocol.js';
import type { Connection } from './connection.js';
import { button, byId, element, fill } from './dom.js';

type State = 'booting' | 'running' | 'paused' | 'stopped' | 'disconnected';

const GUEST_NAMES: Readonly<Record<string, string>> = { x86_64: 'x86-64', sparc64: 'SPARC V9' };

export class MachineControls {
  choice: MachineChoice = { arch: '', sabotage: [] };
  architectures: readonly string[] = [];
  private state: State = 'disconnected';
  private readonly bootListeners: (() => void)[] = [];
  private readonly select = byId<HTMLSelectElement>('arch');
  private readonly pause = byId<HTMLButtonElement>('pause');

  constructor(private readonly connection: Connection) {
    connection.on('welcome', ({ architectures, initial }) => {
      this.architectures = architectures;
      fill(this.select, ...architectures.map((arch) => new Option(guestName(arch), arch)));
      this.boot(initial);
    });
    connection.on('machine', ({ state }) => this.show(state));
    connection.on('stopped', (message) => this.showEnd(message));
    this.select.addEventListener('change', () => this.boot({ arch: this.select.value }));
    this.pause.addEventListener('click', () => connection.send({ type: 'pause', paused: this.state !== 'paused' }));
    byId('reset').addEventListener('click', () => this.boot({}));
  }

  /** Called just after each request for a new machine. */
  onBoot(listener: () => void): void {
    this.bootListeners.push(listener);
  }

  boot(changes: Partial<MachineChoice>): void {
    this.choice = { ...this.choice, ...changes };
    this.select.value = this.choice.arch;
    this.connection.send({ type: 'boot', ...this.choice });
    this.show('booting');
    for (const listener of this.bootListeners) listener();
  }

  /** Boots only if the present machine is dead, or is not as wanted. */
  ensure(changes: Partial<MachineChoice>): void {
    const describe = ({ arch, sabotage }: MachineChoice) => [arch, ...sabotage.toSorted()].join();
    if (this.state === 'stopped' || describe({ ...this.choice, ...changes }) !== describe(this.choice))
      this.boot(changes);
  }

  show(state: State): void {
    this.state = state;
    byId('state').textContent = state[0].toUpperCase() + state.slice(1);
    byId('state').dataset.state = state;
    this.pause.textContent = state === 'paused' ? 'Resume' : 'Pause';
    this.pause.disabled = state !== 'running' && state !== 'paused';
    byId('death').hidden = state !== 'stopped';
  }

  private showEnd({ reason, backtrace }: MessageOf<'stopped'>): void {
    const story = element(
      'div',
      '',
      element('strong', '', reason),
      backtrace.length > 0 && element('p', '', backtrace.slice(0, 6).join(' < ')),
    );
    fill(
      byId('death'),
      story,
      button('Reset', '', () => this.boot({})),
    );
    this.show('stopped');
  }
}

export function guestName(arch: string): string {
  return GUEST_NAMES[arch] ?? arch;
}
