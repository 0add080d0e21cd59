/** What the other CPUs were doing when a probe fired, and what they did while its firing was under way. */
import { formatProbeName } from '../../dtrace/glob.js';
import type { Probe } from '../../dtrace/probe.js';
import type { CpuContext } from '../../kernel/model/context.js';
import type { Guest } from '../../kernel/model/guest.js';

/** A stretch in which one other CPU ran. */
export interface Aside {
  readonly cpu: number;
  readonly nanoseconds: number;
  /** What it was running at the end. */
  readonly occupant: string;
  readonly fired: readonly Probe[];
}

const MOST_ASIDES = 40;
const MOST_PROBES_NAMED = 3;

export function execnameOf(context: CpuContext): string {
  const name = new Uint8Array(64);
  return new TextDecoder().decode(name.subarray(0, context.execname(name, 0, name.length)));
}

/** Empty for an idle CPU, and for one that has never run a thread. */
function occupantOf(context: CpuContext): string {
  if (context.thread() === 0 || context.pid() === 0) return '';
  const thread = context.tid() === context.pid() ? '' : `, thread ${context.tid()}`;
  return `${execnameOf(context)} (pid ${context.pid()}${thread})`;
}

export class OtherCpus {
  readonly asides: Aside[] = [];
  /** By CPU: its time when it was last looked at, and the probes that it has fired since. */
  private readonly times: number[];
  private readonly fired: Probe[][];

  constructor(
    private readonly guest: Guest,
    readonly own: number,
  ) {
    this.times = guest.cpus.map((context) => context.timestamp());
    this.fired = guest.cpus.map(() => []);
  }

  noteFiring(cpu: number, probe: Probe): void {
    this.fired[cpu].push(probe);
  }

  /** Called at each step of the firing. Returns how many asides have come before it. */
  look(): number {
    for (const context of this.guest.cpus) {
      const { cpu } = context;
      const nanoseconds = context.timestamp() - this.times[cpu];
      if (cpu === this.own || nanoseconds === 0 || this.asides.length === MOST_ASIDES) continue;
      this.times[cpu] += nanoseconds;
      this.asides.push({ cpu, nanoseconds, occupant: occupantOf(context), fired: this.fired[cpu].splice(0) });
    }
    return this.asides.length;
  }

  /** Says where each of the others stands now. */
  describe(): string {
    const others = this.guest.cpus.filter(({ cpu }) => cpu !== this.own);
    const sentences = others.map((context) => {
      const occupant = occupantOf(context);
      return `CPU ${context.cpu} ${occupant ? `is running ${occupant}` : 'is idle'}.`;
    });
    return sentences.join(' ');
  }
}

export function asideText({ nanoseconds, occupant, fired }: Aside): string {
  const named = [...new Set(fired)].slice(0, MOST_PROBES_NAMED).map(formatProbeName).join(', ');
  const more = new Set(fired).size > MOST_PROBES_NAMED ? ' and others' : '';
  const times = fired.length === 1 ? 'once' : `${fired.length} times`;
  const firings = fired.length > 0 ? ` It enters probe context ${times}, for ${named}${more}.` : '';
  const ran = `It runs for ${nanoseconds} ns, ending in ${occupant || 'the idle loop'}.`;
  return `${ran}${firings} Neither CPU waits for the other: each has its own flag, scratch memory and buffers.`;
}
