/**
 * Which CPU runs next, and for how long.
 *
 * The CPUs share one engine on one host thread, so that a run repeats exactly. Each has its own guest time:
 *
 *     CPU 0   |=====|.....|=======|            the one that is furthest behind runs next,
 *     CPU 1   |===|=========|                  until it is a little way ahead of the one after it
 *     CPU 2   |=|  idle            |==|        an idle one is not run at all until its alarm or an interrupt
 *             ------------------------------> guest time
 *
 * These promises hold:
 *
 *   - The order of turns depends on the guest and the seed alone: not on the engine, nor on when the host stops it.
 *   - Every CPU that has work gets a turn, since running is the only way for the others to stay ahead of it.
 *   - A CPU that is woken starts at its waker's time, so no effect comes before its cause.
 *   - A CPU that spins loses the time that it would have spun for, and costs the host next to nothing.
 */
import type { CpuSlot } from './cpu-slot.js';
import { Sequence } from './sequence.js';

/**
 * How far a CPU may get ahead, in nanoseconds. Changing CPUs costs the host some microseconds, so the lead doubles with
 * each turn for as long as the CPUs leave each other alone.
 */
const SHORTEST_LEAD = 8_000;
const LONGEST_LEAD = 256_000;

/** What a spin costs when no other CPU is at work. */
const LONELY_SPIN = 200;

const OVER = Number.NEGATIVE_INFINITY;

export class Turns {
  /** When the running CPU's turn ends, on its own clock. */
  end = OVER;
  private lead = SHORTEST_LEAD;
  private unfinished = false;

  constructor(protected readonly slots: readonly CpuSlot[]) {}

  /** Ends the turn of `last`, unless that has been done, and says whose comes next. */
  next(last: CpuSlot): CpuSlot {
    if (this.unfinished) this.finish(last);
    this.unfinished = false;
    this.end = OVER;
    let next = this.slots[0];
    for (const slot of this.slots) if (slot.readyAt < next.readyAt) next = slot;
    return next;
  }

  begin(slot: CpuSlot): void {
    this.unfinished = true;
    slot.spinning = false;
    this.end = this.endFor(slot);
  }

  /** The running CPU has woken another, which must not be left far behind. */
  woke(now: number): void {
    this.lead = SHORTEST_LEAD;
    this.end = Math.min(this.end, now + SHORTEST_LEAD);
  }

  spin(slot: CpuSlot): void {
    this.lead = SHORTEST_LEAD;
    slot.spinning = true;
    this.end = OVER;
  }

  protected endFor(slot: CpuSlot): number {
    let behind = Number.POSITIVE_INFINITY;
    for (const other of this.slots) if (other !== slot) behind = Math.min(behind, other.readyAt);
    const end = Math.max(behind, slot.clock.now) + this.lead;
    this.lead = Math.min(2 * this.lead, LONGEST_LEAD);
    return end;
  }

  /** Nothing that a spinner waits for can happen until some CPU that is not spinning has run. */
  protected finish(slot: CpuSlot): void {
    if (!slot.spinning) return;
    let worker = Number.POSITIVE_INFINITY;
    for (const other of this.slots) if (!other.idle && !other.spinning) worker = Math.min(worker, other.clock.now);
    slot.clock.reach(worker === Number.POSITIVE_INFINITY ? slot.clock.now + LONELY_SPIN : worker + 1);
  }
}

/** Under chaos a turn lasts up to 2^15 ns, and one in 256 is followed by a stall of up to 2^21 ns. */
const TURN_BITS = 15;
const STALL_ODDS = 256;
const STALL_BITS = 21;
/** The odds against giving way at one step of a firing: if the turn is over, and if it is not. */
const GIVE_WAY_ODDS = 4;
const EARLY_GIVE_WAY_ODDS = 128;

/** `--chaos`: the seed chooses turns from one instruction upwards, and now and then starves a CPU. */
export class HostileTurns extends Turns {
  private readonly random: Sequence;

  constructor(slots: readonly CpuSlot[], seed: number) {
    super(slots);
    this.random = new Sequence(~seed);
  }

  /** Whether the turn of a CPU that is inside a firing ends here. */
  endsInFiring(slot: CpuSlot): boolean {
    return this.random.below(slot.clock.now >= this.end ? GIVE_WAY_ODDS : EARLY_GIVE_WAY_ODDS) === 0;
  }

  /** A CPU to run while `slot` waits inside its firing, if any has work and is not too far ahead. */
  standInFor(slot: CpuSlot): CpuSlot | undefined {
    const limit = slot.clock.now + LONGEST_LEAD;
    const able = this.slots.filter((other) => !other.suspended && !other.idle && other.clock.now < limit);
    return able.length > 0 ? able[this.random.below(able.length)] : undefined;
  }

  /** How much of a load stub runs before the next chance to give way, in nanoseconds. */
  stubStep(): number {
    return this.span(6);
  }

  protected override endFor(slot: CpuSlot): number {
    return slot.clock.now + this.span(TURN_BITS);
  }

  protected override finish(slot: CpuSlot): void {
    super.finish(slot);
    if (!slot.idle && this.random.below(STALL_ODDS) === 0) slot.clock.charge(this.span(STALL_BITS));
  }

  /** From 1 to 2^bits, with every order of magnitude about as likely as the next. */
  private span(bits: number): number {
    return 1 + this.random.below(2 ** this.random.below(bits + 1));
  }
}
