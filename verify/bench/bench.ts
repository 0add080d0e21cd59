/**
 * A machine that is stopped in a small program, with probes that the check itself fires. A clause takes its address or
 * size from `arg0`, so one compilation serves thousands of cases, and no guest time passes between them.
 */

import { chooseImage } from '../../api/images.js';
import { hex } from '../../dtrace/dif/hex.js';
import { Fault } from '../../dtrace/dif/numbers.js';
import type { FrameworkProvider, Probe, ProbeRegistry } from '../../dtrace/probe.js';
import type { Clause } from '../../dtrace/program.js';
import type { Client, Datum, ErrorRecord, TraceRecord } from '../../dtrace/runtime/interface.js';
import type { RuntimeOptions } from '../../dtrace/runtime-options.js';
import type { Firing } from '../../dtrace/target.js';
import type { Architecture, Cpu } from '../../emulator/cpu.js';
import type { Entry } from '../../images/entries.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import { namedProbes, PRIVATE } from '../../providers/attributes.js';
import { type Check, Gravity } from '../check.js';
import { specimenProgram } from '../corpus/index.js';
import { halves } from '../oracle/isa.js';
import { describeOne } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { Tracer } from '../tracer.js';
import { hold } from '../workload.js';

const PROGRAM = '/bench';
/** The program's one function is the probe trap, and it gets no further. */
const TRAPS: Readonly<Record<Architecture, string>> = { x86_64: 'cc', sparc64: '91d02038' };
const MEMORY = 16 * 2 ** 20;

export type Recorded = TraceRecord | ErrorRecord;
export type Arguments = readonly (bigint | number)[];

/** A check whose `body` works on a bench. Its parts are named by `rig.admits`. */
export function benchCheck(setup: Setup, id: string, claim: string, body: (bench: Bench) => void): Check {
  return {
    id,
    claim,
    run(only) {
      const { architecture } = chooseImage(setup.boot);
      const listing = `f:\n+  ${TRAPS[architecture]}`;
      const data = specimenProgram(architecture, { name: 'bench', listing, calls: [[0, 0]] });
      const files: Entry[] = [{ type: 'file', path: PROGRAM, mode: 0o755, data }];
      const boot = { probeCost: 0, chaos: false, memory: setup.boot.memory ?? MEMORY };
      return Rig.run(setup, { only, files, boot }, async (rig) => {
        await stopInProgram(rig);
        body(new Bench(rig));
        if (rig.parts.size === 0) rig.skipped = 'there is no such case';
      });
    },
  };
}

async function stopInProgram(rig: Rig): Promise<void> {
  const { guest, system } = rig;
  let arrived = false;
  guest.machine.addTrapHandler((cpu: Cpu) => {
    arrived ||= cpu.userMode;
    guest.machine.requestStop();
    return cpu.userMode;
  });
  const { pid } = await hold(rig, [PROGRAM]);
  await system.init.kill(pid, guest.layout.constant('SIGCONT'));
  // It may have been to the trap already, but only now does the machine stay there.
  arrived = false;
  await system.driver.until({ ready: () => arrived });
}

class ListedFiring extends GuestFiring {
  values: Arguments = [];

  override argument(index: number, out: Int32Array, at: number): boolean {
    out.set(halves(BigInt(this.values[index] ?? 0)), at);
    return true;
  }
}

export class Bench {
  private readonly firing: ListedFiring;
  private registry: ProbeRegistry<undefined> | undefined;
  private published = 0;
  private part = '';

  constructor(readonly rig: Rig) {
    this.firing = new ListedFiring(rig.guest);
    const provider: FrameworkProvider<undefined> = {
      // As with BEGIN, any consumer may then enable these probes, and they fire for it whoever is running.
      name: 'dtrace',
      attributes: namedProbes(PRIVATE),
      provide: (_, registry) => {
        this.registry = registry;
      },
      enable() {},
      disable() {},
    };
    rig.system.framework.register(provider);
    rig.system.framework.match({ provider: 'bench', module: '', function: '', name: '' });
  }

  /** Runs one of the check's parts, unless it is left out. */
  attempt(part: string, action: () => void): void {
    if (!this.rig.admits(part)) return;
    this.part = part;
    this.rig.watch.part = part;
    action();
    this.rig.stopIfHarmed();
  }

