/**
 * Stops a run where a plan says. Breakpoints and watchpoints are kept here, on the host, so the guest's memory and time
 * are as they would be with no debugger. It stops by not returning from the machine's hook, which may be anywhere: in a
 * fault handler, inside a D load, inside a firing.
 */
import type { Address } from '../../emulator/cpu.js';
import type { AddressRange, Coverage, Debugger } from '../../emulator/debugger.js';
import type { Guest } from '../../kernel/model/guest.js';
import type { DebuggedMemory } from './memory.js';
import type { Plan, Reason, Stop } from './plan.js';
import { Odometer, type Position } from './position.js';

export interface Controller {
  /** Returns when the run is to go on. */
  pause(stop: Stop): Plan;
  /** Whether the user has pressed Ctrl-C. */
  isInterrupted(): boolean;
}

/**
 * Only code near a breakpoint is hooked. That goes on as far as the guest's next jump, which is the soonest that the
 * hook can be spread to all code. It begins with a page, and so with a block: see emulator/sparc/npc-repair.ts.
 */
const AFTER = 4096;

function rangesAround(breakpoints: readonly Address[], pageSize: number): AddressRange[] {
  const ranges: AddressRange[] = [];
  for (const address of breakpoints.toSorted((a, b) => a - b)) {
    const start = Math.floor(address / pageSize) * pageSize;
    const end = Math.min(address + AFTER, address < 0 ? 0 : Infinity);
    const joins = ranges.length > 0 && start < ranges[ranges.length - 1].end;
    ranges.push({ start: joins ? (ranges.pop() as AddressRange).start : start, end });
  }
  return ranges;
}

export class Debuggee implements Debugger {
  private readonly odometer = new Odometer();
  private plan: Plan = { goal: { epoch: 0 } };
  private breakpoints = new Set<Address>();
  private ranges: Coverage = [];
  private watches: { readonly address: Address; readonly hasChanged: () => boolean }[] = [];
  /** What began this epoch, unless it was a milestone. */
  private event: Reason | undefined;
  /** While there are watchpoints: the instruction that ran last. */
  private previous: { readonly position: Position; readonly cpu: number } | undefined;
  /** The instruction that the stepping CPU is to do, if the hook has yet to see it. */
  private toStep: Address | undefined;
  private found: Stop | undefined;

  constructor(
    private readonly guest: Guest,
    private readonly memory: DebuggedMemory,
    private readonly controller: Controller,
  ) {
    const { onBreakpoint } = guest;
    guest.onBreakpoint = (probe) => {
      this.startEpoch({ cause: 'action', cpu: this.cpu, message: `dtrace: breakpoint action at probe ${probe}` });
      if (!this.plan.events) onBreakpoint?.(probe);
    };
    guest.machine.attach(this);
  }

  milestone(): void {
    this.startEpoch(undefined);
  }

  died(): void {
    this.startEpoch({ cause: 'death', cpu: this.cpu, message: this.guest.failure('its kernel gave up').message });
  }

  instruction(): void {
    this.odometer.visit(this.guest.cpu.pc);
    this.arrive();
  }

  private get cpu(): number {
    return this.guest.machine.currentCpu;
  }

  private startEpoch(event: Reason | undefined): void {
    const { guest, odometer, plan } = this;
    odometer.startEpoch(`${guest.now()} ${guest.cpu.pc}`);
    this.event = event;
    if (plan.goal && odometer.hasMissed(plan.goal)) this.pause(this.here({ cause: 'astray', cpu: this.cpu }));
    else if (!event && this.controller.isInterrupted()) this.pause(this.here({ cause: 'interrupt', cpu: this.cpu }));
    else this.arrive();
    this.chooseCoverage();
  }

  private arrive(): void {
    const { plan, odometer, cpu } = this;
    const change = this.watches.length > 0 ? this.change() : undefined;
    const atGoal = plan.goal !== undefined && odometer.isAt(plan.goal);
    const reason = this.reason();
    if (plan.scan) {
      // Going backwards, a watchpoint stops before the store.
      if (change) this.found = change;
      if (atGoal) this.pause(this.found ?? this.here({ cause: 'goal', cpu }));
      else if (reason) this.found = this.here(reason);
    } else if (change || reason) {
      this.pause(this.here(((odometer.atStartOfEpoch && reason) || change || reason) as Reason));
    } else if (atGoal) {
      const hasStepped = plan.step !== undefined && this.toStep === undefined;
      this.pause(this.here(hasStepped ? { cause: 'step', cpu: plan.step } : { cause: 'goal', cpu }));
    }
    if (this.watches.length > 0 && !odometer.atStartOfEpoch) this.previous = { position: odometer.position, cpu };
  }

  /** A watchpoint whose value the last instruction has changed. */
  private change(): Stop | undefined {
    const [changed] = this.watches.filter(({ hasChanged }) => hasChanged());
    return changed && this.previous && { cause: 'watchpoint', address: changed.address, ...this.previous };
  }

  private reason(): Reason | undefined {
    const { plan, cpu } = this;
    if (this.odometer.atStartOfEpoch) return plan.events ? this.event : undefined;
    const { pc } = this.guest.cpu;
    const isMeant = () => (plan.only ?? cpu) === cpu && (pc < 0 || this.memory.isRunning(plan.followed));
    if (this.breakpoints.has(pc) && isMeant()) return { cause: 'breakpoint', cpu };
    if (plan.step !== cpu) return undefined;
    const isStillToDo = pc === this.toStep;
    this.toStep = undefined;
    return isStillToDo ? undefined : { cause: 'step', cpu };
  }

  private here(reason: Reason): Stop {
    return { ...reason, position: this.odometer.position };
  }

  private pause(stop: Stop): void {
    const { odometer, controller, cpu } = this;
    odometer.dropAnchor();
    const isAtGoal = ({ goal }: Plan) => goal !== undefined && odometer.isAt(goal);
    let plan = controller.pause({ ...stop, atGoal: isAtGoal(this.plan) });
    while (isAtGoal(plan)) plan = controller.pause({ ...this.here({ cause: 'goal', cpu }), atGoal: true });
    this.adopt(plan);
  }

  private adopt(plan: Plan): void {
    const { guest, odometer, cpu } = this;
    const { breakpoints = [], watchpoints = [], step, scan, followed } = plan;
    this.plan = plan;
    this.breakpoints = new Set(breakpoints);
    this.ranges = rangesAround(breakpoints, guest.cpu.pageSize);
    this.watches = watchpoints.map((each) => ({ ...each, hasChanged: this.memory.watch(each, followed) }));
    this.previous = { position: odometer.position, cpu };
    const isInHook = step === cpu && !odometer.atStartOfEpoch;
    this.toStep = step === undefined || isInHook || scan ? undefined : guest.machine.onCpu(step, () => guest.cpu.pc);
    const reason = scan ? this.reason() : undefined;
    this.found = reason && this.here(reason);
    this.chooseCoverage();
  }

  private chooseCoverage(): void {
    const { step, goal } = this.plan;
    const needsAll = step !== undefined || this.watches.length > 0 || this.odometer.needsEveryStep(goal);
    this.guest.machine.showDebugger(needsAll ? 'all' : this.ranges);
  }
}
