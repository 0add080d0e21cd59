/** The static probes of programs. Their provider is the name in the source followed by the pid: `myapp$target:::`. */
import { formatProbeName, matchesGlob } from '../../dtrace/glob.js';
import type {
  FrameworkProvider,
  Probe,
  ProbeArgument,
  ProbeDescription,
  ProbeName,
  ProbeRegistry,
  ProviderAttributes,
  WithheldProbe,
} from '../../dtrace/probe.js';
import type { Address } from '../../emulator/cpu.js';
import type { Executable } from '../../kernel/model/executables.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { namedProbes, PRIVATE } from '../attributes.js';
import { isNopAt } from '../patching/analysis.js';
import { EnabledProbes } from '../patching/enabled.js';
import type { Hook } from '../patching/hooks.js';
import { matchModule } from '../patching/process/module.js';
import type { ProcessPatcher } from '../patching/process/patcher.js';
import { StandingRequests } from '../patching/process/standing.js';
import { tracedProcesses } from '../patching/process/traced.js';
import { type Operand, OperandFiring, readOperands } from '../sdt/operand.js';
import { type ProbeNote, readProbeNotes } from './notes.js';
import { Semaphore } from './semaphore.js';
import { OperandSymbols } from './symbols.js';

/** The compiler may copy a probe, so one probe can have several nops in its function. */
export interface UsdtSite {
  readonly pid: number;
  readonly patcher: ProcessPatcher;
  readonly nops: readonly Nop[];
  readonly semaphores: readonly Semaphore[];
}

interface Nop extends Pick<ProbeNote, 'address' | 'semaphore'> {
  readonly operands: readonly Operand[];
}

interface Note extends Nop, Pick<ProbeNote, 'provider' | 'name'> {}

interface Candidate {
  readonly probe: ProbeName;
  readonly nops: Nop[];
  reason: string | undefined;
}

/** What has been published for one run of a program. */
interface Published {
  readonly probes: Set<string>;
  readonly semaphores: Map<Address, Semaphore>;
}

const TYPES: Readonly<Record<number, string>> = { 1: 'char', 2: 'short', 4: 'int', 8: 'long' };

/** A provider that ends in a pid, or could; or a request for every probe there is. */
function mayBeMeant({ provider, module, function: inFunction, name }: ProbeDescription): boolean {
  if (provider === '') return `${module}${inFunction}${name}` === '';
  return /[\d*?\]]$/.test(provider) && !/^pid\d+$/.test(provider);
}

export class UsdtProvider implements FrameworkProvider<UsdtSite> {
  readonly name = 'usdt';
  readonly attributes: ProviderAttributes = namedProbes(PRIVATE);

  private readonly notes = new WeakMap<Executable, readonly Note[]>();
  private readonly published = new WeakMap<ProcessPatcher, Published>();
  private readonly enabled = new EnabledProbes<UsdtSite>();
  private readonly standing: StandingRequests;

  constructor(private readonly guest: Guest) {
    this.standing = new StandingRequests(guest);
  }

  provide(description: ProbeDescription, registry: ProbeRegistry<UsdtSite>): void {
    if (!mayBeMeant(description)) return;
    for (const { address } of this.guest.processes.list()) this.publish(description, address, registry);
    if (description.provider !== '')
      this.standing.add(description, (proc) => this.publish(description, proc, registry));
  }

  withheld(description: ProbeDescription): WithheldProbe[] {
    if (!mayBeMeant(description)) return [];
    const candidates = this.guest.processes.list().flatMap(({ address }) => this.candidates(description, address));
    return candidates.flatMap(({ probe, reason }) => (reason ? { ...probe, reason, declared: true } : []));
  }

  processOf({ site }: Probe<UsdtSite>): number {
    return site.pid;
  }

  enable(probes: readonly Probe<UsdtSite>[]): void {
    const firings = this.guest.perCpu(() => new OperandFiring(this.guest));
    this.enabled.enable(
      probes,
      ({ site }) => site.patcher,
      (probe) => this.hooksOf(probe, firings),
    );
    countUsers(probes, 1);
  }

  disable(probes: readonly Probe<UsdtSite>[]): void {
    this.enabled.disable(probes);
    countUsers(probes, -1);
  }

