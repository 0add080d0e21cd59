/** Probes in one process: the entry and the return of each function, and each instruction, named by its offset. */
import {
  type FrameworkProvider,
  type Probe,
  type ProbeArgument,
  type ProbeDescription,
  type ProbeRegistry,
  type ProviderAttributes,
  ProviderError,
  type WithheldProbe,
} from '../../dtrace/probe.js';
import type { Address } from '../../emulator/cpu.js';
import { demangle } from '../../images/elf/demangle.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import type { Guest } from '../../kernel/model/guest.js';
import { A_OUT, libraryName } from '../../kernel/model/module-names.js';
import { EVOLVING_ISA, namedProbes, PRIVATE } from '../attributes.js';
import { CONVENTIONS } from '../patching/function-firing.js';
import { type Boundary, FunctionHooks, type FunctionSite, whyNoProbe } from '../patching/function-probes.js';
import { AttachedProbes, type ProcessSite, Published } from '../patching/process/attached.js';
import { isStaticProgram, type MatchedModule, matchModules } from '../patching/process/module.js';
import type { Placement, Undo } from '../patching/process/placement.js';
import { StandingRequests } from '../patching/process/standing.js';
import { tracedProcesses } from '../patching/process/traced.js';
import { typedArguments } from './arguments.js';
import { BY_ADDRESS, type Candidate, findCandidates } from './candidates.js';
import { IndirectFunctions } from './indirect.js';

export interface PidSite extends FunctionSite, ProcessSite {
  /** Whether `verdict` is that of an indirect function's resolver. */
  readonly isIndirect: boolean;
}

const BY_ADDRESS_HINT = `name an instruction by its address, as in pid$target:${A_OUT}:${BY_ADDRESS}:401650`;

