/**
 * Probe context under the microscope. The guest's CPU does every load, an interrupt is made to fall due, and the check
 * follows each guest instruction that runs. It compares all registers, and at a sample of firings all of RAM,
 * around each firing and around each of the provider's hooks.
 */
import { hex } from '../../dtrace/dif/hex.js';
import type { Probe } from '../../dtrace/probe.js';
import type { FiringEvent } from '../../dtrace/probe-context/observer.js';
import type { ErrorRecord, TraceRecord } from '../../dtrace/runtime/interface.js';
import type { Address } from '../../emulator/cpu.js';
import type { OnePerCpu } from '../../kernel/model/guest.js';
import { landmarks } from '../addresses.js';
import { type Check, Gravity, type Subject } from '../check.js';
import { watchHooks } from '../hook-watch.js';
import { MemoryImage } from '../memory.js';
import { describePlace, nameOf } from '../names.js';
import { Random } from '../random.js';
import { Registers } from '../registers.js';
import type { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, TAKE_TURNS, Tracer } from '../tracer.js';
import { trial } from '../trial.js';

const KEYS = 64;
/** How many bytes of RAM to compare in all. Each probe's first firing is sampled, as far as that allows. */
const BYTES_COMPARED = { quick: 2 ** 29, long: 2 ** 34 };
/** Watching instructions is slow, and so is starting or stopping it. It stops after this many outside probe context. */
const IDLE_INSTRUCTIONS = 5000;

export function contextCheck(setup: Setup, subject: Subject): Check {
  return {
    id: `context/${subject.name}`,
    claim:
      'each firing ran only the load stub and the fault check and took no interrupt; no hook changed a register, or RAM where it was compared',
    run: (only) =>
      trial(setup, subject, { only, thinning: { instructions: 8 }, boot: { loads: 'guest' } }, (rig) => {
        const clauses = compileClauses(rig, [
          TAKE_TURNS,
          `/this->due/ { trace(id); trace(*(long *)${hex(landmarks(rig.guest).data)}); trace(id); }`,
          '/this->due/ { trace(*(long *)8); }',
          '/this->due/ { trace(*(long *)0x8000000000000000); }',
          '/this->due/ { trace(*(char *)copyin(uregs[R_SP] - 0x40000, 1)); }',
          '/this->due/ { @[stackdepth, ustackdepth] = sum(arg0 + arg9); }',
        ]);
        const read = (record: TraceRecord | ErrorRecord) => {
          if (record.enabled.clause.actions === clauses[1].actions) checkRecord(rig, record);
        };
        const microscope = new Microscope(rig);
        watchHooks(rig, setup);
        const samples = BYTES_COMPARED[setup.long ? 'long' : 'quick'] / rig.guest.machine.memory.size;
        return async (probes, target) => {
          const isSample = (probe: Probe) => new Random(setup.seed, nameOf(probe)).fraction() < samples / probes.length;
          microscope.samples = new Set(probes.filter(isSample));
          const tracer = new Tracer(rig, {}, read).enableByTurns(probes, clauses).go();
          const ending = await target.run();
          tracer.stop();
          await checkDelivered(rig);
          return ending;
        };
      }),
  };
}

/** The clause records its probe's id before and after a load. A firing in between would spoil that. */
function checkRecord(rig: Rig, record: TraceRecord | ErrorRecord): void {
  const { probe } = record.enabled;
  const ids = record.kind === 'data' ? [record.values[0][0], record.values[2][0]] : [];
  if (ids.length > 0 && ids.every((id) => id.kind === 'integer' && id.value === BigInt(probe.id))) return;
  const wrong = ids.length > 0 ? "holds another probe's id" : 'became an error, for a load that is good';
  rig.report('record', Gravity.Damage, `a record of ${nameOf(probe)} ${wrong}`, { suspects: [nameOf(probe)] });
}

/** An interrupt that falls due in probe context is put off, not lost. */
async function checkDelivered(rig: Rig): Promise<void> {
  const { guest, system } = rig;
  const delivered = () => guest.machine.console.queued === 0;
  await system.driver.until({ ready: delivered, deadline: guest.now() + 0.1e9 });
  if (!delivered()) rig.report('lost', Gravity.Damage, 'an interrupt that fell due in probe context never arrived');
}

class Microscope {
  /** The probes at whose next firing all of RAM is to be compared. */
  samples = new Set<Probe>();

  private readonly image: MemoryImage;
  private readonly allowed: { start: Address; end: Address };
  private readonly cpus: OnePerCpu<{ readonly registers: Registers; due: boolean }>;
  /** The firing before which `image` was taken. */
  private sampled: Probe | undefined;
  private keys = 0;
  /** How many more instructions to watch outside probe context. */
  private patience = 0;

  constructor(private readonly rig: Rig) {
    const { layout, cpu } = rig.guest;
    this.image = new MemoryImage(rig);
    this.allowed = { start: layout.address('noprobe_start'), end: layout.address('noprobe_end') };
    this.cpus = rig.guest.perCpu(() => ({ registers: new Registers(cpu), due: false }));
    rig.watch.listener = (event) => {
      // A firing within a firing has been reported already.
      if (rig.watch.firing.length === 1) this.see(event);
    };
  }

  private see(event: FiringEvent): void {
    if (event.kind === 'enter') this.enter(event.probe);
    else if (event.kind === 'predicate' && event.passed && !this.cpus.current.due) this.startWatching();
    else if (event.kind === 'exit') this.exit(event.probe);
  }

  private enter(probe: Probe): void {
    const own = this.cpus.current;
    own.due = false;
    own.registers.take();
    if (this.sampled || !this.samples.has(probe)) return;
    this.sampled = probe;
    this.image.take();
  }

  private startWatching(): void {
    const { rig } = this;
    this.cpus.current.due = true;
    if (this.keys++ < KEYS) rig.watch.pressKey();
    if (this.patience === 0) rig.guest.machine.observe({ instruction: (cpu) => this.seeInstruction(cpu.pc) });
    this.patience = IDLE_INSTRUCTIONS;
  }

  private seeInstruction(pc: Address): void {
    const { rig, allowed } = this;
    const [probe] = rig.watch.firing;
    if (!probe) {
      if (this.patience > 0 && --this.patience === 0) rig.guest.machine.observe(undefined);
      return;
    }
    rig.count('guest instructions in probe context');
    if (pc >= allowed.start && pc < allowed.end) return;
    const place = describePlace(pc, rig.guest.kernelSymbolAt(pc));
    rig.report('code', Gravity.Breach, `${place} ran in the probe context of ${nameOf(probe)}`);
  }

  private exit(probe: Probe): void {
    const { rig } = this;
    const change = this.cpus.current.registers.firstChange();
    if (change) rig.report('register', Gravity.Damage, `the firing of ${nameOf(probe)} changed ${change}`);
    if (probe !== this.sampled) return;
    this.sampled = undefined;
    this.samples.delete(probe);
    if (this.image.checkUnchanged(`the firing of ${nameOf(probe)}`)) rig.count('comparisons of all RAM');
  }
}
