/** Probes in one process: the entry and the return of each function, and each instruction, named by its offset. */
import {
  type FrameworkProvider,
  type Probe,
  type ProbeDescription,
  type ProbeRegistry,
  type ProviderAttributes,
  ProviderError,
  type WithheldProbe,
} from '../../dtrace/probe.js';
import type { Sabotage } from '../../dtrace/safeguards.js';
import type { Address } from '../../emulator/cpu.js';
import { demangle } from '../../images/elf/demangle.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import type { Guest } from '../../kernel/model/guest.js';
import { EVOLVING_ISA, namedProbes, PRIVATE } from '../attributes.js';
import { Analysis } from '../patching/analysis.js';
import type { Code } from '../patching/code.js';
import { EnabledProbes } from '../patching/enabled.js';
import { FunctionHooks, type FunctionSite, matchFunctions } from '../patching/function-probes.js';
import { A_OUT, type ModuleNames, matchModule } from '../patching/process/module.js';
import type { ProcessPatcher } from '../patching/process/patcher.js';
import { StandingRequests } from '../patching/process/standing.js';
import { tracedProcesses } from '../patching/process/traced.js';
import type { Verdict } from '../patching/verdict.js';
import { matchPoints, type Point } from './points.js';

export interface PidSite extends FunctionSite {
  readonly pid: number;
  readonly patcher: ProcessPatcher;
}

interface Program {
  readonly pid: number;
  readonly module: ModuleNames;
  readonly patcher: ProcessPatcher;
}

interface Candidate {
  readonly symbol: ElfSymbol;
  readonly verdict: Verdict;
  readonly points: readonly Point[];
}

/** What has been done for one process in one run of a program. */
interface Published {
  readonly descriptions: Set<string>;
  readonly points: Map<ElfSymbol, Set<PidSite['point']>>;
}

/** The provider must be spelled out, as in `pid123`: a pattern would have to open every process. */
function pidOf({ provider }: ProbeDescription): number | undefined {
  const digits = /^pid([1-9]\d*)$/.exec(provider)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export class PidProvider implements FrameworkProvider<PidSite> {
  readonly name = 'pid';
  readonly attributes: ProviderAttributes = { ...namedProbes(EVOLVING_ISA), arguments: PRIVATE };

  private readonly analyses = new WeakMap<Code, Analysis>();
  private readonly published = new WeakMap<ProcessPatcher, Map<number, Published>>();
  private readonly enabled = new EnabledProbes<PidSite>();
  private readonly standing: StandingRequests;

  constructor(
    private readonly guest: Guest,
    private readonly sabotage: Sabotage,
  ) {
    this.standing = new StandingRequests(guest);
  }

  provide(description: ProbeDescription, registry: ProbeRegistry<PidSite>): void {
    const pid = pidOf(description);
    if (pid === undefined) return;
    const { processes } = this.guest;
    const process = processes.find(pid);
    if (!process) throw new ProviderError(`failed to grab process ${pid}: no such process`, 'D_PROC_GRAB');
    this.publish(description, process.address, registry);
    this.standing.add(description, (proc) => {
      if (processes.pid(proc) === pid) this.publish(description, proc, registry);
    });
  }

  withheld(description: ProbeDescription): WithheldProbe[] {
    const pid = pidOf(description);
    const process = pid === undefined ? undefined : this.guest.processes.find(pid);
    if (!process) return [];
    try {
      const program = this.open(description, process.address);
      const where = { provider: description.provider, ...program.module };
      return [...this.candidates(description, program)].flatMap(({ symbol, points }) =>
        points.flatMap(({ name, reason }) => (reason ? { ...where, function: symbol.name, name, reason } : [])),
      );
    } catch (error) {
      if (error instanceof ProviderError) return [];
      throw error;
    }
  }

  processOf({ site }: Probe<PidSite>): number {
    return site.pid;
  }

  enable(probes: readonly Probe<PidSite>[]): void {
    const hooks = new FunctionHooks<PidSite>(this.guest, ({ pid, patcher }) => pid === patcher.trappedPid);
    this.enabled.enable(
      probes,
      ({ site }) => site.patcher,
      (probe) => hooks.for(probe),
    );
  }

  disable(probes: readonly Probe<PidSite>[]): void {
    this.enabled.disable(probes);
  }

  private publish(description: ProbeDescription, proc: Address, registry: ProbeRegistry<PidSite>): void {
    const program = this.open(description, proc);
    const { pid, patcher } = program;
    const { module, moduleAliases } = program.module;
    const byProcess = this.published.get(patcher) ?? new Map<number, Published>();
    const published: Published = byProcess.get(pid) ?? { descriptions: new Set(), points: new Map() };
    this.published.set(patcher, byProcess.set(pid, published));
    if (published.descriptions.has(JSON.stringify(description))) return;
    published.descriptions.add(JSON.stringify(description));

    const { provider } = description;
    for (const { symbol, verdict, points } of this.candidates(description, program)) {
      const known = published.points.get(symbol) ?? new Set();
      published.points.set(symbol, known);
      for (const { name, point, reason } of points) {
        if (reason || known.has(point)) continue;
        known.add(point);
        const site = { verdict, point, pid, patcher };
        registry.publish({ provider, module, moduleAliases, function: symbol.name, demangle, name, site });
      }
    }
  }

  private open(description: ProbeDescription, proc: Address): Program {
    const pid = this.guest.processes.pid(proc);
    const executable = this.guest.executables.of(proc);
    if (!executable) throw new ProviderError(`process ${pid} is part of the kernel, and runs no program`);
    const module = matchModule(description, executable);
    if (!module) {
      throw new ProviderError(
        `process ${pid} has no module ${description.module}: ${executable.path} is statically linked, ` +
          `so its libraries are part of ${A_OUT}, and "libc" will do only with a function's name`,
        'D_PROC_LIB',
      );
    }
    const patcher = tracedProcesses(this.guest).patcherOf(proc, executable);
    if (patcher.code.functions.length === 0) {
      throw new ProviderError(
        `process ${pid} is running ${executable.path}, which is stripped: there are no symbols to find functions by`,
        'D_PROC_FUNC',
      );
    }
    return { pid, module, patcher };
  }

  private *candidates(description: ProbeDescription, { patcher }: Program): Generator<Candidate> {
    const analysis = this.analysisOf(patcher.code);
    for (const { text, symbol } of matchFunctions(patcher.code, description)) {
      const verdict = analysis.verdict(text);
      yield { symbol, verdict, points: matchPoints(verdict, symbol, description.name) };
    }
  }

  private analysisOf(code: Code): Analysis {
    const analysis = this.analyses.get(code) ?? new Analysis(code, this.sabotage);
    this.analyses.set(code, analysis);
    return analysis;
  }
}