  private hooksOf(probe: Probe<UsdtSite>, firings: OnePerCpu<OperandFiring>): Hook[] {
    let explained = 0;
    return probe.site.nops.map(({ address, operands }) => ({
      kind: 'instruction',
      address,
      fire: () => {
        if (probe.site.patcher.trappedPid !== probe.site.pid) return;
        const firing = firings.current;
        firing.operands = operands;
        firing.missed = 0;
        probe.fire(this.guest.context, firing);
        if (firing.missed & ~explained) this.explain(probe, operands, firing.missed & ~explained);
        explained |= firing.missed;
      },
    }));
  }

  /** The clause's error has no room for a reason, so each argument's is given once, beside it. */
  private explain(probe: ProbeName, operands: readonly Operand[], which: number): void {
    operands.forEach(({ place }, index) => {
      if (place.kind !== 'unreadable' || (which & (1 << index)) === 0) return;
      const message = `arg${index} of ${formatProbeName(probe)} cannot be read from ${place.reason}`;
      for (const listener of this.guest.warningListeners) listener(message);
    });
  }

  private publish(description: ProbeDescription, proc: Address, registry: ProbeRegistry<UsdtSite>): void {
    const { guest } = this;
    for (const { probe, nops, reason } of this.candidates(description, proc)) {
      const patcher = tracedProcesses(guest).patcherOf(proc, guest.executables.of(proc) as Executable);
      const published: Published = this.published.get(patcher) ?? { probes: new Set(), semaphores: new Map() };
      this.published.set(patcher, published);
      if (reason || published.probes.has(keyOf(probe))) continue;
      published.probes.add(keyOf(probe));

      const semaphores = nops.flatMap(({ semaphore: address }) => {
        if (address === undefined) return [];
        const semaphore = published.semaphores.get(address) ?? new Semaphore(address, guest.memory.littleEndian);
        published.semaphores.set(address, semaphore);
        return semaphore;
      });
      const site = { pid: guest.processes.pid(proc), patcher, nops, semaphores };
      registry.publish({ ...probe, site, arguments: () => nops[0].operands.map(typeOf) });
    }
  }

  private candidates(description: ProbeDescription, proc: Address): Candidate[] {
    const { guest } = this;
    const executable = guest.executables.of(proc);
    const module = executable && matchModule(description, executable);
    if (!executable || !module) return [];

    const candidates = new Map<string, Candidate>();
    for (const { address, semaphore, name, operands, ...note } of this.notesOf(executable)) {
      const provider = `${note.provider}${guest.processes.pid(proc)}`;
      if (!matchesGlob(description.provider, provider) || !matchesGlob(description.name, name)) continue;
      const code = tracedProcesses(guest).codeOf(executable);
      const probe = { provider, ...module, function: code.functionAt(address)?.name ?? '', name };
      if (!matchesGlob(description.function, probe.function)) continue;

      const candidate: Candidate = candidates.get(keyOf(probe)) ?? { probe, nops: [], reason: undefined };
      candidates.set(keyOf(probe), candidate);
      if (!isNopAt(code, address)) candidate.reason = 'its note does not point to a nop';
      else if ((semaphore ?? 0) % 2 !== 0) candidate.reason = 'its semaphore is misaligned';
      else candidate.nops.push({ address, semaphore, operands });
    }
    return [...candidates.values()];
  }

  private notesOf(executable: Executable): readonly Note[] {
    const notes = this.notes.get(executable) ?? this.readNotes(executable);
    this.notes.set(executable, notes);
    return notes;
  }

  private readNotes({ elf, bias }: Executable): Note[] {
    const notes = elf ? readProbeNotes(elf, bias) : [];
    if (!elf || notes.length === 0) return [];
    const symbols = new OperandSymbols(elf, bias);
    const { architecture } = this.guest.cpu;
    return notes.map((note) => {
      return { ...note, operands: readOperands(note.operands, architecture, symbols.seenFrom(note.address)) };
    });
  }
}

function keyOf(probe: ProbeName): string {
  return `${probe.provider}:${probe.function}:${probe.name}`;
}

function countUsers(probes: readonly Probe<UsdtSite>[], change: number): void {
  for (const { site } of probes) {
    for (const semaphore of site.semaphores) {
      semaphore.users += change;
      site.patcher.change(semaphore);
    }
  }
}

/** The note gives no more of a type than its size and its sign. */
function typeOf({ size, signed }: Operand): ProbeArgument {
  return { native: signed ? TYPES[size] : `unsigned ${TYPES[size]}` };
}
