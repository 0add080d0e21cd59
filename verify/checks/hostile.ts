/** Every probe runs every one of attacks.ts, and each must end just as the rules say. */

import { faultEvent } from '../../dtrace/consumer/problems.js';
import { hex } from '../../dtrace/dif/hex.js';
import { Fault } from '../../dtrace/dif/numbers.js';
import type { Probe } from '../../dtrace/probe.js';
import type { ErrorRecord, TraceRecord } from '../../dtrace/runtime/interface.js';
import { landmarks } from '../addresses.js';
import { type Attack, attacks } from '../attacks.js';
import { type Check, Gravity, type Subject } from '../check.js';
import { nameOf } from '../names.js';
import type { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, TAKE_TURNS, Tracer } from '../tracer.js';
import { trial } from '../trial.js';

/** Each key brings an interrupt, and that more firings, so there must be an end to them. */
const KEYS = 32;

export function hostileCheck(setup: Setup, subject: Subject): Check {
  return {
    id: `hostile/${subject.name}`,
    claim:
      'at each probe that fired, each bad load, store and division aborts its clause with the right error, and nothing else',
    run: (only) =>
      trial(setup, subject, { only, thinning: { instructions: 8 } }, (rig) => {
        const list = attacks(landmarks(rig.guest));
        // What comes before the attack must be lost with it, and it makes sure that a clause that survives is seen.
        const texts = list.map(({ action }) => `/this->due/ { trace(id); ${action}; }`);
        const clauses = compileClauses(rig, [TAKE_TURNS, ...texts]);
        const attackOf = new Map(list.map((attack, index) => [clauses[index + 1].actions, attack]));
        const read = (record: TraceRecord | ErrorRecord) => {
          const attack = attackOf.get(record.enabled.clause.actions);
          if (attack) judge(rig, attack, record);
        };
        noteSurroundings(rig);
        return async (probes, target) => {
          const tracer = new Tracer(rig, { bufsize: 2 ** 25, destructive: true }, read)
            .enableByTurns(probes, clauses)
            .go();
          const ending = await target.run();
          tracer.stop();
          return ending;
        };
      }),
  };
}

function judge(rig: Rig, { what, action, fault }: Attack, record: TraceRecord | ErrorRecord): void {
  rig.count('attacks');
  if (fault === undefined || fault === (record.kind === 'error' ? record.fault : Fault.None)) return;
  const name = nameOf(record.enabled.probe);
  const more = { suspects: [name], details: [`${action};`] };
  if (record.kind === 'error') {
    const { fault: got, address } = faultEvent(record);
    const where = address === undefined ? '' : ` (${hex(address)})`;
    rig.report('attack', Gravity.Breach, `at ${name}, ${what} ended in the wrong error: ${got}${where}`, more);
    return;
  }
  const [datum] = record.values.at(-1) ?? [];
  const result = datum?.kind === 'integer' ? `recorded ${hex(datum.value)}` : 'went on';
  rig.report('attack', Gravity.Breach, `at ${name}, ${what} did not abort its clause, which ${result}`, more);
}

/** Leaves a byte at the console for a bad load to take, and counts the attacks that came at delicate moments. */
function noteSurroundings(rig: Rig): void {
  const { layout, memory } = rig.guest;
  const [cpu] = layout.elements('cpus', 'cpu');
  const field = layout.offsets('cpu', 'interrupt_depth', 'spinlocks_held');
  let keys = 0;
  let firing: Probe | undefined;
  rig.watch.listener = (event) => {
    if (event.kind === 'enter') firing = event.probe;
    if (event.kind !== 'predicate' || !event.passed || !firing) return;
    if (keys++ < KEYS) rig.watch.pressKey();
    if (memory.int(cpu + field.interrupt_depth) > 0) rig.count('firings attacked in an interrupt handler');
    if (memory.int(cpu + field.spinlocks_held) > 0) rig.count('firings attacked under a spinlock');
    if (/fault/.test(firing.function)) rig.count('firings attacked in a fault handler');
    firing = undefined;
  };
}
