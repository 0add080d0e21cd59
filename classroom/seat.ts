/** One browser, and the process that runs its machine. Reset is a new process, so it works whatever the old one did. */
import type { WebSocket } from 'ws';
import { SAFEGUARDS } from '../api/boot-options.js';
import type { Limits } from './limits.js';
import type { MachineChoice, Message, Request } from './protocol.js';
import { readRequest } from './requests.js';
import { Supervisor } from './supervisor.js';
import type { Setup } from './workbench.js';

/** What all seats share. */
export interface Room {
  readonly setup: Setup;
  readonly architectures: readonly string[];
  readonly limits: Limits;
}

export const CloseCode = { POLICY: 1008, FULL: 1013 } as const;

const SECOND = 1000;

export class Seat {
  machine: Supervisor | undefined;

  /** While the old process is ending: the machine to start next, and what has been asked of it already. */
  private next: { choice: MachineChoice; requests: Request[] } | undefined;
  private readonly timer = setInterval(() => this.everySecond(), SECOND);
  private requestBytes = 0;
  private silence = 0;
  private vacated: Promise<void> | undefined;

  constructor(
    private readonly socket: WebSocket,
    private readonly room: Room,
    private readonly onFree: () => void,
  ) {
    socket.on('message', (data) => this.receive(String(data)));
    socket.on('pong', () => {
      this.silence = 0;
    });
    socket.on('close', () => void this.vacate());

    const { architectures, setup } = room;
    const initial = { arch: setup.boot.arch ?? architectures[0], sabotage: setup.boot.sabotage ?? [] };
    this.tell({ type: 'welcome', architectures, safeguards: SAFEGUARDS, initial });
  }

  /** The seat is free once the process has gone, so there are never more processes than seats. */
  vacate(): Promise<void> {
    clearInterval(this.timer);
    this.vacated ??= Promise.resolve(this.machine?.kill()).then(this.onFree);
    return this.vacated;
  }

  private receive(json: string): void {
    const { limits, architectures } = this.room;
    this.requestBytes += Math.max(json.length, limits.leastRequest);
    if (this.vacated) return;
    const request = readRequest(json, architectures);
    if (this.requestBytes > limits.requestRate) this.expel('The page sent too much, too fast.');
    else if (!request) this.expel('The page sent something that is no request.');
    else if (request.type === 'boot') void this.boot(request);
    else if (this.next) this.next.requests.push(request);
    else this.machine?.request(request);
  }

  private async boot(choice: MachineChoice): Promise<void> {
    const next = { choice, requests: [] };
    this.next = next;
    this.tell({ type: 'machine', state: 'booting' });
    await this.machine?.kill();
    if (this.vacated || this.next !== next) return;

    const { setup, limits } = this.room;
    const boot = { ...setup.boot, arch: choice.arch as Setup['boot']['arch'], sabotage: choice.sabotage };
    this.machine = new Supervisor({ ...setup, boot }, limits, {
      onMessage: (json) => this.send(json),
      onLost: (reason) => this.tell({ type: 'stopped', reason, backtrace: [] }),
    });
    this.next = undefined;
    for (const request of next.requests) this.machine.request(request);
  }

  private tell(message: Message): void {
    this.send(JSON.stringify(message));
  }

  private send(json: string): void {
    if (this.socket.bufferedAmount > this.room.limits.unread) this.socket.terminate();
    else this.socket.send(json);
  }

  private expel(reason: string): void {
    this.socket.close(CloseCode.POLICY, reason);
    void this.vacate();
  }

  /** A laptop whose lid has been shut says no goodbye. */
  private everySecond(): void {
    this.requestBytes = 0;
    this.silence += SECOND;
    if (this.silence > this.room.limits.silence) this.socket.terminate();
    else this.socket.ping();
  }
}
