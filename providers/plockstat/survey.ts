/**
 * glibc has no probes in its locks, and a stripped one has no names for their insides. So this follows the code of a
 * locking function, to find where it can return, and where it can enter the kernel to wait.
 */
import type { Address } from '../../emulator/cpu.js';
import { lastAtOrBelow } from '../../images/elf/search.js';
import { type Analysis, leaves, transferOf } from '../patching/analysis.js';
import { type FunctionText, type Region, within } from '../patching/code.js';
import type { Step } from '../patching/reader.js';
import type { Verdict } from '../patching/verdict.js';

/** pthread_cond_wait reaches the deepest: it calls a lock, which calls another for robust mutexes, which waits. */
const DEEPEST_CALL = 4;

/** No function that locks has more bytes. */
const LONGEST_FUNCTION = 0x2000;

export interface Survey {
  /** The function, and those that it ends by jumping to, with their returns as `exits`. One of those is its own. */
  readonly returning: readonly Verdict[];
  readonly systemCalls: readonly Address[];
  /** Why it cannot be watched, if it cannot. */
  readonly reason: string | undefined;
}

export class Surveyor {
  private readonly surveys = new Map<FunctionText, Survey>();
  private readonly undelimited = new Map<Address, FunctionText>();

  constructor(private readonly analysis: Analysis) {}

  survey(text: FunctionText): Survey {
    const survey = this.surveys.get(text) ?? this.follow(this.analysis.verdict(text));
    this.surveys.set(text, survey);
    return survey;
  }

  private follow(first: Verdict): Survey {
    const reached = new Set([first]);
    let reason = first.noEntry;
    const returning: Verdict[] = [];
    for (const verdict of reached) {
      const steps = this.stepsOf(verdict);
      for (const step of steps.filter((each) => each.target !== undefined && leaves(each, verdict.body))) {
        const next = this.verdictAt(step.target as Address);
        if (next) reached.add(next);
        else reason ??= 'it jumps out of the library';
      }
      const returns = steps.filter(({ flow }) => flow === 'return');
      for (const step of returns) reason ??= step.unwatchable ?? verdict.withheld.get(transferOf(step).site);
      returning.push({ ...verdict, exits: returns.map(transferOf) });
    }
    return { returning, systemCalls: this.systemCallsFrom(reached), reason };
  }

  private systemCallsFrom(functions: Iterable<Verdict>): Address[] {
    const systemCalls = new Set<Address>();
    const depths = new Map([...functions].map((verdict) => [verdict, 0]));
    for (const [verdict, depth] of depths) {
      for (const step of this.stepsOf(verdict)) {
        if (step.flow === 'trap') systemCalls.add(step.address);
        const goesOn = step.target !== undefined && (step.flow === 'call' || leaves(step, verdict.body));
        const next = goesOn && depth < DEEPEST_CALL ? this.verdictAt(step.target as Address) : undefined;
        // One that never returns reports a failed assertion, by way of half of the library.
        if (next && !depths.has(next) && (next.exits.length > 0 || next.noReturn)) depths.set(next, depth + 1);
      }
    }
    return [...systemCalls];
  }

  private stepsOf({ instructions, body }: Verdict): Step[] {
    const { code, reader } = this.analysis;
    return instructions.flatMap((address) => {
      const part = body.find((range) => within(range, address));
      return (part && reader.step(code, address, part.end)) ?? [];
    });
  }

  /** For the target of a proved call or jump. SPARC's glibc has many functions that not even .eh_frame delimits. */
  private verdictAt(target: Address): Verdict | undefined {
    const { code } = this.analysis;
    const region = code.regionAt(target);
    if (!region?.executable || region.start !== code.regionAt(code.functions[0].start)?.start) return undefined;
    const text = code.functionAt(target) ?? this.undelimited.get(target) ?? this.delimit(target, region);
    return this.analysis.verdict(text);
  }

  /** It has the room up to the next function that is known, or that it calls. Only what control reaches is proved. */
  private delimit(start: Address, region: Region): FunctionText {
    const starts = this.analysis.code.functions.map((each) => each.start);
    const next = starts[lastAtOrBelow(starts, start) + 1] ?? region.start + region.bytes.length;
    let text: FunctionText = { start, end: Math.min(next, start + LONGEST_FUNCTION), symbols: [], name: '' };
    for (;;) {
      const { end } = text;
      const calls = this.stepsOf(this.analysis.verdict(text)).filter(({ flow }) => flow === 'call');
      const inside = calls.map(({ target }) => target as Address).filter((target) => target > start && target < end);
      if (inside.length === 0) break;
      text = { ...text, end: Math.min(...inside) };
    }
    this.undelimited.set(start, text);
    return text;
  }
}
