/** A booted guest with DTrace attached: everything that the library, the command and the classroom work on. */
import { RunawayClauseError } from '../dtrace/dif/watchdog.js';
import { type Credentials, credentialsOf, type Privilege } from '../dtrace/privileges.js';
import type { FrameworkProvider } from '../dtrace/probe.js';
import { Framework } from '../dtrace/runtime/framework.js';
import type { Sabotage } from '../dtrace/safeguards.js';
import type { EngineName } from '../emulator/engine/engine.js';
import { openEngine } from '../emulator/engine/open.js';
import { type Entry, mergeEntries } from '../images/entries.js';
import type { Image } from '../images/image.js';
import { GuestStopped } from '../kernel/model/failure.js';
import { Guest } from '../kernel/model/guest.js';
import { LATER_PROVIDERS, standardProviders } from '../providers/index.js';
import { Agent } from './agent.js';
import { type BootOptions, completeBootOptions, type Settings } from './boot-options.js';
import { Driver } from './driver.js';
import { RequestError } from './errors.js';
import type { Explainer, TimelineMaker } from './explanation.js';
import { chooseImage } from './images.js';
import { Keeper } from './keep.js';
import { runToKernelMain } from './kernel-main.js';
import { install } from './programs.js';
import { ProviderAdapter } from './provider/adapter.js';
import type { Provider } from './provider/interface.js';
import { loadProviders, refuseNamesakes } from './provider/load.js';
import { Streams } from './streams.js';

const CONTROL_PORT = 3;

/** A kernel that has not started `init` after this many nanoseconds of guest time is not going to. */
const BOOT_TIME_LIMIT = 10e9;

/** Runs a `dtrace` command that somebody has typed in the guest. */
export type CommandServer = (system: System, agent: Agent) => Promise<void>;

/** How far to boot. Anonymous tracing starts at the first instruction that can have a probe. */
export type BootStage = 'kernel_main' | 'init';

/** Called before the guest's first instruction. */
export type AtReset = (system: System, image: Image) => void;

export class System {
  readonly driver: Driver;
  readonly framework: Framework;
  readonly sabotage: Sabotage;
  readonly providers: readonly FrameworkProvider[];
  /** The D that outside providers have brought. */
  readonly libraries: readonly { readonly name: string; readonly text: string }[];
  readonly streams: Streams;
  readonly init: Agent;
  /** What `--explain` and `--format perfetto` use, if the system was booted for inspection. */
  explainer: Explainer | undefined;
  /** Until `--get` and `--save` have been seen to, if there are any. */
  keeper: Keeper | undefined;
  timelineMaker: TimelineMaker | undefined;
  closed = false;

  private readonly privileges: readonly Privilege[];
  private tracersWanted = 0;
  private readonly idleTracers: Agent[] = [];

  /** `programs` are about to be run: one that only the host has is copied in, and each is checked. `extra` are more files. */
  static async boot(
    options: BootOptions,
    programs: readonly string[],
    extra: readonly Entry[],
    serveCommand: CommandServer,
    stage: BootStage,
    atReset?: AtReset,
  ): Promise<System> {
    const settings = completeBootOptions(options);
    const providers = await loadProviders(settings.providers);
    const image = chooseImage(options);
    const keeper = new Keeper(options, image);
    const root = extra.length > 0 ? mergeEntries(image.root, extra) : image.root;
    const { files, findOnHost } = install(root, programs, image.architecture, settings);
    const engine = await openEngine(options.engine);
    const { memory: memorySize, seed, loads, cpus, chaos } = settings;
    const machine = { engine, memorySize, seed, loads, cpus, chaos, sabotage: new Set(settings.sabotage) };
    const guest = await Guest.create({ image, files, findOnHost, ...machine }).catch((error) => {
      throw error instanceof RangeError ? new RequestError(error.message) : error;
    });
    try {
      const system = new System(guest, engine.name, settings, providers, serveCommand);
      atReset?.(system, image);
      if (stage === 'kernel_main') await runToKernelMain(guest, system.driver, BOOT_TIME_LIMIT);
      else await system.init.until({ ready: () => system.hasBooted, deadline: BOOT_TIME_LIMIT });
      if (stage === 'init' && !system.hasBooted) throw guest.failure('its init never answered');
      system.keeper = keeper.wanted ? keeper : undefined;
      system.driver.pace = settings.pace;
      return system;
    } catch (error) {
      guest.machine.close();
      throw error;
    }
  }

