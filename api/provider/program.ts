/** One file of a traced process, its program or a library, behind the interface that outside providers are promised. */
import { unsignedAddress } from '../../emulator/address.js';
import type { Guest } from '../../kernel/model/guest.js';
import type { ProcessSite } from '../../providers/patching/process/attached.js';
import type { Placement } from '../../providers/patching/process/placement.js';
import { tracedProcesses } from '../../providers/patching/process/traced.js';
import type { Program } from './interface.js';
import { processorFacade, type Supervisor } from './kernel.js';
import { inward, refuseHook, textFacade } from './text.js';

export function programFacade(guest: Guest, { pid, patcher, file }: ProcessSite, supervisor: Supervisor): Program {
  const analysis = tracedProcesses(guest).analysisOf(file);
  const text = textFacade(analysis, file.path, () => undefined);
  const processor = processorFacade(guest, supervisor);
  /** The copy of the file whose hook is running. A process may have loaded it more than once. */
  const running = guest.perCpu(() => ({ shift: 0 }));

  return {
    ...text,
    pid,
    path: file.path,
    symbol(name) {
      const symbol = analysis.code.symbols.byName(name);
      return symbol && { name, address: unsignedAddress(symbol.address), size: symbol.size };
    },
    hook(address, handler) {
      refuseHook(address, text.whyUnsafe(address));
      const call = () => handler(processor);
      const place = ({ shift }: Placement) => {
        const fire = () => {
          // The child of a vfork runs its parent's text, traps and all.
          if (patcher.trappedPid !== pid) return;
          running.current.shift = shift;
          supervisor.runHook(call);
        };
        return patcher.hook([{ kind: 'instruction', address: inward(address) + shift, fire }]);
      };
      return patcher.attach({ file, place });
    },
    locate(address) {
      supervisor.requireHook('locate');
      return unsignedAddress(inward(address) + running.current.shift);
    },
  };
}
