/** What the recorder notes while a firing is under way. Most firings are thrown away, so nothing here makes words. */
import type { Probe } from '../../dtrace/probe.js';
import type { FiringEvent } from '../../dtrace/probe-context/observer.js';
import type { Address } from '../../emulator/cpu.js';
import type { Guest } from '../../kernel/model/guest.js';
import type { CpuState } from './story.js';

export type GuestEvent =
  /** Comes before the instruction runs. */
  | { kind: 'guest-instruction' }
  | { kind: 'guest-trap'; trap: number }
  /** A probe has fired inside the one that is being recorded, which takes a sabotaged safeguard. */
  | { kind: 'nested'; probe: Probe }
  /** Steps that there was no room for. */
  | { kind: 'omitted'; count: number };

export interface Moment<Event = FiringEvent | GuestEvent> {
  readonly event: Event;
  readonly pc: Address;
  readonly cpu: CpuState;
  /** The processor's, as pairs of halves. Only where guest code is about to run. */
  readonly registers: Int32Array | undefined;
  /** How many times other CPUs had run by then, within this firing. */
  readonly asides: number;
}

const WITH_REGISTERS: ReadonlySet<string> = new Set(['enter', 'exit', 'guest-instruction', 'guest-trap']);

export class Camera {
  /** By CPU. */
  private readonly flags: readonly Address[];
  private readonly noFault: number;
  private readonly badAddress: number;

  constructor(private readonly guest: Guest) {
    const { layout } = guest;
    this.flags = layout.elements('cpus', 'cpu').map((cpu) => cpu + layout.offset('cpu', 'dtrace.flags'));
    this.noFault = layout.constant('DTRACE_NOFAULT');
    this.badAddress = layout.constant('DTRACE_BADADDR');
  }

  take(event: Moment['event'], asides = 0): Moment {
    const { pc, userMode, interruptsMasked, interruptMask } = this.guest.cpu;
    const flags = this.guest.memory.int(this.flags[this.guest.context.cpu]);
    const noFault = (flags & this.noFault) !== 0;
    const badAddress = (flags & this.badAddress) !== 0;
    const registers = WITH_REGISTERS.has(event.kind) ? this.registers() : undefined;
    return { event, pc, registers, asides, cpu: { userMode, interruptsMasked, interruptMask, noFault, badAddress } };
  }

  private registers(): Int32Array {
    const { cpu } = this.guest;
    const halves = new Int32Array(2 * cpu.registerNames.length);
    for (let register = 0; register < cpu.registerNames.length; register++) {
      cpu.readRegister(register, halves, 2 * register);
    }
    return halves;
  }
}
