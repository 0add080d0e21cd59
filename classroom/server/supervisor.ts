/** Starts a machine's process, and ends it if it hangs or grows too large. */
import { type ChildProcess, fork } from 'node:child_process';
import { constants, getPriority, setPriority } from 'node:os';
import { completeBootOptions } from '../../api/boot-options.js';
import type { Limits } from '../limits.js';
import type { Message, Request } from '../protocol.js';
import type { Setup } from '../room.js';
import { chanceToAnswer, readVitals, type Vitals } from './vitals.js';

/** The first thing that the process is sent. After it come Requests. */
export interface Orders {
  readonly setup: Setup;
  readonly limits: Limits;
}

/** What it sends back: a Message as JSON, or as a sign of life the number of bytes that it has resident. */
export type Report = string | number;

const MIB = 2 ** 20;
/** In milliseconds. */
const CHECK_INTERVAL = 250;
/** Above the server's own. */
const NICENESS = 5;

export class Supervisor {
  private readonly child: ChildProcess;
  private readonly exited: Promise<void>;
  private readonly timer = setInterval(() => this.check(), CHECK_INTERVAL);
  private readonly mostResident: number;
  private reportedResident = 0;
  private vitals: Vitals | undefined;
  /** Counted in checks, so that time for which the whole computer slept is not held against the process. */
  private silence = 0;
  private killed = false;

  constructor(
    setup: Setup,
    private readonly limits: Limits,
    /** It gets a `stopped` message if the process ends, other than by `kill`. */
    private readonly listener: (message: Message) => void,
  ) {
    this.mostResident = completeBootOptions(setup.boot).memory + limits.memory;
    // The build puts that file beside this one, in the bundle too.
    this.child = fork(new URL('./machine-process.js', import.meta.url), {
      execArgv: [],
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    this.exited = new Promise((resolve) => {
      this.child.once('exit', (status, signal) => {
        this.giveUp(`its process ended unexpectedly (${signal ?? `status ${status}`})`);
        resolve();
      });
      this.child.on('error', ({ message }) => {
        if (this.pid !== undefined) return;
        this.giveUp(`its process could not be started: ${message}`);
        resolve();
      });
    });
    this.child.on('message', (report: Report) => this.receive(report));
    this.lowerPriority();
    this.send({ setup, limits });
  }

  get pid(): number | undefined {
    return this.child.pid;
  }

  request(request: Request): void {
    this.send(request);
  }

  /** Resolves when the process has gone. */
  kill(): Promise<void> {
    this.killed = true;
    clearInterval(this.timer);
    this.child.kill('SIGKILL');
    return this.exited;
  }

  private send(message: Orders | Request): void {
    if (!this.killed && this.child.connected) this.child.send(message);
  }

  private receive(report: Report): void {
    this.silence = 0;
    if (typeof report === 'number') this.reportedResident = report;
    else if (!this.killed) this.listener(JSON.parse(report));
  }

  /** A guest that spins then gives way to the server and to the teacher's browser. */
  private lowerPriority(): void {
    const priority = Math.min(getPriority() + NICENESS, constants.priority.PRIORITY_LOW);
    try {
      if (this.pid !== undefined) setPriority(this.pid, priority);
    } catch {
      // It has ended already.
    }
  }

  private check(): void {
    const before = this.vitals;
    this.vitals = readVitals(this.pid);
    this.silence += chanceToAnswer(CHECK_INTERVAL, before, this.vitals);
    if (this.silence > this.limits.silence) {
      this.giveUp(`it did not answer for ${this.limits.silence / 1000} seconds`);
    } else if ((this.vitals?.resident ?? this.reportedResident) > this.mostResident) {
      this.giveUp(`it used more than its ${Math.round(this.mostResident / MIB)} MiB of memory`);
    }
  }

  private giveUp(reason: string): void {
    if (this.killed) return;
    void this.kill();
    this.listener({ type: 'stopped', reason: `the machine was shut down: ${reason}`, backtrace: [] });
  }
}
