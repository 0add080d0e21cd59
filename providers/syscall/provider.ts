/**
 * An entry and a return probe for each system call. The provider points a traced call's slot in the kernel's table at
 * `systrace`, which wraps the real handler in two static probes. A call that is not traced runs no extra instruction.
 */

import { matchesProbe } from '../../dtrace/glob.js';
import type {
  FrameworkProvider,
  Probe,
  ProbeDescription,
  ProbeRegistry,
  ProviderAttributes,
  Synonym,
  WithheldProbe,
} from '../../dtrace/probe.js';
import { joinAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import { GuestFiring } from '../../kernel/model/firing.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { EVOLVING, namedProbes, PRIVATE_ISA } from '../attributes.js';
import type { Hook } from '../patching/hooks.js';
import { kernelPatcher } from '../patching/kernel-patcher.js';
import { OperandFiring } from '../sdt/operand.js';
import { type StaticSite, siteHook } from '../sdt/sites.js';
import { SOLARIS_CALLS } from './solaris.js';
import { keepsArguments, SolarisFiring } from './solaris-firing.js';

const MOST_ARGUMENTS = 6;
const LONGEST_NAME = 64;

type Moment = 'entry' | 'return';

/** A slot of the kernel's table, with whichever of its probes are enabled. */
interface Call extends Record<Moment, Probe<Call> | undefined> {
  readonly slot: Address;
}

/** In `systrace`, operand 0 is the call's number. Operand 1 is the address of its arguments, or its result. */
class SyscallFiring extends GuestFiring {
  site!: OperandFiring;
  readonly solaris = new SolarisFiring(this.guest, this);
  moment: Moment = 'entry';
  override omitsOwnFrame = true;

  override argument(index: number, out: Int32Array, at: number): boolean {
    if (index >= (this.moment === 'entry' ? MOST_ARGUMENTS : 2)) return super.argument(index, out, at);
    if (!this.site.argument(1, out, at)) return false;
    if (this.moment === 'entry') this.guest.memory.readWords(joinAddress(out[at], out[at + 1]) + 8 * index, out, at);
    return true;
  }
}

const SYNONYMS = new Map<string, Synonym[]>();
for (const [name, counterparts] of SOLARIS_CALLS) {
  for (const counterpart of counterparts) {
    const view = ({ solaris, moment }: SyscallFiring) => solaris.as(counterpart, moment === 'entry');
    const { call, use } = counterpart;
    SYNONYMS.set(call, [...(SYNONYMS.get(call) ?? []), { function: name, use, view }]);
  }
}

export class SyscallProvider implements FrameworkProvider<Call> {
  readonly name = 'syscall';
  readonly attributes: ProviderAttributes = { ...namedProbes(EVOLVING), function: PRIVATE_ISA, arguments: PRIVATE_ISA };
  /** Indexed by the call's number. */
  private calls: Call[] | undefined;
  private readonly firings: OnePerCpu<SyscallFiring>;
  private readonly number = new Int32Array(2);
  private readonly names = new Set<string>();
  private hooks: Hook[] = [];
  private enabled = 0;

  constructor(
    private readonly sites: readonly StaticSite[],
    private readonly guest: Guest,
  ) {
    this.firings = guest.perCpu(() => new SyscallFiring(guest));
  }

  provide(_description: ProbeDescription, registry: ProbeRegistry<Call>): void {
    if (this.calls) return;
    const { layout, memory } = this.guest;
    const synonyms = keepsArguments(this.guest) ? SYNONYMS : undefined;
    const nameField = layout.offset('syscall', 'name');
    this.calls = layout.elements('syscalls', 'syscall').map((slot) => ({ slot, entry: undefined, return: undefined }));
    for (const site of this.calls) {
      const pointer = memory.long(site.slot + nameField);
      if (pointer === 0) continue;
      const name = memory.string(pointer, LONGEST_NAME);
      this.names.add(name);
      const call = { provider: this.name, module: '', function: name, synonyms: synonyms?.get(name), site };
      registry.publish({ ...call, name: 'entry' });
      registry.publish({ ...call, name: 'return' });
    }
  }

  withheld(description: ProbeDescription): readonly WithheldProbe[] {
    const counterparts = SOLARIS_CALLS.get(description.function);
    if (
      !counterparts ||
      [description.function, ...counterparts.map(({ call }) => call)].some((call) => this.names.has(call))
    )
      return [];
    const call = { provider: this.name, module: '', function: description.function };
    const reason = 'it is a call of Solaris, and this guest has none like it';
    const probes = ['entry', 'return'].map((name) => ({ ...call, name, reason, absent: true }));
    return probes.filter((probe) => matchesProbe(description, probe));
  }

  enable(probes: readonly Probe<Call>[]): void {
    const { guest } = this;
    if (this.enabled === 0) {
      const operands = guest.perCpu(() => new OperandFiring(guest));
      this.hooks = this.sites.map((site) =>
        siteHook(guest, site, operands, (firing) => this.fire(site.name as Moment, firing)),
      );
      kernelPatcher(guest.machine, guest.kernel).add(this.hooks);
    }
    this.enabled += probes.length;
    for (const probe of probes) this.set(probe, probe);
  }

  disable(probes: readonly Probe<Call>[]): void {
    for (const probe of probes) this.set(probe, undefined);
    this.enabled -= probes.length;
    // A thread that is asleep inside systrace finds a nop there when it wakes.
    if (this.enabled === 0) kernelPatcher(this.guest.machine, this.guest.kernel).remove(this.hooks);
  }

  private set({ site: call, name }: Probe<Call>, enabled: Probe<Call> | undefined): void {
    const { layout, memory } = this.guest;
    const field = layout.offsets('syscall', 'call', 'handler');
    call[name as Moment] = enabled;
    const target = call.entry || call.return ? layout.address('systrace') : memory.long(call.slot + field.handler);
    memory.setLong(call.slot + field.call, target);
  }

  private fire(moment: Moment, site: OperandFiring): void {
    const { number } = this;
    const firing = this.firings.current;
    if (!site.argument(0, number, 0)) return;
    const call = this.calls?.[number[0]];
    firing.moment = moment;
    firing.site = site;
    (moment === 'entry' ? call?.entry : call?.return)?.fire(this.guest.context, firing);
  }
}
