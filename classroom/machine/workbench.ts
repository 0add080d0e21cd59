/** One browser's machine: a guest with a shell on its console, and at most one trace or check from the editor. */
import { Spawn } from '../../api/agent.js';
import { UsageError } from '../../api/command/arguments.js';
import { GuestStopped, isExpected, RequestError } from '../../api/errors.js';
import { startProcess } from '../../api/process.js';
import { byteString } from '../../api/results.js';
import type { System } from '../../api/system.js';
import { bootInspectable } from '../../inspect/boot.js';
import { lineOfPlace, readSource } from '../../inspect/sources.js';
import { Examiner } from '../course/examiner.js';
import type { Limits } from '../limits.js';
import type { Answers, Question, Request } from '../protocol.js';
import type { Setup } from '../room.js';
import { fileOf } from './downloads.js';
import type { Outbox } from './outbox.js';
import { listKernelProbes, listMembers, listProgramProbes } from './probes.js';
import { Run } from './run.js';
import { Uploads } from './uploads.js';

type Work = Request & { type: 'run' | 'check' };

/** Bytes typed that the guest has not read. Any more are lost, as on a real line. */
const TYPE_AHEAD = 64 * 1024;
/** Nanoseconds of guest time before a shell that has ended is started again. */
const RESPAWN_DELAY = 2e8;
/** Console bytes after which the guest waits for them to be sent. */
const CONSOLE_BATCH = 16 * 1024;
/** Questions that may wait for their answers. */
const MOST_QUESTIONS = 16;
/** Milliseconds with no request, trace or console output, after which the machine dozes. */
const QUIET = 2000;

export class Workbench {
  private readonly booted: Promise<System | undefined>;
  private readonly examiner: Examiner;
  private readonly uploads: Uploads;
  private system: System | undefined;
  /** The latest, which may have ended. */
  private run: Run | undefined;
  private working = false;
  /** Only the latest of the jobs that arrive while a trace is ending is run. */
  private nextWork: Work | undefined;
  private questions = 0;
  private consoleBytes = 0;
  private paused = false;
  private away = false;
  private stopped = false;
  private quietTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly setup: Setup,
    private readonly outbox: Outbox,
    private readonly limits: Limits,
  ) {
    this.examiner = new Examiner(setup);
    this.uploads = new Uploads(limits.upload);
    this.booted = this.boot(setup).catch((error) => void this.reportEnd(error));
  }

  /** Requests that come during the boot wait for it. A dead guest's results can still be asked about. */
  handle(request: Request): void {
    void this.booted.then((system) => {
      this.stir();
      if (request.type === 'ask') void this.reply(request.id, request.question);
      else if (system && !this.stopped) this.obey(system, request);
    });
  }

  close(): void {
    this.stopped = true;
    clearTimeout(this.quietTimer);
    this.system?.close();
  }

  private async boot({ boot, loads }: Setup): Promise<System> {
    const toRun = (stream: 'stdout' | 'stderr') => (bytes: Uint8Array) => {
      if (this.working && this.run?.system === system) this.run.write(stream, bytes);
    };
    const console = (bytes: Uint8Array) => this.showOnConsole(bytes);
    const system = await bootInspectable(
      { pace: 'real', ...boot, console, stdout: toRun('stdout'), stderr: toRun('stderr') },
      loads.map(([program]) => program),
    );
    this.system = system;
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
        console.type(new TextEncoder().encode(request.text).subarray(0, Math.max(0, TYPE_AHEAD - console.queued)));
        break;
      case 'resize':
        console.rows = request.rows;
        console.columns = request.columns;
        break;
      case 'away':
        this.away = request.away;
        this.pause(this.paused);
        break;
      case 'pause':
        this.pause(request.paused);
        break;
      case 'run':
      case 'check':
      case 'stop':
        // Starting and ending a trace both take guest time.
        this.pause(false);
        this.nextWork = request.type === 'stop' ? undefined : request;
        this.run?.stop();
        this.examiner.stop();
        if (!this.working) this.work(system).catch((error) => this.reportEnd(error));
        break;
    }
  }

  private pause(paused: boolean): void {
    if (this.paused !== paused) this.outbox.send({ type: 'machine', state: paused ? 'paused' : 'running' });
    this.paused = paused;
    for (const system of [this.system, this.run?.system]) if (system) system.driver.pause(paused || this.away);
  }

  /** Most of a class's machines are idle at any moment, and must leave the host to the others. */
  private stir(): void {
    this.system?.driver.doze(false);
    clearTimeout(this.quietTimer);
    if (!this.stopped) this.quietTimer = setTimeout(() => this.system?.driver.doze(!this.working), QUIET);
  }

  private async work(system: System): Promise<void> {
    this.working = true;
    for (let work = this.nextWork; work; work = this.nextWork) {
      this.nextWork = undefined;
      this.run = work.type === 'run' ? new Run(this.setup, this.outbox) : undefined;
      if (work.type === 'run') await this.run?.perform(work, system);
      else await this.check(work);
      // So a browser that asks for one trace after another cannot make their results pile up.
      if (this.nextWork) await this.outbox.drained();
    }
    this.working = false;
    this.stir();
  }

  private async check({ exercise: name, script }: Work & { type: 'check' }): Promise<void> {
    const { outbox } = this;
    const exercise = this.setup.exercises.find((each) => each.name === name);
    outbox.send({ type: 'trace', state: 'starting' });
    if (exercise) await this.examiner.examine(exercise, script, outbox);
    else outbox.send({ type: 'stderr', text: 'This course has no such exercise.\n' });
    outbox.send({ type: 'trace', state: 'ended', status: 0 });
  }

  private async reply(id: number, question: Question): Promise<void> {
    try {
      if (++this.questions > MOST_QUESTIONS) throw new RequestError('the machine is busy with other questions');
      this.outbox.send({ type: 'answer', id, answer: await this.answer(question) });
    } catch (error) {
      if (!(error instanceof GuestStopped || error instanceof UsageError || isExpected(error))) throw error;
      this.outbox.send({ type: 'answer', id, error: error.message });
    }
    await this.outbox.drained();
    this.questions--;
  }

  private async answer(question: Question): Promise<Answers[keyof Answers]> {
    const { system, run, limits } = this;
    if (!system) throw new RequestError('the machine did not boot');
    switch (question.about) {
      case 'place':
        // A probe of the -c program is known to the student's machine, and a frame to the one that was traced.
        return lineOfPlace((question.place.includes('`') && run?.system) || system, question.place);
      case 'file': {
        const text =
          readSource(system.guest, question.file) ?? (run?.system && readSource(run.system.guest, question.file));
        if (text !== undefined) return text;
        throw new RequestError('the guest does not have this file: upload it, or put it in /usr/src of the image');
      }
      case 'members':
        return listMembers(system, question);
      case 'probes':
        return listKernelProbes(system);
      case 'program':
        return listProgramProbes(system, question.command);
      case 'upload':
        this.pause(false);
        return this.uploads.take(system, question);
      case 'download': {
        if (!run) throw new RequestError('there are no results: run a script first');
        const file = fileOf(run.results, question.format);
        if (file.length <= limits.download) return file;
        throw new RequestError(`the file would be larger than the limit of ${limits.download / 2 ** 20} MiB`);
      }
    }
  }

  private showOnConsole(bytes: Uint8Array): void {
    this.stir();
    this.outbox.send({ type: 'console', text: byteString(bytes) });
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
    this.run?.stop();
    this.outbox.send({
      type: 'stopped',
      reason: error.message,
      backtrace: error instanceof GuestStopped ? error.backtrace : [],
    });
  }
}
