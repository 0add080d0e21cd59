/** What fbt and pid have in common: probes at the entry and the return of a function, and on its instructions. */
import { matchesFunction } from '../../dtrace/glob.js';
import type { Probe, ProbeDescription } from '../../dtrace/probe.js';
import type { Firing } from '../../dtrace/target.js';
import type { Address } from '../../emulator/cpu.js';
import { demangle } from '../../images/elf/demangle.js';
import type { ElfSymbol } from '../../images/elf/symbols.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import type { Code, FunctionText } from './code.js';
import { CallFiring, CONVENTIONS, ReturnFiring } from './function-firing.js';
import { entryHooks, exitHooks, type Hook } from './hooks.js';
import { NEVER_RETURNS, type Verdict } from './verdict.js';

export const BOUNDARIES = ['entry', 'return'] as const;
export type Boundary = (typeof BOUNDARIES)[number];

export interface FunctionSite {
  readonly verdict: Verdict;
  readonly point: Boundary | Address;
}

export interface NamedFunction {
  readonly text: FunctionText;
  readonly symbol: ElfSymbol;
}

/** A function with several names is found once, under the most public one that matches, so that it fires once. */
export function matchFunctions(code: Code, description: ProbeDescription): NamedFunction[] {
  return code.functions.flatMap((text) => {
    const symbol = text.symbols.find(({ name }) => matchesFunction(description, name, demangle));
    return symbol ? { text, symbol } : [];
  });
}

export function whyNoProbe(verdict: Verdict, boundary: Boundary): string | undefined {
  if (boundary === 'entry') return verdict.noEntry;
  return verdict.noReturn ?? (verdict.exits.length === 0 ? NEVER_RETURNS : undefined);
}

export class FunctionHooks<Site extends FunctionSite> {
  private readonly call: CallFiring;
  private readonly returns: OnePerCpu<ReturnFiring>;

  constructor(
    private readonly guest: Guest,
    /** Asked at each trap, before the probe fires. */
    private readonly applies: (site: Site) => boolean = () => true,
  ) {
    this.call = new CallFiring(guest);
    this.returns = guest.perCpu(() => new ReturnFiring(guest));
  }

  /** The hooks that fire a probe. In a library they are not at the addresses of its own site. */
  for(probe: Probe<Site>, { verdict, point }: FunctionSite = probe.site): Hook[] {
    if (point === 'return') {
      const leave = (offset: number) => {
        const firing = this.returns.current;
        firing.start = verdict.text.start;
        firing.offset = offset;
        this.fire(probe, firing);
      };
      return verdict.hasSideDoor?.() ? this.forOwnCalls(verdict, leave) : exitHooks(verdict, leave);
    }
    const fire = () => this.fire(probe, this.call);
    return point === 'entry' ? entryHooks(verdict, fire) : [{ kind: 'instruction', address: point, fire }];
  }

  /** A call is known by its stack pointer, which is the same as it leaves as it was on entry. */
  private forOwnCalls(verdict: Verdict, leave: (offset: number) => void): Hook[] {
    const { cpu } = this.guest;
    const { stackPointer } = CONVENTIONS[cpu.architecture];
    const underWay = new Set<Address>();
    return [
      ...entryHooks(verdict, () => underWay.add(cpu.address(stackPointer))),
      ...exitHooks(verdict, (offset) => underWay.delete(cpu.address(stackPointer)) && leave(offset)),
    ];
  }

  private fire(probe: Probe<Site>, firing: Firing): void {
    if (this.applies(probe.site)) probe.fire(this.guest.context, firing);
  }
}
