/**
 * Rule 11. Each check brings about one kind of starvation, and then only counts firings: they must go on for nearly as
 * long as the rule allows, and have stopped soon after. The trace is an ordinary one, with its own process in the guest.
 */
import { Unresponsive } from '../../api/errors.js';
import { startTrace, type Trace } from '../../api/library/trace.js';
import { type Check, Gravity } from '../check.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';

const SECOND = 1e9;
/** The most that a firing can cost. Each of these probes then falls due while the other fires. */
const STARVING = { probeCost: 1e6, script: 'profile-4999, profile-4001 { @ = count(); }' };

export function deadmanChecks(setup: Setup): Check[] {
  return [
    {
      id: 'deadman/timer',
      claim: 'tracing that leaves the guest no time is aborted after 10 s, and the guest recovers',
      run: () => Rig.run(setup, { boot: { probeCost: STARVING.probeCost } }, starveGuest),
    },
    {
      id: 'deadman/consumer',
      claim: 'tracing whose consumer has stopped is aborted after 30 s',
      run: () => Rig.run(setup, {}, silenceConsumer),
    },
  ];
}

async function starveGuest(rig: Rig): Promise<void> {
  if (rig.guest.context.heartbeats() === undefined) {
    rig.skipped = 'this kernel keeps no heartbeat for the deadman';
    return;
  }
  // Nobody reads the trace until afterwards, so it is the timer alone that can end it.
  const trace = await startTrace(rig.system, STARVING.script, {});
  const harm = 'the guest is starved: after 11 s, probes still take all of its time';
  await expectAbort(rig, trace, 10, Gravity.Damage, harm, () => trace.collect());
}

async function silenceConsumer(rig: Rig): Promise<void> {
  const { system, guest } = rig;
  const trace = await startTrace(system, 'tick-10ms { @ = count(); }', { options: { switchrate: '10hz' } });
  const tracer = guest.processes.list().find(({ name }) => name === 'dtrace');
  if (!tracer) {
    rig.skipped = 'this image has no dtrace command';
    return;
  }
  await system.init.kill(tracer.pid, guest.layout.constant('SIGSTOP'));
  const reading = trace.collect();
  reading.catch(() => {});
  const harm = 'probes still fire for a consumer that has been stopped for 31 s';
  await expectAbort(rig, trace, 30, Gravity.Breach, harm, () => reading);
}

async function expectAbort(
  rig: Rig,
  trace: Trace,
  seconds: number,
  gravity: Gravity,
  harm: string,
  read: () => Promise<unknown>,
): Promise<void> {
  const { system, guest, watch } = rig;
  const start = guest.now();
  rig.deadline = () => start + (seconds + 5) * SECOND;
  const firesAt = async (second: number) => {
    await system.driver.until({ deadline: start + second * SECOND });
    const before = watch.firings;
    await system.driver.until({ deadline: start + (second + 0.1) * SECOND });
    return watch.firings > before;
  };

  if (!(await firesAt(seconds - 0.5))) rig.report('deadman', Gravity.Damage, `tracing ended before its ${seconds} s`);
  if (await firesAt(seconds + 1)) rig.report('deadman', gravity, harm);
  rig.stopIfHarmed();
  rig.count('firings', watch.firings);

  const outcome = await read().catch((error) => error);
  if (!(outcome instanceof Unresponsive))
    rig.report('deadman', Gravity.Damage, 'the consumer was not told of the abort');
  await trace.close();
  await system.init.sync();
}
