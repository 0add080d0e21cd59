/**
 * One use of DTrace from start to end: its processes, its consumer, and the loop that runs the guest between the
 * consumer's turns. The library's `Trace` and both `dtrace` commands are made of one.
 */
import { type AggregationData, Consumer, type TraceEvent } from '../dtrace/consumer/index.js';
import { Compiler, type PreprocessorSettings } from '../dtrace/lang/compiler.js';
import { Options } from '../dtrace/options.js';
import { type Credentials, hasAll } from '../dtrace/privileges.js';
import type { ProbeCatalog } from '../dtrace/probe.js';
import type { Program } from '../dtrace/program.js';
import { GuestStopped } from '../kernel/model/failure.js';
import { GuestFiring } from '../kernel/model/firing.js';
import { type Agent, AgentGone, type Child, Spawn } from './agent.js';
import { explainDeath } from './death.js';
import { inContext, RequestError, Unresponsive } from './errors.js';
import { describeEnd, wasSignalled } from './linux.js';
import type { System } from './system.js';

/** How long to wait for the agent's turn on the CPU, in nanoseconds of guest time. */
const PATIENCE = 1e9;

/** What `-C` defines, so that a script can tell the guests apart. */
const CPU_MACROS = { x86_64: ['__amd64', '__x86_64__'], sparc64: ['__sparc', '__sparcv9', '__sparc__'] };

/** A process of `-c` or `-p`. Tracing ends when all of them have. */
interface Subject {
  readonly pid: number;
  /** Unless it was there before. */
  readonly child?: Child;
  reported: boolean;
}

/** For anonymous tracing: the macro variables that describe `dtrace` itself, and the pid of the first process that it will make. */
export interface Foresight {
  readonly identity: Readonly<Record<string, number>>;
  readonly firstChild: number;
}

/** What cannot be done before the guest has an `init`. */
export interface Postponed {
  /** The macro variables, as they are going to be. */
  readonly variables: Readonly<Record<string, number>>;
  makeProcesses(): Promise<void>;
}

type Failure = GuestStopped | AgentGone | Unresponsive;

export class Session {
  readonly options = new Options();
  readonly credentials: Credentials;
  /** The probes that those let it see. */
  readonly catalog: ProbeCatalog;
  /** For anonymous tracing, until the guest has booted. */
  postponed: Postponed | undefined;
  private readonly consumer: Consumer;
  private readonly subjects: Subject[] = [];
  /** Held until tracing starts, and killed when it ends. */
  private readonly children: Child[] = [];
  private readonly warnings: string[] = [];
  private readonly warn = (message: string) => this.warnings.push(message);
  private stopRequested = false;
  private closed = false;

  constructor(
    private readonly system: System,
    private agent: Agent,
  ) {
    const { framework } = system;
    this.credentials = system.credentialsOf(agent);
    this.catalog = framework.catalogFor(this.credentials);
    // `init` has other things to do, some of which may rightly take for ever.
    const silence = () => (this.agent === system.init ? undefined : this.agent.silentSince);
    const client = { credentials: this.credentials, silence };
    this.consumer = new Consumer({ open: (options) => framework.open(options, client) }, system.guest, this.options);
    system.guest.warningListeners.add(this.warn);
  }

  /** `$target`. */
  get target(): number | undefined {
    return this.subjects[0]?.pid;
  }

  get exitStatus(): number | undefined {
    return this.consumer.exitStatus;
  }

  /** Makes a process, and holds it before its first instruction until tracing starts. */
  async create(argv: readonly string[]): Promise<void> {
    const child = await this.hold(argv, 0);
    this.subjects.push({ pid: child.pid, child, reported: false });
  }

  /** Like `create`, for a process that only keeps the guest busy. */
  async createLoad(argv: readonly string[]): Promise<void> {
    await this.hold(argv, Spawn.NO_INPUT);
  }

  attach(pid: number): void {
    if (!this.system.guest.processes.find(pid)) throw new RequestError(`failed to grab pid ${pid}: no such process`);
    if (!this.mayControl(pid)) throw new RequestError(`failed to grab pid ${pid}: permission denied`);
    this.subjects.push({ pid, reported: false });
  }

