/** A consumer that belongs to a check. It has no process in the guest and formats nothing: the check reads its records. */
import { Compiler } from '../dtrace/lang/compiler.js';
import { Options } from '../dtrace/options.js';
import type { Probe } from '../dtrace/probe.js';
import type { Clause } from '../dtrace/program.js';
import type { Client, ConsumerState, ErrorRecord, TraceRecord } from '../dtrace/runtime/interface.js';
import { ERROR_ID } from '../dtrace/runtime/own-provider.js';
import type { RuntimeOptions } from '../dtrace/runtime-options.js';
import { GuestFiring } from '../kernel/model/firing.js';
import { Canaries } from './canaries.js';
import { Gravity } from './check.js';
import { describe } from './probes.js';
import type { Rig } from './rig.js';

const NO_STABILITY = ['Private', 'Private', 'Unknown'] as const;

/** For a consumer that records little. There are many such, and the usual sizes take time to set aside. */
export const SMALL = { bufsize: 2 ** 18, aggsize: 2 ** 16, dynvarsize: 2 ** 16, specsize: 2 ** 12 };

/** The compiler limits the size of one script. */
const CLAUSES_A_SCRIPT = 200;

/**
 * A hot probe fires a hundred thousand times, and is much the same each time. This clause comes first and sets
 * `this->due` for a probe's first firing, and for one in every thousand after its hundredth.
 */
export const TAKE_TURNS = `{
  this->turn = turns[id]++;
  this->due = this->turn == 0 || this->turn % 1000 == 100;
}`;

/** Each text is a clause without its probe description, and they share their variables. Throws a CompileError. */
export function compileClauses(rig: Rig, texts: readonly string[], preamble = ''): Clause[] {
  const { guest, framework, libraries } = rig.system;
  const compiler = new Compiler({ target: guest, probes: framework, options: new Options(), libraries });
  const clauses: Clause[] = [];
  for (let start = 0; start < texts.length; start += CLAUSES_A_SCRIPT) {
    const text = texts.slice(start, start + CLAUSES_A_SCRIPT).map((each) => `dtrace:::BEGIN ${each}\n`);
    if (start === 0) text.unshift(`${preamble}\n`);
    clauses.push(...compiler.compile({ kind: 'script', name: 'verify', text: text.join('') }).clauses);
  }
  for (const [index, { actions }] of clauses.entries()) rig.watch.labels.set(actions, { text: () => texts[index] });
  return clauses;
}

export class Tracer {
  readonly state: ConsumerState;
  private readonly canaries: Canaries;

  /** Every record is decoded, so a corrupt one is always noticed. `read` may look further. */
  constructor(
    private readonly rig: Rig,
    options: Partial<RuntimeOptions> = {},
    private readonly read?: (record: TraceRecord | ErrorRecord) => void,
    client: Client = {},
  ) {
    this.state = rig.system.framework.open({ dynvarsize: 2 ** 23, ...options }, client);
    this.canaries = new Canaries(this.state.space);
  }

  /** Enables each clause on each probe. */
  enableOn(probes: readonly Probe[], clauses: readonly Clause[]): this {
    const descriptions = describe(this.rig.system.framework, probes);
    return this.enable(clauses.flatMap((clause) => descriptions.map((description) => ({ ...clause, description }))));
  }

  /** The first clause is TAKE_TURNS. ERROR fires between the clauses of another probe, and shares that one's turn. */
  enableByTurns(probes: readonly Probe[], [turns, ...clauses]: readonly Clause[]): this {
    const takingTurns = probes.filter(({ id }) => id !== ERROR_ID);
    return this.enableOn(takingTurns, [turns]).enableOn(probes, clauses);
  }

  enable(clauses: readonly Clause[]): this {
    for (const { actions } of clauses) this.rig.watch.spaces.set(actions, this.state.space);
    this.state.enable({ clauses, stability: { descriptions: NO_STABILITY, statements: NO_STABILITY } });
    return this;
  }

  /** Fires BEGIN. */
  go(): this {
    const { system, guest, chores } = this.rig;
    chores.add(this.drain);
    system.inProbeContext(() => this.state.go(new GuestFiring(guest)));
    return this;
  }

  /** Fires END, reads the last records, and disables the probes. */
  stop(): void {
    const { system, guest, chores } = this.rig;
    system.inProbeContext(() => this.state.stop(new GuestFiring(guest)));
    chores.delete(this.drain);
    this.checkCanaries();
    this.drain();
    this.state.close();
  }

  checkCanaries(): void {
    const place = this.canaries.firstDead();
    if (place) this.rig.report('canary', Gravity.Damage, `probe context wrote outside its memory: ${place}`);
  }

  /** Reads what has been recorded so far. It is done of itself whenever the machine stops. */
  readonly drain = (): void => {
    for (const { cpu } of this.rig.guest.cpus) {
      for (const record of this.state.switchBuffer(cpu)) this.read?.(record);
    }
  };
}