  private constructor(
    readonly guest: Guest,
    readonly engine: EngineName,
    settings: Settings,
    outsiders: readonly Provider[],
    private readonly serveCommand: CommandServer,
  ) {
    const { probeCost, guestTimeout } = settings;
    this.driver = new Driver(guest, 'fast', guestTimeout * 1e9);
    this.streams = new Streams(guest.machine, this.driver, settings);
    this.init = new Agent(guest, this.driver, CONTROL_PORT, false);
    this.privileges = [...settings.privileges];
    this.sabotage = new Set(settings.sabotage);
    this.framework = new Framework(guest, { sabotage: this.sabotage, onFiring: (cpu) => cpu.chill(probeCost) });
    const replaced = LATER_PROVIDERS.filter((name) => outsiders.some((outsider) => outsider.name === name));
    this.providers = [
      ...standardProviders(guest, this.sabotage).filter(({ name }) => !replaced.includes(name)),
      ...outsiders.map((provider) => new ProviderAdapter(provider, guest, this.sabotage)),
    ];
    this.libraries = outsiders.flatMap(({ name, translators: text }) =>
      text ? { name: `${name}'s translators`, text } : [],
    );
    refuseNamesakes(this.providers);
    for (const provider of this.providers) this.framework.register(provider);
    guest.onBreakpoint = (probe) => {
      const message = `dtrace: breakpoint action at probe ${probe}; the guest has no debugger, and goes on\n`;
      this.streams.write('stderr', new TextEncoder().encode(message));
    };
    this.connectLink();
  }

  get hasBooted(): boolean {
    return this.init.argv !== undefined;
  }

  credentialsOf(agent: Agent): Credentials {
    return credentialsOf(agent.uid, this.privileges);
  }

  /**
   * Starts a `dtrace` process in the guest to stand for a consumer on the host. Scripts expect one: BEGIN fires in it,
   * it is `$pid` and the parent of `$target`, and they leave it out by its name. In an image without one, `init` serves.
   */
  async startTracer(): Promise<Agent> {
    this.tracersWanted++;
    try {
      const child = await this.init.spawn(['dtrace'], 0);
      const ready = () => this.idleTracers.length > 0 || child.waitStatus !== undefined;
      await this.init.until({ ready, deadline: this.guest.now() + BOOT_TIME_LIMIT });
    } catch (error) {
      if (!(error instanceof RequestError) || this.closed) throw error;
    } finally {
      this.tracersWanted--;
    }
    const tracer = this.idleTracers.shift() ?? this.init;
    tracer.background = false;
    return tracer;
  }

  /** Lets a process from `startTracer` end. */
  dismiss(tracer: Agent): void {
    if (!this.closed && tracer !== this.init && !tracer.background) tracer.hangUp();
  }

  /** Runs something that fires a probe while the machine is stopped. If the guest dies of it, everyone is told. */
  inProbeContext<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      if (!isFatalToGuest(error)) throw error;
      this.driver.fail(error);
      throw this.driver.failure;
    } finally {
      this.streams.flushConsole();
    }
  }

  keepFiles(note: (message: string) => void): void {
    const { keeper } = this;
    this.keeper = undefined;
    keeper?.keep(this.guest.files.tree(), note);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.driver.fail(new RequestError('the machine has been closed'));
    try {
      this.keepFiles((message) => this.streams.write('stderr', new TextEncoder().encode(`dtlab: ${message}\n`)));
    } finally {
      this.guest.machine.close();
    }
  }

  /** A `dtrace` process has opened a port. It is either one that `startTracer` has started, or somebody's command. */
  private async welcome(agent: Agent): Promise<void> {
    await this.driver.until({ ready: () => agent.gone || agent.argv !== undefined, background: true });
    if (agent.gone) return;
    const isOurs = agent.argv?.length === 1 && this.guest.processes.find(agent.pid)?.ppid === this.init.pid;
    if (isOurs && agent.uid === 0 && this.tracersWanted > this.idleTracers.length) this.idleTracers.push(agent);
    else await this.serveCommand(this, agent);
  }

  private connectLink(): void {
    const { link } = this.guest.machine;
    const agents = new Map([[CONTROL_PORT, this.init]]);
    link.onData = (port, bytes) => {
      const agent = agents.get(port);
      if (agent) agent.receive(bytes);
      else this.streams.receive(port, bytes);
    };
    link.onOpen = (port) => {
      const agent = new Agent(this.guest, this.driver, port, true, this.guest.context.uid());
      agents.set(port, agent);
      this.welcome(agent).catch((error) => this.driver.fail(error));
    };
    link.onClose = (port) => {
      if (port > CONTROL_PORT) agents.get(port)?.hangUp();
    };
  }
}

function isFatalToGuest(error: unknown): boolean {
  return error instanceof GuestStopped || error instanceof RunawayClauseError;
}
