/** What most checks have in common: run the workload traced, then hold it to the baseline, and the text to the image. */
import type { Probe } from '../dtrace/probe.js';
import type { FunctionSite } from '../providers/patching/function-probes.js';
import { type Finding, Gravity, type Subject } from './check.js';
import { nameOf } from './names.js';
import { ALWAYS_FIRING, probesOf } from './probes.js';
import { Random } from './random.js';
import { Rig, type RigOptions } from './rig.js';
import type { Setup } from './setup.js';
import { KernelText } from './text.js';
import { BUILT_IN_WORKLOAD, runWorkload, type Target } from './workload.js';

/** Enables the probes, runs the target, and disables them again. Gives back what `Target.run` does. */
export type Experiment = (probes: readonly Probe[], target: Target, text: KernelText) => Promise<string>;

export interface TrialOptions extends RigOptions {
  /** In a plain run of the built-in workload, the seed picks one in so many of the probes on instructions, or of all. */
  readonly thinning?: { readonly instructions: number; readonly others?: number };
}

/** A workload has hung if it takes this many times as long as untraced, and a little more, apart from its firings. */
const SLOWER = 20;
const GRACE = 0.2e9;
/** A loop that fires probes for ever must not earn time for ever. No instruction is shorter than a nanosecond. */
const MOST_FIRINGS_A_NANOSECOND = 1;

/** `prepare` is called once for the machine, and what it returns once for each command of the workload. */
export async function trial(
  setup: Setup,
  subject: Subject,
  options: TrialOptions,
  prepare: (rig: Rig) => Experiment,
): Promise<Finding> {
  const baseline = await setup.baseline();
  const isPlain = !setup.long && !options.only && setup.commands[0] === BUILT_IN_WORKLOAD;
  const { instructions = 1, others = 1 } = (isPlain && options.thinning) || {};
  const takes = (probe: Probe) => {
    const isInstruction = typeof (probe.site as Partial<FunctionSite> | undefined)?.point === 'number';
    return new Random(setup.seed, 'thinning', nameOf(probe)).oneIn(isInstruction ? instructions : others);
  };
  return Rig.run(setup, options, async (rig) => {
    const { watch, guest } = rig;
    const limit = guest.now() + SLOWER * baseline.duration + GRACE;
    const mostFirings = MOST_FIRINGS_A_NANOSECOND * baseline.worked * (1 + setup.background.length);
    rig.deadline = () => limit + 2 * rig.probeCost * Math.min(watch.firings, mostFirings);

    const text = new KernelText(rig);
    const experiment = prepare(rig);
    const outcome = await runWorkload(rig, setup, async (target) => {
      const ending = await experiment(probesOf(rig, subject, target.pid, takes), target, text);
      text.checkRestored();
      return ending;
    });

    const difference = baseline.difference(outcome);
    if (difference) rig.report('outcome', Gravity.Damage, `the workload went otherwise than untraced: ${difference}`);
    // Nothing in the built-in workload keeps a probe from firing.
    const lost =
      setup.commands[0] === BUILT_IN_WORKLOAD && rig.warnings.find((warning) => /will (not )?fire/.test(warning));
    if (lost) rig.report('warning', Gravity.Breach, `a provider gave up: ${lost}`);
    rig.notes.push(...baseline.notes);
    rig.count('probes', rig.parts.size);
    rig.count('of them fired', watch.fired.size);
    rig.count('firings', watch.firingsWithClauses);
    const silent = subject.providers.find(
      (name) => ALWAYS_FIRING.includes(name) && ![...watch.fired].some(({ provider }) => provider === name),
    );
    if (silent && !options.only && subject.providers.length === 1 && others === 1)
      rig.report('catalog', Gravity.Breach, `no probe of ${silent} fired`);
    if (rig.parts.size === 0) rig.skipped = 'there is no such probe in this workload';
    else if (watch.firingsWithClauses === 0) rig.skipped = 'no probe fired in this workload';
  });
}
