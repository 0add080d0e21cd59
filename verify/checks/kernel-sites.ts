/**
 * The corpus as kernel code. Each specimen is loaded into the running kernel, as a module would be, and is judged and
 * patched as fbt would. Then it is called, with a hook on everything that the verdict allows.
 */
import type { Probe } from '../../dtrace/probe.js';
import type { Address, TrapHandler } from '../../emulator/cpu.js';
import type { Machine } from '../../emulator/machine.js';
import { Analysis } from '../../providers/patching/analysis.js';
import type { Code, FunctionText } from '../../providers/patching/code.js';
import { FunctionHooks, type FunctionSite } from '../../providers/patching/function-probes.js';
import type { Hook } from '../../providers/patching/hooks.js';
import { KernelPatcher } from '../../providers/patching/kernel-patcher.js';
import type { Verdict } from '../../providers/patching/verdict.js';
import { type Check, Gravity } from '../check.js';
import { listingOf } from '../corpus/assembler.js';
import { assemble, checkVerdict, codeOf, type Specimen } from '../corpus/index.js';
import { placeOf, shapesOf } from '../corpus/shapes.js';
import { firstDifference } from '../memory.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { moduleOf, specimensOf } from '../specimens.js';

/** No probe is enabled on this machine, so its trampolines are free. A specimen gets so much of them, half for its own. */
const SLOT = 0x1000;
/** In nanoseconds, for one call. */
const TIME_LIMIT = 20e6;

/** A specimen, and what it is called with. */
interface Case extends Omit<Specimen, 'calls'> {
  readonly arguments: readonly number[];
  /** Whether each instruction's probe is also to be tried alone. */
  readonly singly: boolean;
  /** If it is made for another place than the kernel, and cannot be run. */
  readonly elsewhere?: Address;
}

export function kernelSitesCheck(setup: Setup): Check {
  return casesCheck(setup, 'sites/kernel', 'awkward', ({ guest }) =>
    specimensOf(guest.cpu.architecture).map(({ specimen }) => {
      return { ...specimen, arguments: specimen.calls.map(([argument]) => argument), singly: true };
    }),
  );
}

export function generatedSitesCheck(setup: Setup): Check {
  return casesCheck(setup, 'sites/generated', 'generated', ({ guest: { cpu } }, base) =>
    shapesOf(cpu.architecture).map((shape) => {
      const elsewhere = placeOf(shape);
      const listing = listingOf(cpu.architecture, shape.source, elsewhere ?? base);
      return { ...shape, arguments: shape.arguments ?? [0, 1], listing, elsewhere, singly: setup.long };
    }),
  );
}

function casesCheck(setup: Setup, id: string, kind: string, casesOf: (rig: Rig, base: Address) => Case[]): Check {
  return {
    id,
    claim: `each ${kind} function in the kernel gets its verdict, computes the same patched, and fires each probe as often as it should`,
    run: (only) =>
      Rig.run(setup, { only }, async (rig) => {
        const { machine, layout } = rig.guest;
        const base = Math.ceil(layout.address('dtrace_trampolines') / SLOT) * SLOT;
        // Each specimen has a patcher of its own, and only the latest may hear of a trap.
        let latest: TrapHandler | undefined;
        machine.addTrapHandler((cpu) => latest?.(cpu) ?? false);
        const shared: Machine = Object.create(machine);
        shared.addTrapHandler = (handler) => {
          latest = handler;
        };
        for (const specimen of casesOf(rig, base)) {
          if (specimen.elsewhere === undefined) trySpecimen(rig, shared, specimen, base);
          else if (rig.admits(partOf(specimen, 'entry'))) judgeVerdict(rig, specimen, specimen.elsewhere);
          rig.stopIfHarmed();
        }
        if (rig.parts.size === 0) rig.skipped = 'there is no such probe in the corpus';
      }),
  };
}

const partOf = (specimen: Case, name: string) => `corpus:${moduleOf(specimen)}:f:${name}`;

/** The analysis is set up as fbt's is. */
const verdictOf = (rig: Rig, code: Code, text: FunctionText) => new Analysis(code, rig.system.sabotage).verdict(text);

function judgeVerdict(rig: Rig, specimen: Case, base: Address, suspects = [partOf(specimen, 'entry')]): void {
  const { architecture } = rig.guest.cpu;
  const [difference] = checkVerdict(architecture, specimen, base, (code, text) => verdictOf(rig, code, text));
  rig.count('verdicts');
  if (difference)
    rig.report('verdict', Gravity.Breach, `in the kernel, ${specimen.name} got the wrong verdict: ${difference}`, {
      suspects,
    });
}