  /** Make it after the processes, since it fixes `$target`. */
  compiler(macroArguments: readonly string[], preprocessor: PreprocessorSettings): Compiler {
    if (this.credentials.privileges.length === 0) {
      throw new RequestError('failed to initialize dtrace: DTrace requires additional privileges');
    }
    const { guest } = this.system;
    const self = guest.processes.find(this.agent.pid);
    const variables = { ...(self && guest.processes.identity(self.address)), target: this.findTarget() };
    const predefined = CPU_MACROS[guest.cpu.architecture].map((define) => ({ define }));
    return new Compiler({
      target: guest,
      probes: this.catalog,
      mayGrab: (pid) => this.mayControl(pid),
      options: this.options,
      libraries: this.system.libraries,
      macroArguments,
      macroVariables: this.postponed?.variables ?? variables,
      preprocessor: { ...preprocessor, macros: [...predefined, ...(preprocessor.macros ?? [])] },
    });
  }

  /** BEGIN and END fire in the agent, as on a real system they fire in dtrace(1). Call this before `enable`. */
  async takeCpu(): Promise<void> {
    if (this.system.hasBooted) await this.agent.ping(this.system.guest.now() + PATIENCE);
  }

  enable(program: Program): number {
    return this.consumer.enable(program);
  }

  /** Fires BEGIN. */
  go(): void {
    this.inAgent(() => this.consumer.go(new GuestFiring(this.system.guest)));
    void this.disableIfAborted();
  }

  /** Makes `turns` come to its end, as Ctrl-C does. */
  stop(): void {
    this.stopRequested = true;
  }

  get interrupted(): boolean {
    return this.stopRequested || this.agent.interrupted;
  }

  /**
   * Runs the guest, and yields the events of each of the consumer's turns. Read each turn to its end. If the guest
   * stops, it still yields all that was traced until then, and only then throws the GuestStopped. It is
   * the same with an Unresponsive, if the deadman aborts tracing.
   */
  async *turns(): AsyncGenerator<Iterable<TraceEvent>> {
    let failure: Failure | undefined;
    try {
      yield this.consumer.work();
      if (!this.consumer.done) await this.release();
      while (!this.consumer.done && !this.interrupted && !this.consumer.starvation && !this.subjectsHaveEnded()) {
        const exitWasKnown = this.consumer.exitStatus !== undefined;
        const ready = () =>
          this.interrupted ||
          this.consumer.starvation !== undefined ||
          (this.postponed !== undefined && this.system.hasBooted) ||
          this.subjects.some((subject) => !subject.reported && this.hasEnded(subject)) ||
          (!exitWasKnown && this.consumer.exitStatus !== undefined);
        await this.agent.until({ ready, deadline: this.consumer.nextDeadline });
        await this.system.driver.intervene(() => this.consumer.requestSwitch(), this.agent.background);
        // dtrace(1) wakes for each of its turns, and the scheduler and the other processes notice.
        if (!ready() && this.system.hasBooted) this.agent.nudge();
        const ended = this.subjects.filter((subject) => !subject.reported && this.hasEnded(subject));
        yield this.news();
        for (const { pid, child } of ended) {
          const explanation = explainDeath(this.system, pid, child?.waitStatus ?? 0);
          if (explanation) yield [{ type: 'notice', message: await explanation }];
        }
        yield this.consumer.work();
        if (this.system.hasBooted && !this.consumer.done) await this.claim();
      }
      if (!this.consumer.starvation) await this.takeCpu();
      if (this.consumer.starvation) failure = new Unresponsive(this.consumer.starvation);
    } catch (error) {
      if (!(error instanceof GuestStopped || error instanceof AgentGone)) throw error;
      failure = error;
    }
    yield this.finish(failure);
    if (failure) throw failure;
  }

  /** Carries out a `system()` action: runs the command in the guest's shell, and waits for it. */
  async runCommand(command: string): Promise<void> {
    const child = await inContext('system() failed', () => this.agent.spawn(['sh', '-c', command], 0));
    this.children.push(child);
    await this.agent.until({ ready: () => child.waitStatus !== undefined || this.interrupted });
    if (child.waitStatus !== undefined) this.children.pop();
  }

