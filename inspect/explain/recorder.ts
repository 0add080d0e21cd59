/**
 * Watches one consumer's firings, and keeps the one that has the most to tell: the first in which a clause faults or
 * the guest dies, and failing that the first in which a clause gets past its predicate. BEGIN and END come last, since
 * they patch nothing. The guest cannot tell that it is being watched.
 */

import type { Explanation } from '../../api/explanation.js';
import type { System } from '../../api/system.js';
import type { Probe } from '../../dtrace/probe.js';
import type { FiringEvent } from '../../dtrace/probe-context/observer.js';
import type { Clause, Program } from '../../dtrace/program.js';
import { loadDisassembler } from '../../emulator/disassemble.js';
import type { Disassembler } from '../../emulator/disassembled.js';
import { GuestStopped } from '../../kernel/model/failure.js';
import { readSource } from '../sources.js';
import { Camera, type GuestEvent, type Moment } from './moments.js';
import { type Take, tell } from './narrator.js';
import { execnameOf, OtherCpus } from './other-cpus.js';
import { storyText } from './print.js';
import { ProbeSite } from './site.js';
import type { Story } from './story.js';
import { type Watcher, Watchers } from './watchers.js';

enum Interest {
  None,
  Filtered,
  Unpatched,
  Ran,
  Faulted,
}

/** Watching slows tracing down, so it ends after this many firings: in all, and after one that would do. */
const MOST_FIRINGS = 200_000;
const FIRINGS_AWAITING_A_FAULT = 1000;
/** Each look at the guest's instructions has all its code translated again, so only this many may be for nothing. */
const MOST_VAIN_LOOKS = 30;
/** For single instructions and loads, and for everything. The way out of probe context is told regardless. */
const MOST_DETAILS = 600;
const MOST_MOMENTS = 800;
/** A load that faults is always worth this many instructions, however many have gone before. */
const MOST_IN_A_FAULT = 200;
/** A copy is the displaced instruction and a jump back, but it may repeat under a `rep` prefix. */
const MOST_IN_A_COPY = 4;
/** Fetching a copy may trap first. A TLB miss comes back within this many instructions. */
const LONGEST_DETOUR = 100;

const DETAILS: ReadonlySet<string> = new Set(['instruction', 'load', 'guest-load', 'store', 'guest-instruction']);
const ALWAYS_TOLD: ReadonlySet<string> = new Set(['unmask', 'exit']);

interface Firing {
  readonly probe: Probe;
  readonly moments: Moment[];
  interest: Interest;
  /** Whether the running clause is this consumer's. */
  ours: boolean;
  /** How many firings are under way inside this one. */
  nested: number;
  /** How many more details may be noted beyond the limit. */
  allowance: number;
  sawTrap: boolean;
  readonly others: OtherCpus;
  /** Where those stood as it began, if there are any. */
  readonly othersAtStart: string;
}

export class Recorder implements Watcher, Explanation {
  private readonly watchers: Watchers;
  private readonly camera: Camera;
  private readonly clauses: ReadonlySet<Clause>;
  private firingsLeft = MOST_FIRINGS;
  private vainLooks = 0;
  /** The firings that are under way, by CPU. */
  private readonly firings = new Map<number, Firing>();
  private best: Take | undefined;
  private bestInterest = Interest.None;
  /** Whether the best firing has ended, and the guest has yet to get back to the code that it was in. */
  private following = false;
  private detour = 0;
  private told: Story | undefined;

  /** Call it before the programs are enabled, and `close` it afterwards. */
  static async start(system: System, programs: readonly Program[]): Promise<Recorder> {
    const loading = loadDisassembler(system.guest.cpu.architecture);
    // Loading takes real time, during which the guest's time must stand still for a run to be repeatable.
    system.driver.hold(loading.catch(() => {}));
    return new Recorder(system, await loading, programs);
  }

  private constructor(
    private readonly system: System,
    private readonly disassemble: Disassembler,
    programs: readonly Program[],
  ) {
    this.clauses = new Set(programs.flatMap(({ clauses }) => clauses));
    this.camera = new Camera(system.guest);
    this.watchers = Watchers.of(system);
    this.watchers.watchFirings(this, true);
  }

  /** The best so far. It is the same object until there is a better one. */
  get story(): Story | undefined {
    if (this.best && !this.following) this.told ??= tell(this.best, this.system.guest, this.disassemble);
    return this.told;
  }

  get found(): boolean {
    return this.story !== undefined;
  }

  text(): string {
    return storyText(this.story, (file) => readSource(this.system.guest, file));
  }

  close(): void {
    const { failure } = this.system.driver;
    const [dying] = this.firings.values();
    if (dying && failure instanceof GuestStopped) this.keep(dying, failure);
    this.firings.clear();
    this.following = false;
    this.watchers.watchFirings(this, false);
    this.watchers.watchGuest(this, false);
  }

  onFiring(event: FiringEvent): void {
    const { cpu } = this.system.guest.context;
    const firing = this.firings.get(cpu);
    if (!firing) {
      if (event.kind === 'enter') this.begin(event);
    } else if (event.kind === 'enter') {
      firing.nested++;
      firing.interest = Interest.Faulted;
      this.note(firing, { kind: 'nested', probe: event.probe });
    } else if (firing.nested > 0) {
      if (event.kind === 'exit') firing.nested--;
    } else {
      this.advance(firing, event);
    }
  }