  /** Ends the check with a failure, unless `holds`. */
  require(holds: boolean, otherwise: () => string, gravity = Gravity.Damage): void {
    if (!holds) this.rig.report('bench', gravity, otherwise(), { suspects: [this.part] });
    this.rig.stopIfHarmed();
  }

  /** A started consumer, with each clause on a probe of its own. */
  open(options: Partial<RuntimeOptions>, clauses: readonly Clause[], client?: Client): Session {
    const session = new Session(this, options, client);
    for (const clause of clauses) session.add(clause);
    session.tracer.go();
    return session;
  }

  newProbe(): Probe {
    const name = `probe${++this.published}`;
    const registry = this.registry as ProbeRegistry<undefined>;
    return registry.publish({ provider: 'bench', module: '', function: '', name, site: undefined });
  }

  fire(probe: Probe, given: Arguments | Firing): void {
    const { guest, system } = this.rig;
    if (!('argument' in given)) this.firing.values = given;
    system.inProbeContext(() => probe.fire(guest.context, 'argument' in given ? given : this.firing));
  }
}

/** How one run of a clause ended: with its fault, or else with all that it recorded. */
export interface Ending {
  readonly fault: Fault;
  readonly values: readonly Datum[];
}

export class Session {
  readonly tracer: Tracer;
  private readonly probes = new Map<Clause, Probe>();
  private records: Recorded[] = [];

  constructor(
    private readonly bench: Bench,
    options: Partial<RuntimeOptions>,
    client?: Client,
  ) {
    const small = { bufsize: 2 ** 16, aggsize: 2 ** 16, dynvarsize: 2 ** 16, scratchsize: 2 ** 16 };
    this.tracer = new Tracer(bench.rig, { ...small, ...options }, (record) => this.records.push(record), client);
  }

  /** Throws an EnablingError if the runtime refuses it. */
  add(clause: Clause, probe = this.bench.newProbe()): void {
    this.tracer.enable([{ ...clause, description: describeOne(probe) }]);
    this.probes.set(clause, probe);
  }

  /** Leaves any record in the buffer. */
  fire(clause: Clause, given: Arguments | Firing = []): void {
    this.bench.fire(this.probes.get(clause) as Probe, given);
  }

  take(): Recorded[] {
    this.tracer.drain();
    return this.records.splice(0);
  }

  /** For a clause that records something, and has room for it. */
  run(clause: Clause, given: Arguments | Firing = []): Ending {
    this.fire(clause, given);
    const records = this.take();
    this.bench.require(records.length === 1, () => `one run of a clause left ${records.length} records and errors`);
    const [record] = records;
    return record.kind === 'error'
      ? { fault: record.fault, values: [] }
      : { fault: Fault.None, values: record.values.flat() };
  }

  close(): void {
    this.tracer.stop();
    this.bench.rig.stopIfHarmed();
  }
}

/** A number as unsigned, and a string or a block as its bytes, so that two can be compared and shown. */
export function spell(datum: Datum): string {
  if (datum.kind === 'integer') return hex(datum.value);
  if (datum.kind === 'string' || datum.kind === 'bytes') return spellBytes(datum.bytes);
  return 'frames' in datum ? datum.frames.join() : String('address' in datum && datum.address);
}

export const spellBytes = (bytes: Iterable<number>) => JSON.stringify(String.fromCharCode(...bytes));
export const numberIn = (datum: Datum | undefined) => (datum?.kind === 'integer' ? datum.value : -1n);
export const describeFault = (fault: Fault) =>
  fault === Fault.None ? 'no error' : (FAULTS[fault] ?? `the error ${fault}`);

const FAULTS: Partial<Record<Fault, string>> = {
  [Fault.BadAddress]: 'an invalid address',
  [Fault.BadAlignment]: 'an invalid alignment',
  [Fault.IllegalOperation]: 'an illegal operation',
  [Fault.DivideByZero]: 'a division by zero',
  [Fault.KernelAccess]: 'an invalid kernel access',
  [Fault.UserAccess]: 'an invalid user access',
  [Fault.NoScratch]: 'a lack of scratch memory',
};
