/**
 * The corpus as kernel code. Each specimen is loaded into the running kernel, as a module would be, and is judged and
 * patched as fbt would. Then it is called, with a hook on everything that the verdict allows.
 */
import type { Address } from '../../emulator/cpu.js';
import { Analysis } from '../../providers/patching/analysis.js';
import { Code, type FunctionText } from '../../providers/patching/code.js';
import { entryHooks, exitHooks, type Hook } from '../../providers/patching/hooks.js';
import { KernelPatcher } from '../../providers/patching/kernel-patcher.js';
import type { Verdict } from '../../providers/patching/verdict.js';
import { type Check, Gravity } from '../check.js';
import { assemble, checkVerdict, type Specimen } from '../corpus/index.js';
import { firstDifference } from '../memory.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { specimensOf } from '../specimens.js';

/** No probe is enabled on this machine, so its trampolines are free. Each specimen gets a slot, half of it for its own. */
const SLOT = 0x1000;
/** In nanoseconds, for one call. */
const TIME_LIMIT = 20e6;

export function kernelSitesCheck(setup: Setup): Check {
  return {
    id: 'sites/kernel',
    claim:
      'each awkward function in the kernel gets its verdict, and computes the same with all that it allows patched',
    run: (only) =>
      Rig.run(setup, { only }, async (rig) => {
        const { layout, cpu } = rig.guest;
        const slots = Math.floor(layout.extent('dtrace_trampolines') / SLOT);
        for (const [index, { module, specimen }] of specimensOf(cpu.architecture).entries()) {
          trySpecimen(rig, module, specimen, layout.address('dtrace_trampolines') + (index % slots) * SLOT);
          rig.stopIfHarmed();
        }
        if (rig.parts.size === 0) rig.skipped = 'there is no such probe in the corpus';
      }),
  };
}

function trySpecimen(rig: Rig, module: string, specimen: Specimen, base: Address): void {
  const { guest, system } = rig;
  // The analysis is set up as fbt's is.
  const judge = (code: Code, text: FunctionText) => new Analysis(code, system.sabotage).verdict(text);
  const { patcher, bytes, f } = load(rig, specimen, base);
  const points = [...pointsOf(rig, judge(patcher.code, f))].filter(([name]) =>
    rig.admits(`corpus:${module}:f:${name}`),
  );
  if (points.length === 0) return;
  const suspects = points.map(([name]) => `corpus:${module}:f:${name}`);
  const report = (kind: string, gravity: Gravity, what: string) =>
    rig.report(kind, gravity, `in the kernel, ${specimen.name} ${what}`, { suspects });

  rig.count('functions');
  const hooks = points.flatMap(([, each]) => each);
  patcher.add(hooks);
  for (const [argument, expected] of specimen.calls) {
    const result = call(rig, f.start, argument);
    if (result !== expected) report('result', Gravity.Damage, `returned ${result} in place of ${expected} when probed`);
  }
  patcher.remove(hooks);
  const changed = firstDifference(guest.memory.bytes(base, bytes.length), bytes);
  if (changed !== undefined) report('text', Gravity.Damage, `was not restored at offset ${changed.toString(16)}`);
  const [difference] = checkVerdict(guest.cpu.architecture, specimen, base, judge);
  if (difference) report('verdict', Gravity.Breach, `got the wrong verdict: ${difference}`);
}

function load({ guest }: Rig, specimen: Specimen, base: Address) {
  const { bytes, symbols } = assemble(specimen, base);
  const physicalAddress = guest.memory.physical(base);
  guest.memory.bytes(base, bytes.length).set(bytes);
  guest.machine.codeChanged(physicalAddress, SLOT);

  const code = new Code(guest.cpu.architecture, [{ start: base, bytes, executable: true }], symbols);
  const room = { start: base + SLOT / 2, end: base + SLOT };
  const patcher = new KernelPatcher(guest.machine, code, room, physicalAddress - base);
  const f = patcher.code.functions.find((text) => text.symbols.some(({ name }) => name === 'f')) as FunctionText;
  return { patcher, bytes, f };
}

/** The hooks of each probe that the verdict allows, by the probe's name. */
function pointsOf(rig: Rig, verdict: Verdict): Map<string, Hook[]> {
  const fire = () => rig.count('firings');
  const points = new Map([
    ['entry', verdict.noEntry ? [] : entryHooks(verdict, fire)],
    ['return', exitHooks(verdict, fire)],
  ]);
  for (const address of verdict.instructions) {
    points.set((address - verdict.text.start).toString(16), [{ kind: 'instruction', address, fire }]);
  }
  return points;
}

function call({ guest }: Rig, entry: Address, argument: number): number {
  const { cpu, layout } = guest;
  const stack = layout.address('dtrace_stacks') + layout.extent('dtrace_stacks');
  const value = Int32Array.of(argument, argument >> 31);
  const saved = cpu.maskInterrupts();
  if (!cpu.callGuest({ entry, end: layout.address('dtrace_load_done'), stack, limit: TIME_LIMIT }, value)) {
    throw guest.failure('a function of the corpus never returned');
  }
  cpu.restoreInterrupts(saved);
  return value[0];
}