  onGuest(event: GuestEvent): void {
    const { cpu } = this.system.guest.context;
    const firing = this.firings.get(cpu);
    if (firing?.ours && firing.nested === 0) {
      if (event.kind === 'guest-trap' && !firing.sawTrap) firing.allowance = MOST_IN_A_FAULT;
      firing.sawTrap ||= event.kind === 'guest-trap';
      this.note(firing, event);
    } else if (!firing && this.following && this.best && cpu === (this.best.cpus?.own ?? 0)) {
      this.follow(this.best, event);
    }
  }

  private begin(event: FiringEvent & { probe: Probe }): void {
    const moments = [this.camera.take(event)];
    const { probe } = event;
    const { guest } = this.system;
    const { cpu } = guest.context;
    for (const waiting of this.firings.values()) waiting.others.noteFiring(cpu, probe);
    const others = new OtherCpus(guest, cpu);
    this.firings.set(cpu, {
      probe,
      moments,
      interest: Interest.None,
      ours: false,
      nested: 0,
      allowance: 0,
      sawTrap: false,
      others,
      othersAtStart: others.describe(),
    });
  }

  private advance(firing: Firing, event: FiringEvent): void {
    if (event.kind === 'clause') firing.ours = this.clauses.has(event.enabled.clause);
    if (firing.ours) firing.interest = Math.max(firing.interest, interestOf(event, firing.probe));
    if (firing.ours || event.kind === 'mask' || ALWAYS_TOLD.has(event.kind)) this.note(firing, event);
    const worthALook = this.vainLooks < MOST_VAIN_LOOKS || firing.interest > this.bestInterest;
    if (event.kind === 'guest-load' && firing.ours && worthALook) this.watchers.watchGuest(this, true);
    if (event.kind === 'exit') this.end(firing);
  }

  private note(firing: Firing, event: Moment['event']): void {
    const { moments } = firing;
    const room = DETAILS.has(event.kind) ? MOST_DETAILS : MOST_MOMENTS;
    const last = moments[moments.length - 1].event;
    if (moments.length < room || ALWAYS_TOLD.has(event.kind) || firing.allowance-- > 0) {
      moments.push(this.camera.take(event, firing.others.look()));
    } else if (last.kind === 'omitted') {
      last.count++;
    } else {
      moments.push(this.camera.take({ kind: 'omitted', count: 1 }));
    }
  }

  private end(firing: Firing): void {
    this.firings.delete(firing.others.own);
    this.firingsLeft--;
    if (firing.interest > this.bestInterest) this.keep(firing, undefined);
    else if (firing.moments.some(({ event }) => event.kind === 'guest-instruction')) this.vainLooks++;
    if (this.following || this.firings.size === 0) this.watchers.watchGuest(this, this.following);
    this.stopIfSatisfied();
  }

  private keep({ probe, moments, interest, others, othersAtStart }: Firing, death: GuestStopped | undefined): void {
    const { guest } = this.system;
    const execname = execnameOf(guest.context);
    const cpus = guest.cpus.length > 1 ? { own: others.own, others: othersAtStart, asides: others.asides } : undefined;
    const site = ProbeSite.of(guest, probe, moments[0], this.disassemble);
    this.best = { probe, pid: guest.context.pid(), execname, site, moments, aftermath: [], cpus, death };
    this.bestInterest = interest;
    this.told = undefined;
    this.following = site !== undefined;
    this.detour = 0;
    if (interest === Interest.Ran) this.firingsLeft = FIRINGS_AWAITING_A_FAULT;
    if (interest === Interest.Faulted) this.firingsLeft = 0;
  }

  /** The provider has dealt with the displaced instruction. Where the processor turns up shows how. */
  private follow({ site, aftermath }: Take, event: GuestEvent): void {
    const moment = this.camera.take(event);
    const trapped = aftermath.at(-1)?.event.kind === 'guest-trap' ? aftermath.at(-1) : undefined;
    if (trapped && trapped.pc !== moment.pc) {
      if (++this.detour < LONGEST_DETOUR) return;
    } else {
      if (trapped) aftermath.pop();
      aftermath.push(moment);
      if (site?.noteCopy(moment.pc) && aftermath.length <= MOST_IN_A_COPY) return;
    }
    this.following = false;
    if (this.firings.size === 0) this.watchers.watchGuest(this, false);
    this.stopIfSatisfied();
  }

  private stopIfSatisfied(): void {
    if (this.firingsLeft > 0 || this.following || this.firings.size > 0) return;
    this.watchers.watchFirings(this, false);
  }
}

function interestOf(event: FiringEvent, probe: Probe): Interest {
  if (event.kind === 'abort' || (event.kind === 'store' && event.place === 'elsewhere')) return Interest.Faulted;
  const runs = event.kind === 'predicate' ? event.passed : event.kind === 'clause' && !event.enabled.clause.predicate;
  if (!runs) return Interest.Filtered;
  return probe.provider === 'dtrace' ? Interest.Unpatched : Interest.Ran;
}
