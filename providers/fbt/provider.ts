/** Function boundary tracing: a probe at the entry and the return of every kernel function that is safe to patch. */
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
import type { Sabotage } from '../../dtrace/safeguards.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import type { Guest } from '../../kernel/model/guest.js';
import { EVOLVING_ISA, namedProbes, PRIVATE_ISA } from '../attributes.js';
import { Analysis } from '../patching/analysis.js';
import type { FunctionText } from '../patching/code.js';
import { EnabledProbes } from '../patching/enabled.js';
import { CONVENTIONS } from '../patching/function-firing.js';
import {
  BOUNDARIES,
  type Boundary,
  FunctionHooks,
  type FunctionSite,
  matchFunctions,
  whyNoProbe,
} from '../patching/function-probes.js';
import { type KernelPatcher, kernelPatcher } from '../patching/kernel-patcher.js';
import type { UnsafeContext } from '../unsafe-contexts.js';
import { typedArguments } from './arguments.js';

interface Candidate {
  readonly name: ProbeName;
  readonly text: FunctionText;
  readonly symbol: ElfSymbol;
  readonly boundary: Boundary;
}

export class FbtProvider implements FrameworkProvider<FunctionSite> {
  readonly name = 'fbt';
  readonly attributes: ProviderAttributes = { ...namedProbes(EVOLVING_ISA), arguments: PRIVATE_ISA };

  private readonly published = { entry: new Set<ElfSymbol>(), return: new Set<ElfSymbol>() };
  private readonly enabled = new EnabledProbes<FunctionSite>();
  private analysed: Analysis | undefined;

  constructor(
    private readonly guest: Guest,
    private readonly sabotage: Sabotage,
    private readonly unsafeContext: UnsafeContext,
  ) {}

  provide(description: ProbeDescription, registry: ProbeRegistry<FunctionSite>): void {
    const { types, cpu } = this.guest;
    for (const { name, text, symbol, boundary } of this.candidates(description)) {
      if (this.published[boundary].has(symbol) || this.whyWithheld(text, boundary)) continue;
      this.published[boundary].add(symbol);
      registry.publish({
        ...name,
        site: { verdict: this.analysis.verdict(text), point: boundary },
        arguments: () => typedArguments(types, CONVENTIONS[cpu.architecture], symbol.name, boundary),
      });
    }
  }

  withheld(description: ProbeDescription): WithheldProbe[] {
    return this.candidates(description).flatMap(({ name, text, boundary }) => {
      const reason = this.whyWithheld(text, boundary);
      return reason ? { ...name, reason } : [];
    });
  }

  enable(probes: readonly Probe<FunctionSite>[]): void {
    const hooks = new FunctionHooks(this.guest);
    this.enabled.enable(
      probes,
      () => this.patcher,
      (probe) => hooks.for(probe),
    );
  }

  disable(probes: readonly Probe<FunctionSite>[]): void {
    this.enabled.disable(probes);
  }

  private get patcher(): KernelPatcher {
    return kernelPatcher(this.guest.machine, this.guest.kernel);
  }

  private get analysis(): Analysis {
    this.analysed ??= new Analysis(this.patcher.code, this.sabotage);
    return this.analysed;
  }

  private candidates(description: ProbeDescription): Candidate[] {
    const module = this.guest.kernelModule;
    const boundaries = BOUNDARIES.filter((boundary) => matchesGlob(description.name, boundary));
    const meant = matchesGlob(description.provider, this.name) && matchesGlob(description.module, module);
    if (!meant || boundaries.length === 0) return [];
    return matchFunctions(this.patcher.code, description).flatMap(({ text, symbol }) =>
      boundaries.map((boundary) => {
        const name = { provider: this.name, module, function: symbol.name, name: boundary };
        return { name, text, symbol, boundary };
      }),
    );
  }

  private whyWithheld(text: FunctionText, boundary: Boundary): string | undefined {
    const unsafe = this.unsafeContext(text.start) ?? this.unsafeContext(text.end - 1);
    if (unsafe) return unsafe;
    const verdict = this.analysis.verdict(text);
    // The two probes come as a pair, so that a trace of calls and returns always balances.
    return verdict.noEntry ?? verdict.noReturn ?? whyNoProbe(verdict, boundary);
  }
}
