/** Which machine this browser has, what state it is in, and the header's controls for it. */
import type { MachineChoice, MessageOf, Welcome } from '../protocol.js';
import type { Connection } from './connection.js';
import { showDialog } from './dialog.js';
import { button, byId, element, fill } from './dom.js';
import { notify } from './notice.js';
import { isSite, recall, remember, tab } from './storage.js';

type State = MessageOf<'machine'>['state'] | 'stopped' | 'disconnected';

const GUEST_NAMES: Readonly<Record<string, string>> = { x86_64: 'x86-64', sparc64: 'SPARC V9' };
const MOST_CPUS = 8;

export class MachineControls {
  choice: MachineChoice = { arch: '', sabotage: [], cpus: 1, chaos: false };
  architectures: readonly string[] = [];
  private state: State = 'disconnected';
  private readonly choiceListeners: ((before: MachineChoice) => void)[] = [];
  private readonly bootListeners: (() => void)[] = [];
  private readonly arch = byId<HTMLSelectElement>('arch');
  private readonly cpus = byId<HTMLSelectElement>('cpus');
  private readonly chaos = byId<HTMLInputElement>('chaos');
  private readonly pause = byId<HTMLButtonElement>('pause');

  constructor(private readonly connection: Connection) {
    const counts = Array.from({ length: MOST_CPUS }, (_, index) => index + 1);
    fill(this.cpus, ...counts.map((count) => new Option(count === 1 ? '1 CPU' : `${count} CPUs`, String(count))));
    connection.on('welcome', (welcome) => this.arrive(welcome));
    connection.on('machine', ({ state, ahead }) => this.show(state, ahead));
    connection.on('stopped', () => this.show('stopped'));
    connection.onLoss((why, final) => {
      this.show('disconnected');
      fill(byId('disconnected'), why, final && button('Connect again', '', () => location.reload())).hidden = false;
    });
    this.arch.addEventListener('change', () => void this.boot({ arch: this.arch.value }));
    this.cpus.addEventListener('change', () => void this.boot({ cpus: Number(this.cpus.value) }));
    this.chaos.addEventListener('change', () => void this.boot({ chaos: this.chaos.checked }));
    this.pause.addEventListener('click', () => connection.send({ type: 'pause', paused: this.state !== 'paused' }));
    byId('reset').addEventListener('click', () => void this.boot({}));
    // On a static site the machine goes with the page.
    addEventListener('beforeunload', (event) => isSite && this.hasFiles && event.preventDefault());
  }

  /** Called whenever the controls must show `choice` again. */
  onChoice(listener: (before: MachineChoice) => void): void {
    this.choiceListeners.push(listener);
  }

  onFirstChoice(listener: () => void): void {
    this.onChoice((before) => before.arch === '' && listener());
  }

  /** Called when there is a new machine, or the page has come back to its own and is about to be told all again. */
  onBoot(listener: () => void): void {
    this.bootListeners.push(listener);
  }

  /** From now on the guest may have files that the student cares about. */
  noteUse(): void {
    if (!recall('used')) remember({ used: true });
  }

  /** Resolves to false if the student would rather keep the present one. */
  async boot(changes: Partial<MachineChoice>): Promise<boolean> {
    const warning =
      'That takes a new boot. Files that you have made or uploaded in this machine will be lost. Your scripts are kept.';
    if (this.hasFiles && !(await showDialog('Start a new machine?', [element('p', '', warning)], 'Start a new one'))) {
      this.adopt(this.choice);
      return false;
    }
    this.connection.send({ type: 'boot', ...this.choice, ...changes });
    remember({ used: false });
    this.show('booting');
    this.adopt({ ...this.choice, ...changes });
    for (const listener of this.bootListeners) listener();
    return true;
  }

  /** Boots only if the present machine is dead, or is not as wanted. */
  async ensure(changes: Partial<MachineChoice>): Promise<boolean> {
    const isRight = machineOptions({ ...this.choice, ...changes }) === machineOptions(this.choice);
    return (isRight && this.state !== 'stopped') || this.boot(changes);
  }

  private get hasFiles(): boolean {
    return recall('used') === true && this.state !== 'stopped' && this.state !== 'disconnected';
  }

  private arrive({ architectures, safeguards, initial, resumed }: Welcome): void {
    this.architectures = architectures;
    fill(this.arch, ...architectures.map((arch) => new Option(guestName(arch), arch)));
    byId('disconnected').hidden = true;
    if (resumed) {
      this.show('booting');
      this.adopt(resumed);
      for (const listener of this.bootListeners) listener();
      return;
    }
    if (!isSite && (this.choice.arch !== '' || tab.read().used))
      notify('Your machine did not wait that long, so this is a new one. Your scripts are kept.');
    // The classroom may have changed since this was kept.
    const kept = { ...initial, ...recall('choice') };
    const arch = architectures.includes(kept.arch) ? kept.arch : initial.arch;
    void this.boot({ ...kept, arch, sabotage: kept.sabotage.filter((name) => name in safeguards) });
  }

  private adopt(choice: MachineChoice): void {
    const before = this.choice;
    this.choice = choice;
    remember({ choice });
    this.arch.value = choice.arch;
    this.cpus.value = String(choice.cpus);
    this.chaos.checked = choice.chaos;
    for (const listener of this.choiceListeners) listener(before);
  }

  private show(state: State, ahead?: number): void {
    this.state = state;
    byId('state').textContent =
      state === 'queued' ? `Waiting to boot: ${ahead} ahead` : state[0].toUpperCase() + state.slice(1);
    byId('state').dataset.state = state;
    this.pause.textContent = state === 'paused' ? 'Resume' : 'Pause';
    this.pause.disabled = state !== 'running' && state !== 'paused';
    for (const id of ['run', 'check', 'reset', 'arch', 'cpus', 'chaos']) {
      byId<HTMLButtonElement>(id).disabled = state === 'disconnected';
    }
  }
}

export function guestName(arch: string): string {
  return GUEST_NAMES[arch] ?? arch;
}

/** As on a command line. A `fresh` machine takes only its guest from the student's. */
export function machineOptions({ arch, cpus, chaos, sabotage }: MachineChoice, fresh = false): string {
  const others = [
    cpus > 1 && `--cpus ${cpus}`,
    chaos && '--chaos',
    ...sabotage.toSorted().map((name) => `--sabotage ${name}`),
  ];
  return [`--arch ${arch}`, ...(fresh ? [] : others.filter(Boolean))].join(' ');
}
