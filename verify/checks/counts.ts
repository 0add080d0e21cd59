/** Each probe fires as often as an independent count of executed instructions says. tally.ts does the counting. */
import type { Probe } from '../../dtrace/probe.js';
import type { Address } from '../../emulator/cpu.js';
import type { FunctionSite } from '../../providers/patching/function-probes.js';
import type { PidSite } from '../../providers/pid/provider.js';
import { readStaticSites } from '../../providers/sdt/sites.js';
import { readProbeNotes } from '../../providers/usdt/notes.js';
import { type Check, Gravity, type Subject } from '../check.js';
import { wrapHooks } from '../hook-watch.js';
import { describePlace, nameOf } from '../names.js';
import { probesOf } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { Count, Tally } from '../tally.js';
import { compileClauses, Tracer } from '../tracer.js';
import { BUILT_IN_WORKLOAD, hold, type Target } from '../workload.js';

/** Watching an instruction takes as long as running a thousand, so only so many are watched in each command. */
const INSTRUCTIONS = { quick: 1_000_000, long: 30_000_000 };
/** In place of the built-in workload: page faults, a signal, a fork, an exec and a sleep, in few instructions. */
const BRIEF = [
  'sh',
  '-c',
  'trap "echo x" USR1; for n in 1 2; do kill -USR1 $$; echo $n > /tmp/n; done; sleep 0.011; echo',
];
/** In nanoseconds. The window is checked this often. */
const STEP = 100_000;

type Bounds = () => Pick<Count, 'least' | 'most'>;

export function countsCheck(setup: Setup, subject: Subject): Check {
  const commands = setup.commands[0] === BUILT_IN_WORKLOAD && !setup.long ? [BRIEF] : setup.commands;
  return {
    id: `counts/${subject.name}`,
    claim: 'each probe fired as often as the instructions that the processor executed say',
    // If firings took time, the timer's would never get to the end of the workload's.
    run: (only) =>
      Rig.run(setup, { only, boot: { probeCost: 0 } }, async (rig) => {
        rig.deadline = () => Number.POSITIVE_INFINITY;
        for (const argv of commands)
          await countIn(rig, subject, await hold(rig, argv), INSTRUCTIONS[setup.long ? 'long' : 'quick']);
        if (!rig.figures['probes that fired']) rig.skipped = 'no probe that can be counted fired in this workload';
      }),
  };
}

async function countIn(rig: Rig, subject: Subject, target: Target, window: number): Promise<void> {
  const { guest, system } = rig;
  const proc = guest.processes.find(target.pid)?.address ?? 0;
  const program = guest.executables.of(proc);
  const inProgram = (pc: Address) =>
    program !== undefined &&
    pc >= program.start &&
    pc < program.end &&
    guest.context.proc() === proc &&
    guest.executables.of(proc) === program;
  const tally = new Tally(rig, inProgram);
  const start = guest.now();
  const expecting = new Expectations(rig, tally, proc, start);
  const expected = new Map<string, Bounds[]>();
  const probes = probesOf(rig, subject, target.pid);
  for (const probe of probes) {
    const bounds = expecting.of(probe);
    if (bounds) expected.set(nameOf(probe), [...(expected.get(nameOf(probe)) ?? []), bounds]);
  }

  // What an outside provider's hook does is its own affair, but the hook must run each time.
  const fired = new Map<Probe | string, number>();
  const count = (key: Probe | string) => fired.set(key, (fired.get(key) ?? 0) + 1);
  wrapHooks(rig, (fire, { kind, address }) => {
    if (kind !== 'instruction' || !(address < 0 || inProgramFile(address))) return fire;
    const symbol = address < 0 ? guest.kernelSymbolAt(address) : program?.symbolAt(address);
    const name = `the hook at ${describePlace(address, symbol)}`;
    if (address >= 0 && subject.providers.includes('pid')) return fire;
    expected.set(name, [...(expected.get(name) ?? []), expecting.atInstruction(address, symbol?.address === address)]);
    return () => {
      // The child of a vfork runs the same hooks, and is not watched.
      if (address < 0 || inProgram(address)) count(name);
      fire();
    };
  });
  function inProgramFile(address: Address): boolean {
    return program !== undefined && address >= program.start && address < program.end && tally.instructions === 0;
  }

  const tracer = new Tracer(rig).enableOn(probes, compileClauses(rig, ['{ @ = count(); }'])).go();
  rig.watch.listener = (event) => event.kind === 'clause' && count(event.enabled.probe);
  tracer.state.drainAggregations();
  tally.start();
  await system.init.kill(target.pid, guest.layout.constant('SIGCONT'));
  const over = () => target.ended() || tally.instructions >= window;
  while (!over()) await system.driver.until({ ready: over, deadline: guest.now() + STEP });
  tally.stop();
  rig.watch.listener = undefined;

  const aggregated = tracer.state.drainAggregations().reduce((total, { data }) => total + Number(data[0]), 0);
  judge(rig, expected, fired, aggregated);
  rig.count('instructions watched', tally.instructions);
  tracer.stop();
  if (!target.ended())
    await system.init.kill(target.pid, guest.layout.constant('SIGKILL')).catch(() => rig.stopIfHarmed());
  await system.init.until({ ready: target.ended });
}

