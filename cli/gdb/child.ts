/** A run under `--gdb`, from its parent's side. See role.ts. */
import { type ChildProcess, spawn } from 'node:child_process';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';
import { type Run, RunEnded } from '../../inspect/gdb/history.js';
import type { Stop } from '../../inspect/gdb/plan.js';
import { LINE_DESCRIPTOR, ROLE_VARIABLE, type Role } from './role.js';

export class Child implements Run {
  /** Resolves to its exit status. */
  readonly ended: Promise<number>;
  /** Resolves when it is about to run its first instruction. */
  readonly started: Promise<Stop>;

  private readonly process: ChildProcess;
  private readonly line: Duplex;
  private readonly replies: AsyncIterator<string>;

  constructor(role: Role) {
    const streams = role.isLive ? 'inherit' : 'ignore';
    // It is detached so that a signal from the terminal reaches it once, by way of `signal`.
    this.process = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
      stdio: [streams, streams, streams, 'pipe'],
      env: { ...process.env, [ROLE_VARIABLE]: JSON.stringify(role) },
      detached: true,
    });
    this.ended = new Promise((resolve) => {
      this.process.on('error', () => resolve(1));
      this.process.on('exit', (status, signal) => resolve(signal ? 128 + constants.signals[signal] : (status ?? 1)));
    });
    this.line = (this.process.stdio[LINE_DESCRIPTOR] as Duplex).on('error', () => {});
    this.replies = createInterface({ input: this.line })[Symbol.asyncIterator]();
    this.started = this.reply() as Promise<Stop>;
  }

  request(request: unknown): Promise<unknown> {
    this.line.write(`${JSON.stringify(request)}\n`);
    return this.reply();
  }

  signal(signal: NodeJS.Signals): void {
    this.process.kill(signal);
  }

  /** If it is stopped, it exits at once, and sees to `--get` and `--save`. */
  hangUp(): void {
    this.line.end();
  }

  discard(): void {
    this.signal('SIGKILL');
  }

  private async reply(): Promise<unknown> {
    const reply = await Promise.race([this.replies.next().catch(() => undefined), this.ended.then(() => undefined)]);
    if (!reply || reply.done) throw new RunEnded(await this.ended);
    return JSON.parse(reply.value);
  }
}
