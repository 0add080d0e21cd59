/**
 * The pages where a process runs its displaced instructions. A workload hardly ever fills them while another CPU is in a
 * copy, or leaves few gaps for them, so this makes both happen by the thousand.
 */
import type { Range } from '../../providers/patching/code.js';
import type { ProcessPages } from '../../providers/patching/process/pages.js';
import { placeForLibrary, placeForProgram, Scratch } from '../../providers/patching/process/scratch.js';
import type { Site } from '../../providers/patching/site.js';
import { type Bench, benchCheck } from '../bench/bench.js';
import type { Check } from '../check.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';
import { onSeveralCpus } from '../several-cpus.js';

const STEPS = { quick: 4000, long: 100_000 };
const PAGES = 2;

export function scratchPagesCheck(setup: Setup): Check {
  const claim =
    "a process's scratch pages lie apart from its own memory, and no copy there changes while a CPU is in it";
  const steps = STEPS[setup.long ? 'long' : 'quick'];
  const checkOn = (boot: Setup['boot']) =>
    benchCheck({ ...setup, boot: { ...setup.boot, ...boot } }, 'sites/scratch', claim, (bench) => {
      bench.attempt('copies', () => copies(bench, new Random(setup.seed, 'copies'), steps));
      bench.attempt('places', () => places(bench, new Random(setup.seed, 'places'), steps / 4));
    });
  return { ...checkOn({}), run: (only) => onSeveralCpus(setup, (boot) => checkOn(boot).run(only)) };
}

/** The kernel's trampolines stand in for the pages, in reverse order, so that a copy must keep within one. */
function copies(bench: Bench, random: Random, steps: number): void {
  const { machine, memory, layout, cpu, sabotage } = bench.rig.guest;
  const { pageSize } = cpu;
  const room = memory.physical(Math.ceil(layout.address('dtrace_trampolines') / pageSize) * pageSize);
  const range = { start: 2 ** 20, end: 2 ** 20 + PAGES * pageSize };
  const physical = (address: number) =>
    room + (Math.ceil((range.end - address) / pageSize) - 1) * pageSize + (address % pageSize);
  const scratch = new Scratch(range, { physical } as ProcessPages, machine, !sabotage.has('cpu-sync'));
  const sites = Array.from({ length: 600 }, (_, number) => {
    const length = 4 + random.below(pageSize / 64);
    return { copy: (at: number) => Uint8Array.from({ length }, (_, index) => number + at + 7 * index) } as Site;
  });

  const entered = new Map<number, { site: Site; at: number }>();
  for (let step = 0; step < steps; step++) {
    // Most CPUs stay in one copy for longer than the pages take to fill.
    const running = random.oneIn(300) || step < 9 ? random.below(machine.cpuCount) : Math.floor((4 * step) / steps) % 2;
    const site = random.pick(sites);
    entered.set(running, { site, at: machine.onCpu(running, () => scratch.copyOf(site)) });
    bench.rig.count('copies entered');
    for (const [number, { site, at }] of entered) {
      const bytes = site.copy(at);
      const isWhole = bytes.every((byte, index) => machine.memory.bytes[physical(at + index)] === byte);
      const isWithin = at >= range.start && at + bytes.length <= range.end;
      bench.require(
        isWhole && isWithin,
        () => `after ${step} others, the copy that CPU ${number} is in is not as it should be`,
      );
    }
  }
}

/** A page that lies right beside a program's own would let it run off the end of those without a fault. */
function places(bench: Bench, random: Random, steps: number): void {
  const { pageSize } = bench.rig.guest.cpu;
  const size = 16 * pageSize;
  const isApart = (place: Range, taken: readonly Range[]) =>
    place.start > 0 &&
    place.start % pageSize === 0 &&
    place.end === place.start + size &&
    taken.every(({ start, end }) => place.end < start || place.start > end);
  const isNear = (place: Range, { start, end }: Range) => Math.max(place.end - start, end - place.start) < 2 ** 31;
  for (let step = 0; step < steps; step++) {
    let end = 0;
    const taken = Array.from({ length: 2 + random.below(5) }, () => {
      const start = end + pageSize * (1 + random.below(random.pick([2, 100, 200, 2 ** 20])));
      end = start + pageSize * (1 + random.below(300));
      return { start, end };
    });
    const [program, library] = [taken[0], random.pick(taken)];
    const [forProgram, forLibrary] = [placeForProgram(program, size), placeForLibrary(library, size, taken)];
    const tell = (place: Range) => `among ${JSON.stringify(taken)}, the scratch pages are put at ${place.start}`;
    bench.rig.count('places', 2);
    bench.require(isApart(forProgram, [program]) && isNear(forProgram, program), () => tell(forProgram));
    // It may find no place, but not if there is a wide gap right beside the library.
    const gaps = taken
      .slice(1)
      .filter((area, at) => [area, taken[at]].includes(library) && area.start - taken[at].end > 2 ** 21);
    if (forLibrary.start !== 0 || gaps.length > 0)
      bench.require(isApart(forLibrary, taken) && isNear(forLibrary, library), () => tell(forLibrary));
  }
}
