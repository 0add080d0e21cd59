/** A workload that keeps every CPU forking, faulting and firing at once, and whose right output is known beforehand. */
import type { Probe } from '../../dtrace/probe.js';
import { type Finding, Gravity, type Scenario } from '../check.js';
import { ofProvider } from '../probes.js';
import { Rig } from '../rig.js';
import { onSeveralCpus } from '../several-cpus.js';
import { KernelText } from '../text.js';
import { hold } from '../workload.js';

const NUMBERS = 300;
const ROUNDS = 6;
/** If the user has not asked for several CPUs. */
const FEW_ROUNDS = 2;
const LONG_ROUNDS = 40;
const TOOLS = ['sh', 'seq', 'sort', 'grep'];
/** In nanoseconds, for one round at the usual cost of a firing. */
const PATIENCE = 2e9;

/** These fire often, on every CPU, in interrupt handlers, in fault handlers and under spinlocks. */
const BUSY_PROBES = [ofProvider('syscall'), ofProvider('sched'), { ...ofProvider('fbt'), function: 'vm_*' }];

/** Runs the crowd. `meanwhile` is called again and again until the crowd has ended, and must let guest time pass. */
export type RunCrowd = (meanwhile?: () => Promise<void>) => Promise<void>;

export function crowdTrial(
  setup: Scenario,
  body: (rig: Rig, probes: readonly Probe[], run: RunCrowd) => Promise<void>,
  chaos = true,
): Promise<Finding> {
  return onSeveralCpus(setup, (boot) =>
    Rig.run(setup, { boot: chaos ? boot : { ...boot, chaos } }, async (rig) => {
      const { guest, system } = rig;
      const files = guest.files.tree();
      const missing = TOOLS.find((tool) => !files.follow(`/bin/${tool}`) && !files.follow(`/usr/bin/${tool}`));
      if (missing) {
        rig.skipped = `the image has no ${missing}`;
        return;
      }
      const rounds = setup.long ? LONG_ROUNDS : (setup.boot.cpus ?? 1) > 1 ? ROUNDS : FEW_ROUNDS;
      const limit = guest.now() + rounds * PATIENCE * Math.max(1, rig.probeCost / 10_000);
      rig.deadline = () => limit;

      let printed = '';
      system.streams.listen((_, bytes) => {
        printed += new TextDecoder().decode(bytes);
      });
      const member = `for round in $(seq ${rounds}); do seq ${NUMBERS} | sort -r | grep ${NUMBERS}; done`;
      const target = await hold(rig, [
        'sh',
        '-c',
        `for cpu in $(seq ${guest.cpus.length}); do (${member}) & done; wait`,
      ]);
      const text = new KernelText(rig);
      const probes = BUSY_PROBES.flatMap((description) => system.framework.match(description));

      await body(rig, probes, async (meanwhile) => {
        const ending = await target.run(async () => {
          while (meanwhile && !target.ended()) await meanwhile();
        });
        const lines = printed.split('\n').slice(0, -1);
        const wrong = lines.find((line) => line !== String(NUMBERS));
        const expected = rounds * guest.cpus.length;
        if (wrong === undefined && lines.length === expected) return;
        const what =
          wrong === undefined
            ? `printed ${lines.length} of its ${expected} lines, and ${ending}`
            : `printed "${wrong}"`;
        rig.report('outcome', Gravity.Damage, `the workload ${what}`);
      });
      text.checkRestored();
      if (rig.watch.firings > 0) rig.count('firings', rig.watch.firingsWithClauses);
    }),
  );
}
