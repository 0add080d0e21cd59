/** The framework and the machine each have room for one observer, and several consumers may be recording at once. */

import type { System } from '../../api/system.js';
import type { FiringEvent } from '../../dtrace/probe-context/observer.js';
import type { GuestEvent } from './moments.js';

export interface Watcher {
  /** It does without 'instruction' events, which cost far more than all the others. */
  readonly skipsSteps?: boolean;
  onFiring(event: FiringEvent): void;
  onGuest(event: GuestEvent): void;
}

export class Watchers {
  private static readonly bySystem = new WeakMap<System, Watchers>();

  private readonly ofFirings = new Set<Watcher>();
  private readonly ofGuest = new Set<Watcher>();

  static of(system: System): Watchers {
    const watchers = Watchers.bySystem.get(system) ?? new Watchers(system);
    Watchers.bySystem.set(system, watchers);
    return watchers;
  }

  private constructor(private readonly system: System) {}

  watchFirings(watcher: Watcher, on: boolean): void {
    toggle(this.ofFirings, watcher, on);
    const tell = (event: FiringEvent) => {
      for (const each of this.ofFirings) each.onFiring(event);
    };
    const skipsSteps = [...this.ofFirings].every((each) => each.skipsSteps);
    this.system.framework.observer = this.ofFirings.size > 0 ? Object.assign(tell, { skipsSteps }) : undefined;
  }

  /** Watching instructions is slow, and so is starting or stopping it if any guest code runs in between. */
  watchGuest(watcher: Watcher, on: boolean): void {
    if (!toggle(this.ofGuest, watcher, on) || this.system.closed) return;
    const tell = (event: GuestEvent) => {
      for (const each of this.ofGuest) each.onGuest(event);
    };
    const instruction = () => tell({ kind: 'guest-instruction' });
    const trap = (number: number) => tell({ kind: 'guest-trap', trap: number });
    this.system.guest.machine.observe(on ? { instruction, trap } : undefined);
  }
}

/** Returns whether the set has got its first member or lost its last. */
function toggle(set: Set<Watcher>, watcher: Watcher, on: boolean): boolean {
  const wasEmpty = set.size === 0;
  if (on) set.add(watcher);
  else set.delete(watcher);
  return wasEmpty !== (set.size === 0);
}
