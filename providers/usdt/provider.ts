/** The static probes of programs. Their provider is the name in the source followed by the pid: `myapp$target:::`. */
import { formatProbeName, matchesFunction, matchesGlob } from '../../dtrace/glob.js';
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
import { demangle } from '../../images/elf/demangle.js';
import type { ObjectFile } from '../../images/elf/object-file.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { namedProbes, PRIVATE } from '../attributes.js';
import { isNopAt } from '../patching/analysis.js';
import type { Hook } from '../patching/hooks.js';
import { AttachedProbes, type ProcessSite, Published } from '../patching/process/attached.js';
import { type MatchedModule, matchModules } from '../patching/process/module.js';
import type { ProcessPatcher } from '../patching/process/patcher.js';
import type { Placement } from '../patching/process/placement.js';
import { StandingRequests } from '../patching/process/standing.js';
import { tracedProcesses } from '../patching/process/traced.js';
import { type Operand, OperandFiring, readOperands } from '../sdt/operand.js';
import { type ProbeNote, readProbeNotes } from './notes.js';
import { Semaphore } from './semaphore.js';
import { OperandSymbols } from './symbols.js';
import { readTypeNotes } from './type-notes.js';

/** The compiler may copy a probe, so one probe can have several nops in its function. */
export interface UsdtSite extends ProcessSite {
  /** Indexes into the file's notes. */
  readonly nops: readonly number[];
}

interface Note extends Omit<ProbeNote, 'operands'> {
  /** From the probe's declaration, if the program was built with `dtrace -h` or `-G`. */
  readonly types: readonly ProbeArgument[] | undefined;
  readonly operands: readonly Operand[];
}

interface Candidate {
  readonly probe: ProbeName;
  readonly file: ObjectFile;
  readonly nops: number[];
  reason: string | undefined;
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

  /** By file, and by the bias that it is loaded with. */
  private readonly notes = new WeakMap<ObjectFile, Map<number, readonly Note[]>>();
  private readonly semaphores = new WeakMap<Placement, Map<Address, Semaphore>>();
  private readonly published = new Published();
  private readonly attached = new AttachedProbes<UsdtSite>();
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
    this.attached.enable(probes, (probe, placement) => {
      const { patcher, file, nops } = probe.site;
      const notes = nops.map((index) => this.notesOf(file, placement.module.bias)[index]);
      const unhook = patcher.hook(this.hooksOf(probe, notes, firings));
      this.countUsers(patcher, placement, notes, 1);
      return () => {
        unhook();
        this.countUsers(patcher, placement, notes, -1);
      };
    });
  }

  disable(probes: readonly Probe<UsdtSite>[]): void {
    this.attached.disable(probes);
  }

  private countUsers(patcher: ProcessPatcher, placement: Placement, notes: readonly Note[], change: number): void {
    const semaphores = this.semaphores.get(placement) ?? new Map<Address, Semaphore>();
    this.semaphores.set(placement, semaphores);
    for (const { semaphore: address } of notes) {
      if (address === undefined) continue;
      const semaphore = semaphores.get(address) ?? new Semaphore(address, this.guest.memory.littleEndian);
      semaphores.set(address, semaphore);
      semaphore.users += change;
      patcher.change(semaphore);
    }
  }

  private hooksOf(probe: Probe<UsdtSite>, notes: readonly Note[], firings: OnePerCpu<OperandFiring>): Hook[] {
    let explained = 0;
    return notes.map(({ address, operands }) => ({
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
    for (const { probe, file, nops, reason } of this.candidates(description, proc)) {
      const site = { pid: guest.processes.pid(proc), patcher: tracedProcesses(guest).patcherOf(proc), file, nops };
      if (reason || !this.published.isNew(site, keyOf(probe))) continue;
      registry.publish({ ...probe, site, arguments: () => argumentsOf(this.notesOf(file, 0)[nops[0]]) });
    }
  }

  private candidates(description: ProbeDescription, proc: Address): Candidate[] {
    const pid = this.guest.processes.pid(proc);
    return matchModules(this.guest, proc, description).flatMap((module) => this.candidatesIn(description, pid, module));
  }

  private candidatesIn(description: ProbeDescription, pid: number, { file, names }: MatchedModule): Candidate[] {
    const candidates = new Map<string, Candidate>();
    for (const [index, note] of this.notesOf(file, 0).entries()) {
      const provider = `${note.provider}${pid}`;
      if (!matchesGlob(description.provider, provider) || !matchesGlob(description.name, note.name)) continue;
      const { code } = tracedProcesses(this.guest).analysisOf(file);
      const address = note.address + code.bias;
      const probe = { provider, ...names, function: code.functionAt(address)?.name ?? '', demangle, name: note.name };
      if (!matchesFunction(description, probe.function, demangle)) continue;

      const candidate: Candidate = candidates.get(keyOf(probe)) ?? { probe, file, nops: [], reason: undefined };
      candidates.set(keyOf(probe), candidate);
      if (!isNopAt(code, address)) candidate.reason = 'its note does not point to a nop';
      else if ((note.semaphore ?? 0) % 2 !== 0) candidate.reason = 'its semaphore is misaligned';
      else candidate.nops.push(index);
    }
    return [...candidates.values()];
  }

  private notesOf(file: ObjectFile, bias: number): readonly Note[] {
    const byBias = this.notes.get(file) ?? new Map<number, readonly Note[]>();
    const notes = byBias.get(bias) ?? this.readNotes(file, bias);
    this.notes.set(file, byBias.set(bias, notes));
    return notes;
  }

  private readNotes(file: ObjectFile, bias: number): Note[] {
    const { elf } = file;
    const notes = elf ? readProbeNotes(elf, bias) : [];
    if (!elf || notes.length === 0) return [];
    const declared = readTypeNotes(elf);
    const symbols = new OperandSymbols(file.holderOf('.symtab') ?? elf, bias);
    const { architecture } = this.guest.cpu;
    return notes.map((note) => {
      return {
        ...note,
        types: declared.get(`${note.provider}:${note.name}`),
        operands: readOperands(note.operands, architecture, symbols.seenFrom(note.address)),
      };
    });
  }
}

function keyOf(probe: ProbeName): string {
  return `${probe.provider}:${probe.function}:${probe.name}`;
}

function argumentsOf({ types, operands }: Note): readonly ProbeArgument[] {
  return types ?? operands.map(typeOf);
}

/** The note gives no more of a type than its size and its sign. */
function typeOf({ size, signed }: Operand): ProbeArgument {
  return { native: signed ? TYPES[size] : `unsigned ${TYPES[size]}` };
}
