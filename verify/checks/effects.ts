/** With `-w`, an action that changes a process does just what it says, to the process that fired and to no other. */
import { type Check, Gravity } from '../check.js';
import { ofProvider } from '../probes.js';
import { PUPPET, withPuppet } from '../puppet.js';
import type { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

/** An action, and how its process ends. Both guests give these signals the same numbers. */
const EFFECTS: Readonly<Record<string, RegExp>> = {
  'raise(0)': /^has exited$/,
  'raise(1)': /SIGHUP$/,
  'raise(15)': /SIGTERM$/,
  'raise(64)': /^terminated/,
  'stop()': /^stopped$/,
};
/** In nanoseconds. The program takes a small part of this. */
const PATIENCE = 50e6;

export function effectsCheck(setup: Setup): Check {
  return {
    id: 'census/actions',
    claim: 'raise() and stop() do just what they say to the process that fired, and nothing to another',
    run: (only) =>
      withPuppet(setup, { only }, async (rig) => {
        for (const [action, ending] of Object.entries(EFFECTS)) if (rig.admits(action)) await act(rig, action, ending);
      }),
  };
}

async function act(rig: Rig, action: string, should: RegExp): Promise<void> {
  const { guest, system } = rig;
  const [bystander, target] = [await hold(rig, [PUPPET, 'ask']), await hold(rig, [PUPPET, 'ask'])];
  const [clause] = compileClauses(rig, [`/pid == ${target.pid}/ { ${action}; }`]);
  const description = { ...ofProvider(`pid${target.pid}`), function: 'main', name: 'entry' };
  const tracer = new Tracer(rig, { ...SMALL, destructive: true }).enable([{ ...clause, description }]).go();
  let isStopped = false;
  const ending = await target.run(async () => {
    await system.driver.until({ ready: target.ended, deadline: guest.now() + PATIENCE });
    isStopped = !target.ended();
    if (isStopped) await system.init.kill(target.pid, guest.layout.constant('SIGCONT'));
  });
  const [own, other] = [isStopped ? 'stopped' : ending, await bystander.run()];
  tracer.stop();
  rig.count('actions');
  if (!should.test(own)) rig.report('effect', Gravity.Damage, `after ${action}, its process ${own}`);
  if (other !== 'has exited') rig.report('effect', Gravity.Damage, `after ${action}, another process ${other}`);
  rig.stopIfHarmed();
}
