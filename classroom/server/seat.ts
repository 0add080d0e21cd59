/**
 * One student's place: the process that runs their machine, and the connection to their page, which may come and go.
 * Reset is a new process, so it works whatever the old one did.
 */
import { randomBytes } from 'node:crypto';
import type { WebSocket } from 'ws';
import type { BootOptions } from '../../api/boot-options.js';
import type { Limits } from '../limits.js';
import { CloseCode, type MachineChoice, type Message, type Request } from '../protocol.js';
import { type Setup, welcomeTo } from '../room.js';
import type { Applicant, BootQueue } from './boot-queue.js';
import { Journal } from './journal.js';
import { readRequest } from './requests.js';
import { Supervisor } from './supervisor.js';

/** What all seats share. */
export interface Room {
  readonly setup: Setup;
  readonly limits: Limits;
  readonly queue: BootQueue;
}

const SECOND = 1000;
/** Requests that may wait for a boot. The oldest are dropped. */
const MOST_EARLY_REQUESTS = 64;

export class Seat {
  /** Only this seat's page knows it. */
  readonly key = randomBytes(16).toString('hex');
  machine: Supervisor | undefined;
  /** In milliseconds: how long the page has been away, or else silent. */
  silence = 0;

  private socket: WebSocket | undefined;
  private choice: MachineChoice | undefined;
  private journal = new Journal();
  private applicant: Applicant | undefined;
  /** Until the next process has started: what has been asked of it already. */
  private early: Request[] | undefined;
  private readonly timer = setInterval(() => this.everySecond(), SECOND);
  private requestBytes = 0;
  private vacated: Promise<void> | undefined;

  constructor(
    private readonly room: Room,
    private readonly onFree: () => void,
  ) {}

  get isAway(): boolean {
    return this.socket === undefined;
  }

  get isLeaving(): boolean {
    return this.vacated !== undefined;
  }

  /** The old connection may not know yet that it has been cut. */
  attach(socket: WebSocket): void {
    this.socket?.close(CloseCode.TAKEN, 'This machine is now open in another tab.');
    this.socket = socket;
    this.silence = 0;
    const whileCurrent =
      <Value>(action: (value: Value) => void) =>
      (value: Value) => {
        if (this.socket === socket) action(value);
      };
    socket.on(
      'message',
      whileCurrent((data) => this.receive(String(data))),
    );
    socket.on(
      'pong',
      whileCurrent(() => (this.silence = 0)),
    );
    socket.on(
      'close',
      whileCurrent(() => this.detach()),
    );

    this.send({ ...welcomeTo(this.room.setup, this.room.limits), seat: this.key, resumed: this.choice });
    for (const message of this.journal.replay()) this.send(message);
    this.forward({ type: 'away', away: false });
  }

  /** The seat is free once the process has gone, so there are never more processes than seats. */
  vacate(): Promise<void> {
    clearInterval(this.timer);
    this.vacated ??= Promise.resolve(this.machine?.kill()).then(this.onFree);
    this.leaveQueue();
    return this.vacated;
  }

  private detach(): void {
    this.socket = undefined;
    this.silence = 0;
    if (this.choice) this.forward({ type: 'away', away: true });
    else void this.vacate();
  }

  private receive(json: string): void {
    const { limits, setup } = this.room;
    this.requestBytes += Math.max(json.length, limits.leastRequest);
    if (this.vacated) return;
    const request = readRequest(json, setup.architectures);
    if (this.requestBytes > limits.requestRate) this.expel('The page sent too much, too fast.');
    else if (!request) this.expel('The page sent something that is no request.');
    else if (request.type === 'boot') void this.boot(request);
    else this.forward(request);
  }

  private forward(request: Request): void {
    if (!this.early) this.machine?.request(request);
    else if (this.early.push(request) > MOST_EARLY_REQUESTS) this.early.shift();
  }

  private async boot({ arch, sabotage, cpus, chaos }: MachineChoice): Promise<void> {
    const choice = { arch, sabotage, cpus, chaos };
    const killed = this.machine?.kill();
    this.choice = choice;
    this.early = [];
    this.journal = new Journal();
    this.leaveQueue();
    this.tell({ type: 'machine', state: 'booting' });
    await killed;
    if (this.vacated || this.choice !== choice) return;
    this.applicant = {
      onWait: (ahead) => this.tell({ type: 'machine', state: 'queued', ahead }),
      onTurn: () => this.start(choice),
    };
    this.room.queue.join(this.applicant);
  }

  private start(choice: MachineChoice): void {
    const { setup, limits } = this.room;
    this.tell({ type: 'machine', state: 'booting' });
    this.machine = new Supervisor(
      { ...setup, boot: { ...setup.boot, ...choice } as BootOptions },
      limits,
      (message) => {
        if (message.type === 'machine' || message.type === 'stopped') this.leaveQueue();
        this.tell(message);
      },
    );
    for (const request of this.early ?? []) this.machine.request(request);
    this.early = undefined;
  }

  private leaveQueue(): void {
    const { applicant } = this;
    this.applicant = undefined;
    if (applicant) this.room.queue.leave(applicant);
  }

  private tell(message: Message): void {
    this.journal.note(message);
    this.send(message);
  }

  private send(message: Message): void {
    if (this.socket && this.socket.bufferedAmount > this.room.limits.unread) this.socket.terminate();
    else this.socket?.send(JSON.stringify(message));
  }

  private expel(reason: string): void {
    this.socket?.close(CloseCode.POLICY, reason);
    void this.vacate();
  }

  /** A laptop whose lid has been shut says no goodbye. */
  private everySecond(): void {
    const { socket, room } = this;
    this.requestBytes = 0;
    this.silence += SECOND;
    if (!socket) {
      if (this.silence > room.limits.absence) void this.vacate();
    } else if (this.silence > room.limits.silence) {
      socket.terminate();
    } else {
      socket.ping();
      this.send({ type: 'beat' });
    }
  }
}
