/**
 * Makes a timeline of one consumer's trace. A second consumer enables the probes at which a CPU changes thread, and a
 * thread its name. Those firings cost guest time like any others, but take nothing from the first one's buffers.
 */
import { Session } from '../../api/session.js';
import type { System } from '../../api/system.js';
import { formatProbeName } from '../../dtrace/glob.js';
import type { Probe } from '../../dtrace/probe.js';
import type { FiringEvent } from '../../dtrace/probe-context/observer.js';
import type { Clause, Program } from '../../dtrace/program.js';
import { execnameOf } from '../explain/other-cpus.js';
import { type Watcher, Watchers } from '../explain/watchers.js';
import type { Thread, Timeline } from './timeline.js';

const SWITCHES = 'sched:::on-cpu, proc:::exec-success /0/ {}';
/** It records nothing and is never read, which must not be taken for a consumer that has stopped responding. */
const OPTIONS = { bufsize: '4k', destructive: undefined };

interface OnCpu {
  /** Undefined while it is idle. */
  thread: number | undefined;
  since: number;
  /** The probe that is firing, until it has been noted. */
  probe: Probe | undefined;
  inOurClause: boolean;
}

export class TimelineRecorder implements Watcher {
  readonly skipsSteps = true;
  private readonly session: Session;
  private readonly clauses: ReadonlySet<Clause>;
  private readonly switches: ReadonlySet<Clause>;
  private readonly cpus: OnCpu[];
  private readonly start: number;
  private readonly threads = new Map<string, [index: number, thread: Thread]>();
  private readonly probes = new Map<Probe, number>();
  private readonly turns: Timeline['turns'][number][] = [];
  private readonly firings: Timeline['firings'][number][] = [];
  private finished: Timeline | undefined;

  /** Make it before the programs are enabled. It ends early, with `most` firings or turns. */
  constructor(
    private readonly system: System,
    programs: readonly Program[],
    private readonly most: number,
  ) {
    this.session = new Session(system, system.init);
    for (const [name, value] of Object.entries(OPTIONS)) this.session.options.set(name, value);
    const program = this.session.compiler(['dtrace'], {}).compile({ kind: 'name', text: SWITCHES });
    this.session.enable(program);
    this.session.go();
    this.clauses = new Set(programs.flatMap(({ clauses }) => clauses));
    this.switches = new Set(program.clauses);
    this.start = system.guest.now();
    this.cpus = system.guest.cpus.map((_, cpu) => {
      return { thread: this.threadOn(cpu), since: this.start, probe: undefined, inOurClause: false };
    });
    Watchers.of(system).watchFirings(this, true);
  }

  onFiring(event: FiringEvent): void {
    const { cpu } = this.system.guest.context;
    const state = this.cpus[cpu];
    if (event.kind === 'enter') state.probe = event.probe;
    if (event.kind === 'clause') {
      const { clause } = event.enabled;
      state.inOurClause = this.clauses.has(clause);
      if (this.switches.has(clause)) this.changeThread(cpu, this.threadOn(cpu), this.system.guest.now());
      if (state.inOurClause && !clause.predicate) this.noteFiring(cpu);
    }
    if (event.kind === 'predicate' && event.passed && state.inOurClause) this.noteFiring(cpu);
    if (event.kind === 'exit' && Math.max(this.turns.length, this.firings.length) >= this.most) this.finish(true);
  }

  onGuest(): void {}

  close(): Timeline {
    // A dead guest's probes cannot be disabled, and need not be.
    if (!this.system.driver.failure) void this.session.close();
    return this.finish(false);
  }

  private finish(cut: boolean): Timeline {
    if (this.finished) return this.finished;
    Watchers.of(this.system).watchFirings(this, false);
    // Each CPU has its own time.
    const latest = this.firings.reduce((most, [, , time]) => Math.max(most, time), this.system.guest.now());
    const end = Math.max(latest, ...this.cpus.map(({ since }) => since));
    for (const cpu of this.cpus.keys()) this.changeThread(cpu, undefined, end);
    const threads = Array.from(this.threads.values(), ([, thread]) => thread);
    const probes = Array.from(this.probes.keys(), formatProbeName);
    const { start, turns, firings } = this;
    this.finished = { cpus: this.cpus.length, start, end, threads, turns, probes, firings, cut };
    return this.finished;
  }

  private noteFiring(cpu: number): void {
    const { probe } = this.cpus[cpu];
    if (!probe) return;
    if (!this.probes.has(probe)) this.probes.set(probe, this.probes.size);
    this.firings.push([cpu, this.probes.get(probe) as number, this.system.guest.now()]);
    this.cpus[cpu].probe = undefined;
  }

  private changeThread(cpu: number, thread: number | undefined, now: number): void {
    const state = this.cpus[cpu];
    if (state.thread !== undefined && now > state.since) this.turns.push([cpu, state.thread, state.since, now]);
    state.thread = thread;
    state.since = Math.max(now, state.since);
  }

  private threadOn(cpu: number): number | undefined {
    const context = this.system.guest.cpus[cpu];
    if (context.thread() === 0 || context.pid() === 0) return undefined;
    const thread = { pid: context.pid(), tid: context.tid(), name: execnameOf(context) };
    const key = JSON.stringify(thread);
    if (!this.threads.has(key)) this.threads.set(key, [this.threads.size, thread]);
    return this.threads.get(key)?.[0];
  }
}