/** Probes that have one name, as those of two static functions do, are counted together. */
function judge(
  rig: Rig,
  expected: Map<string, Bounds[]>,
  fired: Map<Probe | string, number>,
  aggregated: number,
): void {
  const byName = new Map<string, number>();
  let firings = 0;
  for (const [key, times] of fired) {
    const name = typeof key === 'string' ? key : nameOf(key);
    byName.set(name, (byName.get(name) ?? 0) + times);
    if (typeof key !== 'string') firings += times;
  }
  rig.count('firings', firings);
  if (aggregated !== firings)
    rig.report('count', Gravity.Damage, `${firings} firings were aggregated as ${aggregated}`);
  for (const [name, all] of expected) {
    const bounds = all.map((each) => each());
    const [least, most] = (['least', 'most'] as const).map((end) => bounds.reduce((sum, each) => sum + each[end], 0));
    const times = byName.get(name) ?? 0;
    if (times > 0) rig.count('probes that fired');
    if (times > 0 && least === most) rig.count('of them held to an exact count');
    if (times >= least && times <= most) continue;
    const should = least === most ? least : times < least ? `at least ${least}` : `at most ${most}`;
    rig.report('count', Gravity.Damage, `${name} fired ${times} times in place of ${should}`, { suspects: [name] });
  }
}

class Expectations {
  constructor(
    private readonly rig: Rig,
    private readonly tally: Tally,
    private readonly proc: Address,
    private readonly start: number,
  ) {}

  /** Undefined if only its provider knows when it should fire. */
  of(probe: Probe): Bounds | undefined {
    const { guest, system } = this.rig;
    const provider = system.framework.providerOf(probe);
    const program = guest.executables.of(this.proc);
    // Only the program's own instructions are counted, and an indirect function's probe is wherever that leads.
    const { file, isIndirect } = (probe.site ?? {}) as Partial<PidSite>;
    if (provider === 'pid' && (file !== program?.file || isIndirect)) return undefined;
    if (provider === 'fbt' || provider === 'pid')
      return this.inFunction(probe as Probe<FunctionSite>, provider === 'fbt');
    if (provider === 'syscall') return this.systemCall(probe);
    if (provider === 'profile') return this.timer(probe);
    const sites = provider === 'usdt' && program?.elf ? readProbeNotes(program.elf, program.bias) : this.staticSites;
    const addresses = sites.flatMap(({ address, name, provider: own }) => {
      if (name !== probe.name || own !== probe.provider.replace(/\d+$/, '')) return [];
      return (provider === 'usdt' ? program : guest.kernelText)?.symbolAt(address)?.name === probe.function
        ? address
        : [];
    });
    if (addresses.length === 0) return undefined;
    const counts = addresses.map((address) => this.tally.arrivalsAt(address));
    return () =>
      counts.reduce((a, b) => Object.assign(new Count(), { least: a.least + b.least, most: a.most + b.most }));
  }

  /** A branch back to an entry probe is led past the trap, so the processor is not seen to come there. */
  atInstruction(address: Address, mayLoop: boolean): Bounds {
    const count = this.tally.arrivalsAt(address);
    return () => ({ least: count.least, most: mayLoop ? Number.POSITIVE_INFINITY : count.most });
  }

  private sites: ReturnType<typeof readStaticSites> | undefined;

  private get staticSites() {
    this.sites ??= readStaticSites(this.rig.guest);
    return this.sites;
  }

  private inFunction({ name, site }: Probe<FunctionSite>, inKernel: boolean): Bounds {
    const { text, loops } = site.verdict;
    if (name !== 'entry' && name !== 'return') {
      return this.atInstruction(text.start + Number.parseInt(name, 16), name === '0' && loops.length > 0);
    }
    const { entries, returns } = this.tally.callsOf(text);
    if (name === 'entry') return () => entries;
    // A thread that was asleep when the watching began, or is new, returns from calls that it was not seen to make.
    return () => ({ least: returns.least, most: returns.most + (inKernel ? this.tally.threads.size : 0) });
  }

  private systemCall(probe: Probe): Bounds {
    const { layout, memory } = this.rig.guest;
    const slots = layout.elements('syscalls', 'syscall');
    const field = layout.offset('syscall', 'name');
    const nameOfCall = (number: number) => slots[number] && memory.string(memory.long(slots[number] + field), 64);
    // A call that makes a thread returns in that one too.
    const returns = probe.name === 'return' && /fork|clone/.test(probe.function) ? 2 : 1;
    return () => {
      const [, count = new Count()] =
        [...this.tally.systemCalls].find(([number]) => nameOfCall(number) === probe.function) ?? [];
      return { least: count.least, most: count.most * returns };
    };
  }

  /** A beat that falls while interrupts are masked comes late, and one that is later than the next is missed. */
  private timer({ name }: Probe): Bounds | undefined {
    const { guest } = this.rig;
    const [, kind, rate] = /^(profile|tick)-(\d+)$/.exec(name) ?? [];
    if (!rate) return undefined;
    return () => {
      const beats = ((guest.now() - this.start) * Number(rate)) / 1e9;
      const cpus = kind === 'profile' ? guest.cpus.length : 1;
      return { least: cpus * Math.max(0, Math.floor(0.8 * beats) - 1), most: cpus * (Math.ceil(beats) + 1) };
    };
  }
}
