/** One browser's machine: a guest with a shell on its console, and at most one trace from the editor. */

import { Spawn } from '../api/agent.js';
import type { BootOptions } from '../api/boot-options.js';
import { GuestStopped, isExpected } from '../api/errors.js';
import { startProcess } from '../api/process.js';
import type { System } from '../api/system.js';
import { bootInspectable } from '../inspect/boot.js';
import type { Outbox } from './outbox.js';
import { listProbes } from './probes.js';
import type { Job, Request } from './protocol.js';
import { Run } from './run.js';

/** What the teacher chose on the command line. No request can change a path in it. */
export interface Setup {
  readonly boot: BootOptions;
  /** The commands of `--run`. */
  readonly loads: readonly (readonly string[])[];
}

/** Bytes typed that the guest has not read. Any more are lost, as on a real line. */
const TYPE_AHEAD = 64 * 1024;
/** Nanoseconds of guest time before a shell that has ended is started again. */
const RESPAWN_DELAY = 2e8;
/** Console bytes after which the guest waits for them to be sent. */
const CONSOLE_BATCH = 16 * 1024;

export class Workbench {
  private readonly booted: Promise<System | undefined>;
  private system: System | undefined;
  private run: Run | undefined;
  /** Only the latest of the jobs that arrive while a trace is ending is run. */
  private nextJob: Job | undefined;
  private consoleBytes = 0;
  private stopped = false;

  constructor(
    setup: Setup,
    private readonly outbox: Outbox,
  ) {
    this.booted = this.boot(setup).catch((error) => void this.reportEnd(error));
  }

  /** Requests that come during the boot wait for it. */
  handle(request: Request): void {
    void this.booted.then((system) => {
      if (system && !this.stopped) this.obey(system, request);
    });
  }

  close(): void {
    this.stopped = true;
    this.system?.close();
  }

  private async boot({ boot, loads }: Setup): Promise<System> {
    const system = await bootInspectable(
      {
        pace: 'real',
        ...boot,
        console: (bytes) => this.showOnConsole(bytes),
        stdout: (bytes) => this.run?.write('stdout', bytes),
        stderr: (bytes) => this.run?.write('stderr', bytes),
      },
      loads.map(([program]) => program),
    );
    this.system = system;
    this.outbox.send({ type: 'probes', probes: listProbes(system) });
    for (const load of loads) await startProcess(system, load, Spawn.NO_INPUT);
    this.keepShell(system).catch((error) => this.reportEnd(error));
    this.outbox.send({ type: 'machine', state: 'running' });
    return system;
  }

  /** Waiting for the shell is also what keeps the guest running, and what finds out that it has died. */
  private async keepShell(system: System): Promise<void> {
    for (;;) {
      try {
        await (await startProcess(system, ['sh'], Spawn.ON_CONSOLE)).wait();
      } catch (error) {
        // The guest may be out of processes for the moment, or have no shell any more. It can still be traced.
        if (!isExpected(error)) throw error;
      }
      await system.init.until({ deadline: system.guest.now() + RESPAWN_DELAY });
    }
  }

  private obey(system: System, request: Request): void {
    const { console } = system.guest.machine;
    switch (request.type) {
      case 'keys':
        console.type(Buffer.from(request.text).subarray(0, Math.max(0, TYPE_AHEAD - console.queued)));
        break;
      case 'resize':
        console.rows = request.rows;
        console.columns = request.columns;
        break;
      case 'pause':
        this.pause(system, request.paused);
        break;
      case 'run':
      case 'stop':
        // Starting and ending a trace both take guest time.
        this.pause(system, false);
        this.nextJob = request.type === 'run' ? request : undefined;
        if (this.run) this.run.stop();
        else this.runJobs(system).catch((error) => this.reportEnd(error));
        break;
    }
  }

  private pause({ driver }: System, paused: boolean): void {
    if (driver.paused !== paused) this.outbox.send({ type: 'machine', state: paused ? 'paused' : 'running' });
    driver.paused = paused;
  }

  private async runJobs(system: System): Promise<void> {
    for (let job = this.nextJob; job; job = this.nextJob) {
      this.nextJob = undefined;
      this.run = new Run(system, this.outbox);
      await this.run.perform(job);
      // So a browser that asks for one trace after another cannot make their results pile up.
      if (this.nextJob) await this.outbox.drained();
      this.run = undefined;
    }
  }

  private showOnConsole(bytes: Uint8Array): void {
    this.outbox.send({ type: 'console', text: Buffer.from(bytes).toString('latin1') });
    this.consoleBytes += bytes.length;
    if (this.consoleBytes < CONSOLE_BATCH) return;
    this.consoleBytes = 0;
    this.system?.driver.hold(this.outbox.drained());
  }

  /** Any other error is dtlab's own bug, and ends the process. */
  private reportEnd(error: unknown): void {
    if (!(error instanceof GuestStopped || isExpected(error))) throw error;
    if (this.stopped) return;
    this.stopped = true;
    this.outbox.send({
      type: 'stopped',
      reason: error.message,
      backtrace: error instanceof GuestStopped ? error.backtrace : [],
    });
  }
}
