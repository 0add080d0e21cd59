/** Decides which checks to run, runs them, and narrows down each failure. */

import { bootSystem } from '../api/boot.js';
import { completeBootOptions } from '../api/boot-options.js';
import { RequestError } from '../api/errors.js';
import { wordsOf } from '../api/process.js';
import { ProviderAdapter } from '../api/provider/adapter.js';
import { matchesGlob } from '../dtrace/glob.js';
import { StaticProvider } from '../providers/sdt/provider.js';
import { Baseline, measureUntraced } from './baseline.js';
import type { Check } from './check.js';
import { allChecks, type Providers } from './checks/index.js';
import type { CheckResult, VerifyOptions, VerifyReport } from './interface.js';
import { narrow } from './narrow.js';
import { reproduction } from './reproduce.js';
import type { Setup } from './setup.js';
import { BUILT_IN_MEMORY, BUILT_IN_WORKLOAD } from './workload.js';

/** In seconds of guest time, for the untraced workload. */
const DEFAULT_TIME_LIMIT = 60;

/** The widest providers come first, so that a fault in what all of them share is soon found. */
const FIRST_PROVIDERS = ['fbt', 'dtrace', 'pid'];

/** A failed check is part of the report. It throws only if the suite cannot be run, as for an unknown provider. */
export async function verify(options: VerifyOptions = {}): Promise<VerifyReport> {
  const suite = await Suite.plan(options);
  const results: CheckResult[] = [];
  for (const { id } of suite.checks) {
    const result = await suite.run(id);
    results.push(result);
    options.onResult?.(result);
    if (result.failure && options.bail) break;
  }
  return { ok: results.every(({ failure }) => !failure), results };
}

/** The checks that some options ask for. Each can be run alone, in any process, and finds the same. */
export class Suite {
  /** `keep` may answer with what an earlier suite on the same machine found out: its providers, and its untraced runs. */
  static async plan(options: VerifyOptions, keep: Keeper = (_, measure) => measure()): Promise<Suite> {
    const setup = makeSetup(options, keep);
    return new Suite(
      choose(allChecks(setup, await keep('providers', () => providersOf(setup, options.provider))), options),
      options,
    );
  }

  private constructor(
    readonly checks: readonly Check[],
    private readonly options: VerifyOptions,
  ) {}

  run(id: string): Promise<CheckResult> {
    return runCheck(this.checks.find((check) => check.id === id) as Check, this.options);
  }
}

type Keeper = <Found>(name: string, measure: () => Promise<Found>) => Promise<Found>;

function makeSetup(options: VerifyOptions, keep: Keeper): Setup {
  const { seed } = completeBootOptions(options);
  const { cpus = 1, chaos = cpus > 1, sysroot } = options;
  const { arch, image, engine, add, loads, probeCost, providers, sabotage, workload = [], background = [] } = options;
  const builtIn = workload.length === 0;
  const memory = options.memory ?? (builtIn && background.length === 0 ? BUILT_IN_MEMORY : undefined);
  const measure = () => measureUntraced(setup, (options.guestTimeout ?? DEFAULT_TIME_LIMIT) * 1e9);
  let baseline: Promise<Baseline> | undefined;
  const setup: Setup = {
    boot: { arch, image, engine, add, seed, memory, loads, probeCost, providers, sabotage, cpus, chaos, sysroot },
    seed,
    long: options.long ?? false,
    commands: builtIn ? [BUILT_IN_WORKLOAD] : workload.map(wordsOf),
    background: background.map(wordsOf),
    baseline: () =>
      (baseline ??= keep('untraced', measure).then(
        ({ outcomes, duration, worked }) => new Baseline(outcomes, duration, worked),
      )),
  };
  return setup;
}

/** Which providers there are depends on the kernel, so it takes a boot to know. */
async function providersOf(setup: Setup, wanted: readonly string[] = []): Promise<Providers> {
  const system = await bootSystem(setup.boot);
  const names = [...new Set([...FIRST_PROVIDERS, ...system.providers.map(({ name }) => name)])];
  const outside = system.providers.filter((provider) => provider instanceof ProviderAdapter).map(({ name }) => name);
  const statics = system.providers.filter((provider) => provider instanceof StaticProvider).map(({ name }) => name);
  system.close();
  const unknown = wanted.find((name) => !names.includes(name));
  if (unknown !== undefined) throw new RequestError(`unknown provider '${unknown}': choose from ${names.join(', ')}`);
  return wanted.length === 0
    ? { names, outside, statics }
    : { names: names.filter((name) => wanted.includes(name)), outside };
}

function choose(checks: readonly Check[], { check: patterns = [], shard, long }: VerifyOptions): Check[] {
  const matches = (pattern: string, { id }: Check) => matchesGlob(pattern, id) || id.startsWith(`${pattern}/`);
  const idle = patterns.find((pattern) => !checks.some((check) => matches(pattern, check)));
  if (idle !== undefined) {
    throw new RequestError(`no check matches '${idle}': choose from ${checks.map(({ id }) => id).join(', ')}`);
  }
  const { index, count } = shard ?? { index: 1, count: 1 };
  if (!(Number.isInteger(index) && Number.isInteger(count) && index >= 1 && index <= count)) {
    throw new RequestError(`there is no shard ${index} of ${count}: they are numbered from 1`);
  }
  return checks
    .filter((check) =>
      patterns.length === 0 ? long || !check.isSpare : patterns.some((pattern) => matches(pattern, check)),
    )
    .filter((_, position) => position % count === index - 1);
}

async function runCheck(check: Check, options: VerifyOptions): Promise<CheckResult> {
  const { id, claim } = check;
  const first = await check.run(options.only?.length ? new Set(options.only) : undefined);
  if (first.harms.length === 0) {
    const { figures, notes, skipped } = first;
    return { id, claim, figures, notes, ...(skipped && { skipped }) };
  }

  const { finding, parts, minimal } = await narrow(check, first);
  const failure = {
    harms: finding.harms.map(({ message }) => message),
    details: [...new Set(finding.harms.map(({ details }) => details.join('\n')))].filter(Boolean),
    ...(minimal && { smallest: parts }),
    reproduce: reproduction(options, id, finding === first ? options.only : parts),
  };
  return { id, claim, figures: finding.figures, notes: finding.notes, failure };
}
