/**
 * Compares the machine around each hook, which is all of a provider's own code in a trap. The rest of the way from the
 * trap to the resume is the patcher's, and the oracle judges that.
 *
 *   trap ── patcher ── [ hook: the provider ── ( firing ) ── the provider ] ── patcher, displaced instruction ── resume
 */
import { ProviderAdapter } from '../api/provider/adapter.js';
import type { Address } from '../emulator/cpu.js';
import type { Hook } from '../providers/patching/hooks.js';
import { hookInspectors } from '../providers/patching/patcher.js';
import { Gravity, type Scenario } from './check.js';
import { MemoryImage } from './memory.js';
import { describePlace } from './names.js';
import { Random } from './random.js';
import { Registers } from './registers.js';
import type { Rig } from './rig.js';

/** How many bytes to compare in all, of the kernel's own data and again of all RAM. */
const BYTES_COMPARED = { quick: 2 ** 29, long: 2 ** 34 };

/** Has `wrap` make a new `fire` for each hook that is added from now on. */
export function wrapHooks(rig: Rig, wrap: (fire: () => void, hook: Hook) => () => void): void {
  const wrapped = new WeakSet<Hook>();
  hookInspectors.set(rig.guest.machine.memory, (hook) => {
    if (hook.kind === 'loop' || wrapped.has(hook)) return;
    wrapped.add(hook);
    hook.fire = wrap(hook.fire.bind(hook), hook);
  });
}

export function watchHooks(rig: Rig, scenario: Scenario): void {
  new HookWatch(rig, scenario);
}

class HookWatch {
  private hooks = 0;
  private comparing = false;

  constructor(
    private readonly rig: Rig,
    { seed, long }: Scenario,
  ) {
    const { guest, system } = rig;
    const registers = guest.perCpu(() => new Registers(guest.cpu));
    const kernelEnd = Math.max(...guest.kernel.loadable.map((each) => each.physicalAddress + each.memorySize));
    const images = Object.entries({ 'all RAM': guest.machine.memory.size, "the kernel's data": kernelEnd }).map(
      ([name, size]) => ({
        figure: `comparisons of ${name} around a hook`,
        image: new MemoryImage(rig, size),
        affordable: BYTES_COMPARED[long ? 'long' : 'quick'] / size,
      }),
    );

    wrapHooks(rig, (fire, { address }) => {
      const chance = new Random(seed, address).fraction();
      let runs = 0;
      this.hooks++;
      return () => {
        // Each hook has an equal share of the comparisons, and spends it on its first runs.
        const sample = this.comparing
          ? undefined
          : images.find(({ affordable }) => runs + chance < affordable / this.hooks);
        runs++;
        registers.current.take();
        sample?.image.take();
        this.comparing ||= sample !== undefined;
        fire();
        const change = registers.current.firstChange();
        if (change) rig.report('register', Gravity.Damage, `${this.describe(address)} changed ${change}`);
        rig.count('hooks watched');
        if (!sample) return;
        this.comparing = false;
        if (sample.image.checkUnchanged(this.describe(address))) rig.count(sample.figure);
      };
    });

    // An outside provider has one way to write, so there every run of every hook is covered.
    for (const provider of system.providers) {
      if (!(provider instanceof ProviderAdapter)) continue;
      provider.onWriteInHook = (address) => {
        const message = `${this.describe(guest.cpu.pc)} changed the guest's memory at ${this.place(address)}`;
        rig.report('memory', Gravity.Damage, message);
      };
    }
  }

  private describe(hook: Address): string {
    return `the hook at ${this.place(hook)}`;
  }

  private place(address: Address): string {
    const { guest } = this.rig;
    const symbol = address < 0 ? guest.kernelSymbolAt(address) : guest.userSymbolAt(guest.context.program(), address);
    return describePlace(address, symbol);
  }
}
