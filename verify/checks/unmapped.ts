/** A process may give up a page that has been patched. Its memory is then someone else's, and the tracer must not write there. */
import { residentPage } from '../../kernel/model/page-tables.js';
import type { FunctionSite } from '../../providers/patching/function-probes.js';
import { type Check, Gravity } from '../check.js';
import { firstDifference, MemoryImage } from '../memory.js';
import { describeOne, ofProvider } from '../probes.js';
import { PUPPET, withPuppet } from '../puppet.js';
import type { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

export function unmappedCheck(setup: Setup): Check {
  return {
    id: 'sites/unmapped',
    claim: 'disabling a probe writes nothing to a page that its process has unmapped, or after the process has ended',
    run: () => withPuppet(setup, {}, shed),
  };
}

async function shed(rig: Rig): Promise<void> {
  const { guest, system, watch } = rig;
  const target = await hold(rig, [PUPPET, 'shed']);
  const [clause] = compileClauses(rig, ['{ this->x = 0; }']);
  const [probe] = system.framework.match({ ...ofProvider(`pid${target.pid}`), function: 'lone', name: '0' });
  const patching = new Tracer(rig, SMALL).enableOn([probe], [clause]).go();
  const description = { ...ofProvider('syscall'), function: 'getpid', name: 'entry' };
  const looking = new Tracer(rig, SMALL).enable([{ ...clause, description }]).go();

  const [main] = system.framework.match({ ...ofProvider(`pid${target.pid}`), function: 'main', name: 'entry' });
  const [late] = system.framework.match({ ...ofProvider(`pid${target.pid}`), function: 'usage', name: 'entry' });
  const outliving = new Tracer(rig, SMALL).enableOn([main], [clause]).go();

  let page: Uint8Array | undefined;
  watch.listener = ({ kind }) => {
    if (kind !== 'exit' || watch.firing[0] === main || guest.context.pid() !== target.pid) return;
    if (!page) {
      page = residentPage(guest, guest.context.proc(), (probe.site as FunctionSite).verdict.text.start);
      return;
    }
    watch.listener = undefined;
    const before = Uint8Array.from(page);
    patching.state.close();
    rig.count('pages compared');
    if (firstDifference(page, before) !== undefined)
      rig.report('page', Gravity.Damage, 'disabling a probe wrote to a page that its process had given up');
  };
  const ending = await target.run();
  watch.listener = undefined;
  for (const tracer of [patching, looking]) tracer.stop();
  const image = new MemoryImage(rig);
  image.take();
  outliving.state.close();
  new Tracer(rig, SMALL).enable([{ ...clause, description: describeOne(late) }]).state.close();
  image.checkUnchanged('switching probes whose process had ended', []);
  outliving.stop();
  if (ending !== 'has exited') rig.report('result', Gravity.Damage, `a program that unmaps a patched page ${ending}`);
  else if (!rig.figures['pages compared']) rig.report('page', Gravity.Breach, 'a page with a probe was never patched');
}