/** The provider must be spelled out, as in `pid123`: a pattern would have to open every process. */
function pidOf({ provider }: ProbeDescription): number | undefined {
  const digits = /^pid([1-9]\d*)$/.exec(provider)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

export class PidProvider implements FrameworkProvider<PidSite> {
  readonly name = 'pid';
  readonly attributes: ProviderAttributes = { ...namedProbes(EVOLVING_ISA), arguments: PRIVATE };

  private readonly published = new Published();
  private readonly attached = new AttachedProbes<PidSite>();
  private readonly standing: StandingRequests;
  private readonly indirect: IndirectFunctions;

  constructor(private readonly guest: Guest) {
    this.standing = new StandingRequests(guest);
    this.indirect = new IndirectFunctions(guest);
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
    const proc = this.procOf(description);
    if (proc === undefined) return [];
    const { provider } = description;
    return matchModules(this.guest, proc, description).flatMap(({ file, names }) =>
      this.candidates(description, proc, file).flatMap(({ name: inFunction, points }) =>
        points.flatMap(({ name, reason }) =>
          reason ? { provider, ...names, function: inFunction, demangle, name, reason } : [],
        ),
      ),
    );
  }

  hint(description: ProbeDescription): string | undefined {
    const proc = this.procOf(description);
    if (proc === undefined) return undefined;
    const modules = matchModules(this.guest, proc, description);
    if (modules.length === 0) {
      const known = [A_OUT, ...this.guest.executables.librariesOf(proc).map(libraryName)];
      return `the modules are ${known.join(', ')}; -Z waits for one that dlopen will bring`;
    }
    if (description.function === BY_ADDRESS) return `give an address in the module's code: ${BY_ADDRESS_HINT}`;
    const isExported = ({ file }: MatchedModule) => file.symbols.byName(description.function) !== undefined;
    if (description.module === '' || !modules[0].file.isStripped || modules.some(isExported)) return undefined;
    return `${modules[0].file.path} is stripped, and names only the functions that it exports; ${BY_ADDRESS_HINT}`;
  }

  processOf({ site }: Probe<PidSite>): number {
    return site.pid;
  }

  enable(probes: readonly Probe<PidSite>[]): void {
    const hooks = new FunctionHooks<PidSite>(this.guest, ({ pid, patcher }) => pid === patcher.trappedPid);
    this.attached.enable(probes, (probe, placement) => this.place(probe, placement, hooks));
  }

  disable(probes: readonly Probe<PidSite>[]): void {
    this.attached.disable(probes);
  }

  private place(probe: Probe<PidSite>, placement: Placement, hooks: FunctionHooks<PidSite>): Undo {
    const { patcher, verdict, point, isIndirect } = probe.site;
    if (typeof point === 'number') return patcher.hook(hooks.for(probe, { verdict, point: point + placement.shift }));
    if (!isIndirect) return patcher.hook(hooks.for(probe, { verdict: placement.move(verdict), point }));
    return this.indirect.follow(patcher, placement, verdict, (chosen) => {
      const reason = whyNoProbe(chosen, point);
      if (reason) patcher.warn(`${probe.function}:${point} will not fire in the implementation chosen: ${reason}`);
      return patcher.hook(reason ? [] : hooks.for(probe, { verdict: placement.move(chosen), point }));
    });
  }

  private procOf(description: ProbeDescription): Address | undefined {
    const pid = pidOf(description);
    return pid === undefined ? undefined : this.guest.processes.find(pid)?.address;
  }

  private publish(description: ProbeDescription, proc: Address, registry: ProbeRegistry<PidSite>): void {
    const { provider } = description;
    const modules = this.open(description, proc);
    const pid = this.guest.processes.pid(proc);
    const patcher = tracedProcesses(this.guest).patcherOf(proc);
    for (const { file, names } of modules) {
      const where = { pid, patcher, file };
      const { module, moduleAliases } = names;
      if (!this.published.isNew(where, JSON.stringify(description))) continue;
      for (const { name: inFunction, symbol, verdict, points } of this.candidates(description, proc, file)) {
        if (!verdict) continue;
        const known = this.published.under(where, `${verdict.text.start}:${inFunction}`);
        const isIndirect = symbol?.type === 'ifunc';
        for (const { name, point, reason } of points) {
          if (reason || known.has(name)) continue;
          known.add(name);
          // This runs for each instruction, and a spread would take several times as long.
          const site = { pid, patcher, file, verdict, point, isIndirect };
          const isTyped = symbol && !isIndirect && typeof point !== 'number';
          const typed = isTyped ? () => this.argumentsOf(file, symbol, point) : undefined;
          registry.publish({
            provider,
            module,
            moduleAliases,
            function: inFunction,
            demangle,
            name,
            site,
            arguments: typed,
          });
        }
      }
    }
  }

  private argumentsOf(file: ObjectFile, symbol: ElfSymbol, point: Boundary): ProbeArgument[] {
    if (typeof file.types === 'string') return [];
    const address = symbol.address - tracedProcesses(this.guest).analysisOf(file).code.bias;
    return typedArguments(file.types, CONVENTIONS[this.guest.cpu.architecture], { ...symbol, address }, point);
  }

  /** Refuses a description that no library, however late, could meet. */
  private open(description: ProbeDescription, proc: Address): MatchedModule[] {
    const pid = this.guest.processes.pid(proc);
    const executable = this.guest.executables.of(proc);
    if (!executable) throw new ProviderError(`process ${pid} is part of the kernel, and runs no program`);
    const modules = matchModules(this.guest, proc, description);
    if (!isStaticProgram(executable.file)) return modules;
    if (modules.length === 0) {
      throw new ProviderError(
        `process ${pid} has no module ${description.module}: ${executable.path} is statically linked, ` +
          `so its libraries are part of ${A_OUT}, and "libc" will do only with a function's name`,
        'D_PROC_LIB',
      );
    }
    // Even an absolute symbol will do, such as objcopy adds.
    const hasFunctions = modules.some(({ file }) => file.symbols.all.some(({ type }) => type === 'function'));
    if (description.function !== BY_ADDRESS && !hasFunctions) {
      throw new ProviderError(
        `process ${pid} is running ${executable.path}, which is stripped: there are no symbols to find functions by; ` +
          BY_ADDRESS_HINT,
        'D_PROC_FUNC',
      );
    }
    return modules;
  }

  private candidates(description: ProbeDescription, proc: Address, file: ObjectFile): Candidate[] {
    const loaded = this.guest.executables.mapOf(proc)?.modules.filter((module) => module.file === file) ?? [];
    const biases = loaded.map(({ bias }) => bias);
    return findCandidates(description, file, tracedProcesses(this.guest).analysisOf(file), biases);
  }
}
