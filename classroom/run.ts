/**
 * One trace from the editor. It is the same dtrace(1) as on the command line, in the guest's surroundings: every file
 * that the script or its options name, by `#include`, `-s`, `-o` or freopen(), is the guest's.
 */
import { type Agent, AgentGone } from '../api/agent.js';
import { parseTraceArguments, splitCommand, type TraceArguments, UsageError } from '../api/command/arguments.js';
import { DtraceCommand, type Presenter, Status } from '../api/command/dtrace.js';
import { guestSurroundings, type Surroundings } from '../api/command/surroundings.js';
import type { Explainer } from '../api/explanation.js';
import type { CompileError } from '../api/results.js';
import type { System } from '../api/system.js';
import { Recorder } from '../inspect/explain/recorder.js';
import type { Story } from '../inspect/explain/story.js';
import { viewAggregations } from './aggregations.js';
import type { Outbox } from './outbox.js';
import type { Job } from './protocol.js';

/** The name under which dtrace finds the editor's text. */
const SCRIPT = 'editor.d';
/** dtrace's own default, once a second, looks dead on a page. */
const LIVELY = ['-x', 'switchrate=10hz'];
/** In milliseconds: the least time between two looks at the aggregations. */
const REFRESH = 300;
/** Looking at large ones is slow, and may take only about this fraction of the time. */
const REFRESH_SHARE = 0.2;

export class Run implements Presenter {
  private readonly decoders = { stdout: new TextDecoder(), stderr: new TextDecoder() };
  private command: DtraceCommand | undefined;
  private recorder: Recorder | undefined;
  private stopWanted = false;
  private timer: NodeJS.Timeout | undefined;
  private shownAggregations = '[]';
  private shownStory: Story | undefined;

  constructor(
    private readonly system: System,
    private readonly outbox: Outbox,
  ) {}

  /** Throws a GuestStopped if the guest does not last, after it has sent all that was traced. */
  async perform(job: Job): Promise<void> {
    let status: number = Status.PANIC;
    this.outbox.send({ type: 'trace', state: 'starting' });
    try {
      status = await this.trace(job);
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof AgentGone)) throw error;
      this.outbox.send({ type: 'stderr', text: `dtrace: ${error.message}\n` });
      status = error instanceof UsageError ? Status.USAGE : Status.FAILED;
    } finally {
      clearTimeout(this.timer);
      if (!this.system.closed) this.showResults();
      this.outbox.send({ type: 'trace', state: 'ended', status });
    }
  }

  stop(): void {
    this.stopWanted = true;
    this.command?.session.stop();
  }

  write(stream: 'stdout' | 'stderr', bytes: Uint8Array): void {
    this.outbox.send({ type: stream, text: this.decoders[stream].decode(bytes, { stream: true }) });
  }

  readonly explainer: Explainer = async (programs) => {
    this.recorder = await Recorder.start(this.system, programs);
    return this.recorder;
  };

  onCompileError({ file, line, column, length, message, hint }: CompileError): void {
    if (file !== undefined || line === undefined || column === undefined) return;
    this.outbox.send({
      type: 'mistake',
      mistake: { line, column, length, message: hint ? `${message}\n${hint}` : message },
    });
  }

  onTracing(): void {
    this.outbox.send({ type: 'trace', state: 'tracing' });
    this.refreshAfter(REFRESH);
  }

  private async trace(job: Job): Promise<number> {
    const args = argumentsOf(job);
    const loads = (args.extra.run ?? []).map(splitCommand);
    const tracer = await this.system.startTracer();
    this.command = new DtraceCommand(this.system, tracer, args, this.surroundings(tracer, job.script), this);
    if (this.stopWanted) this.stop();
    return this.command.run(loads);
  }

  private surroundings(tracer: Agent, script: string): Surroundings {
    const guest = guestSurroundings(tracer);
    const output = (stream: 'stdout' | 'stderr') => ({
      write: (bytes: string) => {
        this.write(stream, Buffer.from(bytes, 'latin1'));
        // A full buffer takes seconds to print, and Stop and the heartbeat must get their turn meanwhile.
        return new Promise<void>((resolve) => setImmediate(resolve));
      },
    });
    return {
      stdout: output('stdout'),
      stderr: output('stderr'),
      readFile: (path, limit) => (path === SCRIPT ? Buffer.from(script) : guest.readFile(path, limit)),
      append: guest.append,
    };
  }

  private refreshAfter(delay: number): void {
    this.timer = setTimeout(() => {
      const start = performance.now();
      if (!this.outbox.isBehind && !this.system.closed) this.showResults();
      this.refreshAfter(Math.max(REFRESH, (performance.now() - start) / REFRESH_SHARE));
    }, delay);
  }

  private showResults(): void {
    if (!this.command) return;
    const { session } = this.command;
    const aggregations = viewAggregations(session.aggregations(), session.options.aggsortkey);
    const json = JSON.stringify(aggregations);
    if (json !== this.shownAggregations) this.outbox.send({ type: 'aggregations', aggregations });
    this.shownAggregations = json;

    const story = this.recorder?.story;
    if (story && story !== this.shownStory) this.outbox.send({ type: 'story', story });
    this.shownStory = story;
  }
}

function argumentsOf({ command, options }: Job): TraceArguments {
  const words = options.trim() === '' ? [] : splitCommand(options);
  const target = command.trim() === '' ? [] : ['-c', command];
  const args = parseTraceArguments([...LIVELY, '-s', SCRIPT, ...target, ...words], { run: 'value' });
  if (args.help || args.mode === 'version')
    throw new UsageError('for that, type "dtrace --help" or "dtrace -V" in the console');
  return args;
}
