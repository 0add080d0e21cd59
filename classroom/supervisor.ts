/** Starts a machine's process, and ends it if it hangs or grows too large. */
import { type ChildProcess, fork } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setPriority } from 'node:os';
import { completeBootOptions } from '../api/boot-options.js';
import type { Limits } from './limits.js';
import type { Request } from './protocol.js';
import type { Setup } from './workbench.js';

/** The first thing that the process is sent. After it come Requests. */
export interface Orders {
  readonly setup: Setup;
  readonly limits: Limits;
}

/** What it sends back: a Message as JSON, or as a sign of life the number of bytes that it has resident. */
export type Report = string | number;

export interface Listener {
  onMessage(json: string): void;
  /** The process has ended, and not by `kill`. */
  onLost(reason: string): void;
}

const MIB = 2 ** 20;
/** In milliseconds. */
const CHECK_INTERVAL = 250;
/** Enough to yield, but not so much that other work on the computer starves a machine into looking hung. */
const NICENESS = 5;

export class Supervisor {
  private readonly child: ChildProcess;
  private readonly exited: Promise<void>;
  private readonly timer = setInterval(() => this.check(), CHECK_INTERVAL);
  private readonly mostResident: number;
  private reportedResident = 0;
  /** Counted in checks, so that time for which the whole computer slept is not held against the process. */
  private silence = 0;
  private killed = false;

  constructor(
    setup: Setup,
    private readonly limits: Limits,
    private readonly listener: Listener,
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
    else if (!this.killed) this.listener.onMessage(report);
  }

  /** A guest that spins then gives way to the server and to the teacher's browser. */
  private lowerPriority(): void {
    try {
      if (this.pid !== undefined) setPriority(this.pid, NICENESS);
    } catch {
      // It has ended already, or the server's own priority is lower still.
    }
  }

  private check(): void {
    this.silence += CHECK_INTERVAL;
    if (this.silence > this.limits.silence) {
      this.giveUp(`it did not answer for ${this.limits.silence / 1000} seconds`);
    } else if (this.resident() > this.mostResident) {
      this.giveUp(`it used more than its ${Math.round(this.mostResident / MIB)} MiB of memory`);
    }
  }

  /** Linux can tell even while the process is too busy to. */
  private resident(): number {
    try {
      return 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readFileSync(`/proc/${this.pid}/status`, 'utf8'))?.[1] ?? 0);
    } catch {
      return this.reportedResident;
    }
  }

  private giveUp(reason: string): void {
    if (this.killed) return;
    void this.kill();
    this.listener.onLost(`the machine was shut down: ${reason}`);
  }
}