  aggregations(): AggregationData[] {
    return this.consumer.snapshot();
  }

  /** Disables the probes, and kills what is left of the processes that it made. */
  async close(): Promise<void> {
    if (this.closed || this.system.closed) return;
    this.closed = true;
    this.system.guest.warningListeners.delete(this.warn);
    await this.system.driver.intervene(() => this.consumer.close(), this.agent.background);
    if (this.system.closed) return;
    this.system.dismiss(this.agent);
    const kill = this.system.guest.layout.constant('SIGKILL');
    for (const { pid, waitStatus } of this.children) {
      // It fails only if the process, the agent or the whole guest has gone already.
      if (waitStatus === undefined && this.mayControl(pid)) await this.system.init.kill(pid, kill).catch(() => {});
    }
  }

  /** Returns `$target`, and tells the consumer where that process's symbols are. */
  private findTarget(): number {
    const { guest } = this.system;
    const target = this.target === undefined ? undefined : guest.processes.find(this.target);
    if (target) this.consumer.targetProgram = guest.executables.follow(target.address, target.pid);
    return this.target ?? 0;
  }

  private mayControl(pid: number): boolean {
    return hasAll(this.credentials) || this.system.guest.userOf(pid) === this.credentials.uid;
  }

  /** Rule 11. The guest cannot recover until the probes are gone, and `turns` may be stuck, or have no reader. */
  private async disableIfAborted(): Promise<void> {
    const { consumer, system } = this;
    const ready = () => this.closed || consumer.starvation !== undefined;
    // If the guest ends, whoever waits for it will hear.
    await system.driver.until({ ready, background: true }).catch(() => {});
    if (consumer.starvation && !this.closed && !system.closed) consumer.close();
  }

  /** Anonymous tracing gets a process of its own, and goes on like any other. */
  private async claim(): Promise<void> {
    const { postponed } = this;
    if (!postponed) return;
    this.postponed = undefined;
    this.agent = await this.system.startTracer();
    await postponed.makeProcesses();
    const { target } = postponed.variables;
    if (this.findTarget() !== target) throw new RequestError(`$target was to be pid ${target}, but is ${this.target}`);
    await this.release();
  }

  /** Fires BEGIN or END on the CPU that the agent has taken. */
  private inAgent<T>(fire: () => T): T {
    const { guest } = this.system;
    const { cpu } = guest.cpus.find((context) => context.pid() === this.agent.pid) ?? guest.context;
    return guest.machine.onCpu(cpu, () => this.system.inProbeContext(fire));
  }

  private async hold(argv: readonly string[], flags: number): Promise<Child> {
    const child = await inContext(`failed to execute ${argv[0]}`, () => this.agent.spawn(argv, flags | Spawn.HELD));
    this.children.push(child);
    return child;
  }

  private async release(): Promise<void> {
    const resume = this.system.guest.layout.constant('SIGCONT');
    for (const child of this.children) {
      if (child.waitStatus === undefined) await this.agent.kill(child.pid, resume);
    }
  }

  private hasEnded({ pid, child }: Subject): boolean {
    return child ? child.waitStatus !== undefined : !this.system.guest.processes.find(pid);
  }

  private subjectsHaveEnded(): boolean {
    return this.subjects.length > 0 && this.subjects.every(({ reported }) => reported);
  }

  private *news(): Generator<TraceEvent> {
    for (const message of this.warnings.splice(0)) yield { type: 'notice', message };
    for (const subject of this.subjects) {
      if (subject.reported || !this.hasEnded(subject)) continue;
      subject.reported = true;
      const waitStatus = subject.child?.waitStatus ?? 0;
      const message = `pid ${subject.pid} ${describeEnd(this.system.guest, waitStatus)}`;
      if (!this.options.quiet || wasSignalled(waitStatus)) yield { type: 'notice', message };
    }
  }

  private finish(failure: Failure | undefined): Iterable<TraceEvent> {
    // A guest that has merely run out of time can still run END's loads.
    const dead = failure instanceof GuestStopped && failure.reason !== 'timeout';
    if (dead || this.consumer.starvation) return this.consumer.salvage();
    return this.inAgent(() => this.consumer.stop(new GuestFiring(this.system.guest)));
  }
}
