/** The bundled images have no loader and no glibc, so the guest's `puppet` plays their parts. */
import { chooseImage } from '../api/images.js';
import type { ProbeDescription } from '../dtrace/probe.js';
import { numberIn } from './bench/bench.js';
import { type Finding, Gravity } from './check.js';
import { Rig, type RigOptions } from './rig.js';
import type { Setup } from './setup.js';
import { compileClauses, SMALL, Tracer } from './tracer.js';
import { hold } from './workload.js';

export const PUPPET = '/bin/puppet';

/** Its file, if the image has it. */
export function puppetOf(setup: Setup): Uint8Array | undefined {
  const entry = chooseImage(setup.boot).entries.find(({ path }) => path === PUPPET);
  return entry?.type === 'file' ? entry.data : undefined;
}

export function withPuppet(setup: Setup, options: RigOptions, body: (rig: Rig) => Promise<void>): Promise<Finding> {
  return Rig.run(setup, options, async (rig) => {
    if (puppetOf(setup)) await body(rig);
    else rig.skipped = `the image has no ${PUPPET}`;
  });
}

export type Fired = [name: string, arg1: bigint, arg2: bigint];

/** Runs a command, and gives its firings. The description's provider gets the pid. `meanwhile` comes before enabling, and after. */
export async function firingsOf(
  rig: Rig,
  argv: readonly string[],
  wanted: ProbeDescription,
  what: string,
  meanwhile?: (provider: string) => void,
): Promise<Fired[]> {
  const target = await hold(rig, argv);
  const provider = wanted.provider + target.pid;
  const firings: Fired[] = [];
  const [clause] = compileClauses(rig, ['{ trace(arg1); trace(arg2); }']);
  const tracer = new Tracer(rig, SMALL, (record) => {
    const [arg1, arg2] = record.kind === 'data' ? record.values.flat() : [];
    firings.push([record.enabled.probe.name, numberIn(arg1), numberIn(arg2)]);
  });
  meanwhile?.(provider);
  tracer.enable([{ ...clause, description: { ...wanted, provider } }]).go();
  meanwhile?.(provider);
  const [once, twice] = [1, 2].map(() => rig.system.framework.match({ ...wanted, provider }).length);
  if (twice !== once) rig.report('twice', Gravity.Damage, `asking again made ${once} probes into ${twice}`);
  const ending = await target.run();
  tracer.stop();
  rig.count('firings', firings.length);
  if (ending !== 'has exited') rig.report('result', Gravity.Damage, `when probed, ${what} ${ending}`);
  return firings;
}
