/** On idle CPUs nothing holds an interrupt off for long, so each beat of a timer probe can be held to the clock. */
import { numberIn } from '../bench/bench.js';
import { type Check, Gravity } from '../check.js';
import { ofProvider } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { onSeveralCpus } from '../several-cpus.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';

const MILLISECOND = 1e6;
/** In nanoseconds: how long the probes run, and by how much a beat may be late. */
const WHILE = 20.5 * MILLISECOND;
const LATE = 150_000;

/** A probe, its clause's action, and the nanoseconds between its firings. A clause that takes too long loses beats. */
type Timer = readonly [name: string, action: string, period: number];

const ROUNDS: Readonly<Record<string, readonly Timer[]>> = {
  one: [['profile-1000', '', MILLISECOND]],
  fastest: [['tick-5000', '', MILLISECOND / 5]],
  several: [
    ['tick-3ms', '', 3 * MILLISECOND],
    ['profile-700us', '', 0.7 * MILLISECOND],
    ['tick-500', '', 2 * MILLISECOND],
  ],
  slow: [['tick-1ms', 'chill(2500000);', 3 * MILLISECOND]],
};

export function timersCheck(setup: Setup): Check {
  return {
    id: 'census/timers',
    claim: 'each profile probe fires on every CPU and each tick probe on the first, on every beat that it can',
    run: (only) =>
      onSeveralCpus(setup, (boot) =>
        Rig.run(setup, { only, boot: { ...boot, chaos: false, probeCost: 0 } }, async (rig) => {
          for (const [name, timers] of Object.entries(ROUNDS)) if (rig.admits(name)) await beat(rig, timers);
        }),
      ),
  };
}

async function beat(rig: Rig, timers: readonly Timer[]): Promise<void> {
  const { guest, system } = rig;
  const on = (name: string) => ({ ...ofProvider('profile'), name });
  const clauses = compileClauses(
    rig,
    timers.map(([, action]) => `{ trace(timestamp); ${action} }`),
  );
  const times = new Map<string, number[]>();
  const tracer = new Tracer(rig, { ...SMALL, destructive: true }, (record) => {
    const key = `${record.enabled.probe.name} on CPU ${record.cpu}`;
    times.set(key, [...(times.get(key) ?? []), record.kind === 'data' ? Number(numberIn(record.values[0][0])) : 0]);
  });
  guest.machine.synchronize();
  const start = guest.now();
  tracer.enable(clauses.map((clause, index) => ({ ...clause, description: on(timers[index][0]) }))).go();
  // Another consumer's timer comes and goes, and must leave these as they were.
  await system.driver.until({ deadline: start + WHILE / 3 });
  const visitor = new Tracer(rig, SMALL)
    .enable([{ ...compileClauses(rig, ['{ }'])[0], description: on('profile-4001') }])
    .go();
  await system.driver.until({ deadline: start + WHILE / 2 });
  visitor.stop();
  await system.driver.until({ deadline: start + WHILE });
  const end = guest.now();
  tracer.stop();

  for (const [name, action, period] of timers) {
    const first = action ? MILLISECOND : period;
    for (const { cpu } of guest.cpus) {
      const key = `${name} on CPU ${cpu}`;
      const found = times.get(key) ?? [];
      const due = (time: number) =>
        name.startsWith('tick') && cpu > 0 ? 0 : Math.floor((time - start - first) / period) + 1;
      rig.count('firings', found.length);
      if (found.length < due(start + WHILE - LATE) || found.length > due(end + LATE))
        rig.report('count', Gravity.Damage, `${key} fired ${found.length} times in place of ${due(end)}`);
      const wrong = found.findIndex(
        (time, beats) => !(Math.abs(time - start - first - beats * period - LATE / 2) <= LATE / 2),
      );
      if (wrong >= 0)
        rig.report('time', Gravity.Breach, `beat ${wrong + 1} of ${key} came after ${found[wrong] - start} ns`);
    }
  }
  rig.stopIfHarmed();
}
