/**
 * One trace from the editor. It is the same dtrace(1) as on the command line, in the guest's surroundings: every file
 * that the script or its options name, by `#include`, `-s`, `-o` or freopen(), is the guest's.
 */
import type { Agent } from '../../api/agent.js';
import type { BootOptions } from '../../api/boot-options.js';
import { UsageError } from '../../api/command/arguments.js';
import { DtraceCommand, type Presenter, Status } from '../../api/command/dtrace.js';
import { guestSurroundings, type Surroundings } from '../../api/command/surroundings.js';
import { GuestStopped, isExpected, RequestError } from '../../api/errors.js';
import type { Explainer } from '../../api/explanation.js';
import { rehearseBoot } from '../../api/rehearsal.js';
import { bytesOf, type CompileError, type TraceEvent } from '../../api/results.js';
import type { Foresight } from '../../api/session.js';
import type { System } from '../../api/system.js';
import { bootInspectable } from '../../inspect/boot.js';
import { Recorder } from '../../inspect/explain/recorder.js';
import type { Story } from '../../inspect/explain/story.js';
import { InstructionCounter } from '../../inspect/instruction-counts.js';
import { TimelineRecorder } from '../../inspect/timeline/recorder.js';
import type { Death, Job } from '../protocol.js';
import type { Setup } from '../room.js';
import { viewAggregations } from './aggregations.js';
import { type Plan, planOf, SCRIPT } from './job.js';
import type { Audience } from './outbox.js';
import { Results } from './results.js';

/** In milliseconds: the least time between two looks at the aggregations. */
const REFRESH = 300;
/** Looking at large ones is slow, and may take only about this fraction of the time. */
const REFRESH_SHARE = 0.2;
/** Of firings, and of turns on a CPU. */
const MOST_IN_A_TIMELINE = 20_000;

export class Run implements Presenter {
  readonly results = new Results();
  /** The machine that it runs on, or ran on. */
  system: System | undefined;

  private readonly decoders = { stdout: new TextDecoder(), stderr: new TextDecoder() };
  private command: DtraceCommand | undefined;
  private foresight: Foresight | undefined;
  private recorder: Recorder | undefined;
  private instructions: InstructionCounter | undefined;
  private wantsTimeline = false;
  private timeline: TimelineRecorder | undefined;
  private stopWanted = false;
  private timer: NodeJS.Timeout | undefined;
  private shownAggregations = '[]';
  private shownStory: Story | undefined;

  /** With no audience, only the `results` are wanted, and nothing is watched or drawn. */
  constructor(
    private readonly setup: Setup,
    private readonly audience?: Audience,
  ) {}

  /** `own` is the student's machine. If the job runs on that and it dies, this throws, after it has sent the results. */
  async perform(job: Job, own?: System): Promise<Results> {
    const { results } = this;
    this.audience?.send({ type: 'trace', state: 'starting' });
    try {
      const plan = planOf(job);
      this.system = own && !plan.machine ? own : await this.boot(plan);
      results.status = await this.trace(this.system, plan, job.script);
    } catch (error) {
      results.status = this.explainEnd(error);
      if (error instanceof GuestStopped && own && this.system === own) throw error;
      if (error instanceof GuestStopped) results.death = { reason: error.message, backtrace: error.backtrace };
    } finally {
      this.finish(results.death);
      if (this.system !== own) this.system?.close();
    }
    return results;
  }

  stop(): void {
    this.stopWanted = true;
    this.command?.session.stop();
  }

  write(stream: 'stdout' | 'stderr', bytes: Uint8Array): void {
    const text = this.decoders[stream].decode(bytes, { stream: true });
    this.results.addText(stream, text);
    this.audience?.send({ type: stream, text });
  }

  readonly explainer: Explainer = async (programs) => {
    const { system, audience } = this;
    if (!system) return undefined;
    if (this.wantsTimeline) this.timeline = new TimelineRecorder(system, programs, MOST_IN_A_TIMELINE);
    if (!audience) return undefined;
    this.recorder = await Recorder.start(system, programs);
    this.instructions = await InstructionCounter.start(system, programs);
    return this.recorder;
  };

