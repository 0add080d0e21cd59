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
      'each awkward function in the kernel gets its verdict, computes the same patched, and fires each probe as often as it should',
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
  const fired = new Map<string, number>();
  const points = [...pointsOf(fired, judge(patcher.code, f))].filter(([name]) =>
    rig.admits(`corpus:${module}:f:${name}`),
  );
  if (points.length === 0) return;
  const suspects = points.map(([name]) => `corpus:${module}:f:${name}`);
  const report = (kind: string, gravity: Gravity, what: string) =>
    rig.report(kind, gravity, `in the kernel, ${specimen.name} ${what}`, { suspects });

  rig.count('functions');
  const executed = countUnpatched(rig, specimen, base, f);
  // Probes that share a site help each other, so each also has to do without the others.
  for (const enabled of [points, ...points.map((point) => [point])]) {
    const hooks = enabled.flatMap(([, each]) => each);
    fired.clear();
    patcher.add(hooks);
    for (const [argument, expected] of specimen.calls) {
      const result = call(rig, f.start, argument);
      if (result !== expected)
        report('result', Gravity.Damage, `returned ${result} in place of ${expected} when probed`);
    }
    patcher.remove(hooks);
    const changed = firstDifference(guest.memory.bytes(base, bytes.length), bytes);
    if (changed !== undefined) report('text', Gravity.Damage, `was not restored at offset ${changed.toString(16)}`);
    for (const [name, each] of enabled) {
      const [is, should] = [fired.get(name) ?? 0, executed.get(name) ?? 0];
      rig.count('firings', is);
      if (each.length > 0 && is !== should)
        report('count', Gravity.Breach, `fired ${name} ${is} times in place of ${should}`);
    }
    if (rig.harmed) break;
  }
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

/** The hooks of each probe that the verdict allows, by the probe's name. Each counts its firings in `fired`. */
function pointsOf(fired: Map<string, number>, verdict: Verdict): Map<string, Hook[]> {
  const firing = (name: string) => () => increment(fired, name);
  const points = new Map([
    ['entry', verdict.noEntry ? [] : entryHooks(verdict, firing('entry'))],
    ['return', exitHooks(verdict, firing('return'))],
  ]);
  for (const address of verdict.instructions) {
    const name = (address - verdict.text.start).toString(16);
    points.set(name, [{ kind: 'instruction', address, fire: firing(name) }]);
  }
  return points;
}

function increment(counts: Map<string, number>, name: string): void {
  counts.set(name, (counts.get(name) ?? 0) + 1);
}

/** How often each probe should fire, from the instructions that the processor executes with nothing patched. */
function countUnpatched(rig: Rig, specimen: Specimen, base: Address, f: FunctionText): Map<string, number> {
  const loops = assemble(specimen, base).lines.flatMap(({ address, mark }) => (mark === 'L' ? address : []));
  const counts = new Map<string, number>();
  const path: Address[] = [];
  rig.guest.machine.observe({ instruction: ({ pc }) => path.push(pc) });
  for (const [argument] of specimen.calls) call(rig, f.start, argument);
  rig.guest.machine.observe(undefined);

  // The kernel's own trap handlers are left out. An instruction that they interrupt, or that repeats, runs but once.
  const own = path.filter((pc) => pc >= base && pc < base + SLOT).filter((pc, at, all) => pc !== all[at - 1]);
  for (const [at, pc] of own.entries()) {
    increment(counts, (pc - f.start).toString(16));
    // A branch is the last instruction to have run, or has a delay slot that is.
    const looped = loops.includes(own[at - 1]) || (loops.includes(own[at - 2]) && own[at - 1] === own[at - 2] + 4);
    if (pc === f.start && !looped) for (const name of ['entry', 'return']) increment(counts, name);
  }
  return counts;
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
