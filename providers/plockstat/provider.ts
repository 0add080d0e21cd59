/** The mutexes and readers-writer locks of glibc, under the names that illumos gives to its own: `plockstat$target:::`. */
import { matchesGlob } from '../../dtrace/glob.js';
import type {
  FrameworkProvider,
  Probe,
  ProbeDescription,
  ProbeName,
  ProbeRegistry,
  ProviderAttributes,
  WithheldProbe,
} from '../../dtrace/probe.js';
import type { Address } from '../../emulator/cpu.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { EVOLVING_ISA, namedProbes } from '../attributes.js';
import type { Code, FunctionText } from '../patching/code.js';
import { Published } from '../patching/process/attached.js';
import { matchModules } from '../patching/process/module.js';
import type { ProcessPatcher } from '../patching/process/patcher.js';
import { StandingRequests } from '../patching/process/standing.js';
import { tracedProcesses } from '../patching/process/traced.js';
import { isGlibc, LOCK_FUNCTIONS, type LockFunction } from './glibc.js';
import { type Survey, Surveyor } from './survey.js';
import { type LockEvent, LockFiring, LockWatch } from './watch.js';

const NAME = 'plockstat';

/** How many integers follow the lock's address. */
const ARGUMENTS: Readonly<Record<LockFunction['lock'], Partial<Record<LockEvent, number>>>> = {
  mutex: { acquire: 2, release: 1, block: 0, blocked: 1, spin: 0, spun: 2, error: 1 },
  rw: { acquire: 1, release: 1, block: 1, blocked: 2, error: 2 },
};

const EVENTS: Readonly<Record<LockFunction['does'], readonly LockEvent[]>> = {
  take: ['acquire', 'block', 'blocked', 'spin', 'spun', 'error'],
  try: ['acquire', 'error'],
  release: ['release', 'error'],
  wait: ['release', 'acquire', 'block', 'blocked', 'error'],
};

export interface PlockstatSite {
  readonly pid: number;
  readonly watch: LockWatch;
  readonly event: LockEvent;
}

interface Candidate {
  readonly probe: ProbeName;
  readonly file: ObjectFile;
  readonly text: FunctionText;
  readonly kind: LockFunction;
  readonly event: LockEvent;
}

export class PlockstatProvider implements FrameworkProvider<PlockstatSite> {
  readonly name = NAME;
  readonly attributes: ProviderAttributes = namedProbes(EVOLVING_ISA);

  private readonly published = new Published();
  private readonly surveyors = new WeakMap<ObjectFile, Surveyor>();
  private readonly watches = new WeakMap<ProcessPatcher, Map<string, LockWatch>>();
  private readonly standing: StandingRequests;
  private firings: OnePerCpu<LockFiring> | undefined;

  constructor(private readonly guest: Guest) {
    this.standing = new StandingRequests(guest);
  }

  /** The name must be spelled out, as in `plockstat123` or `plockstat*`: these probes are not in the program. */
  provide(description: ProbeDescription, registry: ProbeRegistry<PlockstatSite>): void {
    if (!description.provider.startsWith(NAME)) return;
    for (const { address } of this.guest.processes.list()) this.publish(description, address, registry);
    this.standing.add(description, (proc) => this.publish(description, proc, registry));
  }

  withheld(description: ProbeDescription): WithheldProbe[] {
    if (!description.provider.startsWith(NAME)) return [];
    const candidates = this.guest.processes.list().flatMap(({ address }) => this.candidates(description, address));
    return candidates.flatMap((candidate) => {
      const { reason } = this.surveyOf(candidate);
      return reason ? { ...candidate.probe, reason } : [];
    });
  }

  hint(description: ProbeDescription): string | undefined {
    if (!description.provider.startsWith(NAME)) return undefined;
    const any = { ...description, module: '', function: '', name: '' };
    if (this.guest.processes.list().some(({ address }) => this.candidates(any, address).length > 0)) return undefined;
    return `write ${NAME}$target, for a process that has glibc; if that is linked statically, it must not be stripped`;
  }

  processOf({ site }: Probe<PlockstatSite>): number {
    return site.pid;
  }

  enable(probes: readonly Probe<PlockstatSite>[]): void {
    for (const probe of probes) {
      probe.site.watch.listen(probe.site.event, (firing) => probe.fire(this.guest.context, firing));
    }
  }

  disable(probes: readonly Probe<PlockstatSite>[]): void {
    for (const { site } of probes) site.watch.stopListening(site.event);
  }

  private publish(description: ProbeDescription, proc: Address, registry: ProbeRegistry<PlockstatSite>): void {
    const { guest } = this;
    for (const candidate of this.candidates(description, proc)) {
      const { probe, file, text, kind, event } = candidate;
      const where = { pid: guest.processes.pid(proc), patcher: tracedProcesses(guest).patcherOf(proc), file };
      const surveyed = this.surveyOf(candidate);
      if (surveyed.reason || !this.published.isNew(where, `${text.start} ${event}`)) continue;

      this.firings ??= guest.perCpu(() => new LockFiring(guest));
      const key = `${where.pid} ${file.path} ${text.start}`;
      const watches = this.watches.get(where.patcher) ?? new Map<string, LockWatch>();
      const watch = watches.get(key) ?? new LockWatch(guest, this.firings, where, kind, surveyed);
      this.watches.set(where.patcher, watches.set(key, watch));
      const types = ['void *', ...new Array<string>(ARGUMENTS[kind.lock][event] ?? 0).fill('int')];
      registry.publish({
        ...probe,
        site: { pid: where.pid, watch, event },
        arguments: () => types.map((native) => ({ native })),
      });
    }
  }

  private candidates(description: ProbeDescription, proc: Address): Candidate[] {
    const provider = `${NAME}${this.guest.processes.pid(proc)}`;
    if (!matchesGlob(description.provider, provider)) return [];
    // All of these probes are the C library's, so in a static program "libc" needs no function beside it.
    const modules = matchModules(this.guest, proc, { ...description, function: 'pthread_*' });
    return modules.flatMap(({ file, names }) => {
      if (!isGlibc(file)) return [];
      const { code } = tracedProcesses(this.guest).analysisOf(file);
      return [...LOCK_FUNCTIONS].flatMap(([inFunction, kind]) =>
        EVENTS[kind.does].flatMap((event) => {
          const probe = { provider, ...names, function: inFunction, name: `${kind.lock}-${event}` };
          const isMeant = matchesGlob(description.function, inFunction) && matchesGlob(description.name, probe.name);
          if (!isMeant || !(event in ARGUMENTS[kind.lock])) return [];
          return definitionsOf(code, inFunction).map((text) => ({ probe, file, text, kind, event }));
        }),
      );
    });
  }

  private surveyOf({ file, text }: Candidate): Survey {
    const surveyor = this.surveyors.get(file) ?? new Surveyor(tracedProcesses(this.guest).analysisOf(file));
    this.surveyors.set(file, surveyor);
    return surveyor.survey(text);
  }
}

/** The versions that are kept for old programs are small, and only call the present one. */
function definitionsOf(code: Code, name: string): FunctionText[] {
  return code
    .functionsNamed(name)
    .toSorted((a, b) => b.end - b.start - (a.end - a.start))
    .slice(0, 1);
}