  onCompileError({ file, line, column, length, message, hint }: CompileError): void {
    if (file !== undefined || line === undefined || column === undefined) return;
    this.results.mistake = { line, column, length, message: hint ? `${message}\n${hint}` : message };
    this.audience?.send({ type: 'mistake', mistake: this.results.mistake });
  }

  onTracing(): void {
    this.audience?.send({ type: 'trace', state: 'tracing' });
    if (this.audience) this.refreshAfter(REFRESH);
  }

  onEvent(event: TraceEvent): void {
    this.results.addEvent(event);
  }

  private async boot({ args, machine: changes = {} }: Plan): Promise<System> {
    const { boot, architectures } = this.setup;
    if (changes.arch && !architectures.includes(changes.arch)) {
      throw new RequestError(`this script is for ${changes.arch}, and this classroom has only ${architectures}`);
    }
    const options: BootOptions = { pace: 'real', ...boot, ...changes };
    const to = (stream: 'stdout' | 'stderr') => (bytes: Uint8Array) => this.write(stream, bytes);
    if (args.anonymous) this.foresight = await rehearseBoot(options);
    return bootInspectable(
      { ...options, stdout: to('stdout'), stderr: to('stderr') },
      [],
      args.anonymous ? 'kernel_main' : 'init',
    );
  }

  private async trace(system: System, { args, loads }: Plan, script: string): Promise<number> {
    // The page has a better way than text to show either.
    this.wantsTimeline = args.format === 'perfetto';
    const shown = { ...args, explain: false, format: this.wantsTimeline ? 'text' : args.format } as const;
    const tracer = args.anonymous ? system.init : await system.startTracer();
    this.command = new DtraceCommand(system, tracer, shown, this.surroundings(tracer, script), this);
    this.command.session.options.set('demangle');
    if (this.stopWanted) this.stop();
    return this.command.run(loads, this.foresight);
  }

  /** Gives the exit status. Any other error is dtlab's own bug. */
  private explainEnd(error: unknown): number {
    if (error instanceof GuestStopped) return error.reason === 'timeout' ? Status.TIMEOUT : Status.PANIC;
    if (!(error instanceof UsageError || isExpected(error))) throw error;
    this.write('stderr', new TextEncoder().encode(`dtrace: ${error.message}\n`));
    return error instanceof UsageError ? Status.USAGE : Status.FAILED;
  }

  private finish(death: Death | undefined): void {
    const { results, audience } = this;
    clearTimeout(this.timer);
    if (!this.system?.closed) this.showResults();
    results.timeline = this.timeline?.close();
    if (results.timeline) audience?.send({ type: 'timeline', timeline: results.timeline });
    audience?.send({ type: 'trace', state: 'ended', status: results.status, death });
  }

  private surroundings(tracer: Agent, script: string): Surroundings {
    const guest = guestSurroundings(tracer);
    const output = (stream: 'stdout' | 'stderr') => ({
      write: (bytes: string) => {
        this.write(stream, bytesOf(bytes));
        // A full buffer takes seconds to print, and Stop and the heartbeat must get their turn meanwhile.
        return new Promise<void>((resolve) => setImmediate(resolve));
      },
    });
    return {
      ...guest,
      stdout: output('stdout'),
      stderr: output('stderr'),
      readFile: (path, limit) => (path === SCRIPT ? new TextEncoder().encode(script) : guest.readFile(path, limit)),
    };
  }

  private refreshAfter(delay: number): void {
    this.timer = setTimeout(() => {
      const start = performance.now();
      if (!this.audience?.isBehind && !this.system?.closed) this.showResults();
      this.refreshAfter(Math.max(REFRESH, (performance.now() - start) / REFRESH_SHARE));
    }, delay);
  }

  private showResults(): void {
    const { command, audience, results } = this;
    if (!command) return;
    results.aggregations = command.session.aggregations();
    if (!audience) return;
    const aggregations = viewAggregations(results.aggregations, command.session.options.aggsortkey, this.instructions);
    const json = JSON.stringify(aggregations);
    if (json !== this.shownAggregations) audience.send({ type: 'aggregations', aggregations });
    this.shownAggregations = json;

    const story = this.recorder?.story;
    if (story && story !== this.shownStory) audience.send({ type: 'story', story });
    this.shownStory = story;
  }
}