function trySpecimen(rig: Rig, machine: Machine, specimen: Case, base: Address): void {
  const { guest } = rig;
  const { patcher, bytes, f } = load(rig, machine, specimen, base);
  const fired = new Map<string, number>();
  const points = [...pointsOf(rig, fired, verdictOf(rig, patcher.code, f))].filter(([name]) =>
    rig.admits(partOf(specimen, name)),
  );
  if (points.length === 0) return;
  const suspects = points.map(([name]) => partOf(specimen, name));
  const report = (kind: string, gravity: Gravity, what: string) =>
    rig.report(kind, gravity, `in the kernel, ${specimen.name} ${what}`, { suspects });

  rig.count('functions run');
  const { executed, results } = runUnpatched(rig, specimen, base, f);
  // Probes that share a site help each other, so each also has to do without the others.
  const alone = points.filter(([name]) => specimen.singly || name === 'entry' || name === 'return');
  for (const enabled of [points, ...alone.map((point) => [point])]) {
    const hooks = enabled.flatMap(([, each]) => each);
    fired.clear();
    patcher.add(hooks);
    for (const [index, argument] of specimen.arguments.entries()) {
      const result = call(rig, f.start, argument);
      if (result !== results[index])
        report('result', Gravity.Damage, `returned ${result} in place of ${results[index]} when probed`);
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
  judgeVerdict(rig, specimen, base, suspects);
}

function load({ guest }: Rig, machine: Machine, specimen: Case, base: Address) {
  const assembled = assemble(specimen, base);
  const { bytes } = assembled;
  const physicalAddress = guest.memory.physical(base);
  guest.memory.bytes(base, SLOT).fill(0).set(bytes);
  machine.codeChanged(physicalAddress, SLOT);

  const code = codeOf(guest.cpu.architecture, assembled, base);
  const room = { start: base + SLOT / 2, end: base + SLOT };
  const patcher = new KernelPatcher(machine, code, room, physicalAddress - base);
  const f = patcher.code.functions.find((text) => text.symbols.some(({ name }) => name === 'f')) as FunctionText;
  return { patcher, bytes, f };
}

/** The hooks of each probe that the verdict allows, by the probe's name. Each counts its firings in `fired`. */
function pointsOf({ guest }: Rig, fired: Map<string, number>, verdict: Verdict): Map<string, Hook[]> {
  const hooks = new FunctionHooks(guest);
  const points: FunctionSite['point'][] = ['entry', 'return', ...verdict.instructions];
  return new Map(
    points.map((point) => {
      const name = typeof point === 'number' ? (point - verdict.text.start).toString(16) : point;
      const probe = { site: { verdict, point }, fire: () => increment(fired, name) };
      const isWithheld = point === 'entry' ? verdict.noEntry : point === 'return' && verdict.exits.length === 0;
      return [name, isWithheld ? [] : hooks.for(probe as unknown as Probe<FunctionSite>)];
    }),
  );
}

function increment(counts: Map<string, number>, name: string): void {
  counts.set(name, (counts.get(name) ?? 0) + 1);
}

/** The right results, and how often each probe should fire, from what the processor executes with nothing patched. */
function runUnpatched(rig: Rig, specimen: Case, base: Address, f: FunctionText) {
  const loops = assemble(specimen, base).lines.flatMap(({ address, mark }) => (mark === 'L' ? address : []));
  const executed = new Map<string, number>();
  const path: Address[] = [];
  rig.guest.machine.observe({ instruction: ({ pc }) => path.push(pc) });
  const results = specimen.arguments.map((argument) => call(rig, f.start, argument));
  rig.guest.machine.observe(undefined);

  // The kernel's own trap handlers are left out. An instruction that they interrupt, or that repeats, runs but once.
  const own = path.filter((pc) => pc >= base && pc < base + SLOT).filter((pc, at, all) => pc !== all[at - 1]);
  for (const [at, pc] of own.entries()) {
    increment(executed, (pc - f.start).toString(16));
    // A branch is the last instruction to have run, or has a delay slot that is.
    const looped = loops.includes(own[at - 1]) || (loops.includes(own[at - 2]) && own[at - 1] === own[at - 2] + 4);
    if (pc === f.start && !looped) for (const name of ['entry', 'return']) increment(executed, name);
  }
  return { executed, results };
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
