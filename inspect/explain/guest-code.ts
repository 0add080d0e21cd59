/** Tells the only guest code that runs in probe context: a load stub, and the trap handlers that it leads to. */

import { formatProbeName } from '../../dtrace/glob.js';
import { formatAddress } from '../../emulator/address.js';
import type { Architecture } from '../../emulator/cpu.js';
import { Trap } from '../../emulator/sparc/traps.js';
import { Vector } from '../../emulator/x86/traps.js';
import type { Guest } from '../../kernel/model/guest.js';
import { nameOf } from './code.js';
import type { Draft } from './draft.js';
import type { Moment } from './moments.js';
import type { Step } from './story.js';

const TRAP_NAMES: Readonly<Record<Architecture, Readonly<Record<number, string>>>> = {
  x86_64: {
    [Vector.PageFault]: 'a page fault',
    [Vector.GeneralProtection]: 'a general protection fault',
    [Vector.DoubleFault]: 'a double fault',
    [Vector.Interrupt]: 'an interrupt',
  },
  sparc64: {
    [Trap.DATA_MISS]: 'a data TLB miss',
    [Trap.INSTRUCTION_MISS]: 'an instruction TLB miss',
    [Trap.DATA_FAULT]: 'a data access exception',
    [Trap.DATA_PROTECTION]: 'a protection fault',
    [Trap.MISALIGNED]: 'an alignment trap',
    [Trap.INTERRUPT + 14]: 'an interrupt',
  },
};

const ASKS_FIRST = 'This is the fault handler. Before it touches the VM system, it asks whether the load was for D.';

/** What to say on coming into a function of the bundled kernel. Another kernel's are shown without comment. */
const INTRODUCTIONS: Readonly<Record<string, string>> = {
  vector_stubs: "The kernel's own trap table takes over, just as for any other trap.",
  trap_table: "The kernel's own trap table takes over, just as for any other trap.",
  trap_entry: 'The kernel saves the registers in a trap frame.',
  trap: 'The kernel sorts the trap by its kind.',
  page_fault: ASKS_FIRST,
  general_protection: ASKS_FIRST,
  data_fault: ASKS_FIRST,
  data_miss: 'On SPARC the kernel fills the TLB. It walks the page table, to see whether the page is there after all.',
  dtrace_skip_load: "It was. So the handler only notes the address, and moves the trap frame's pc past the load.",
  trap_exit: 'The kernel restores the registers, and returns from the trap.',
  interrupt_dispatch: 'An interrupt handler is running in the middle of a clause.',
};

/** Each bundled kernel has one such test in each of those handlers. */
const FLAG_TEST = /^(test[bl]? \$(0x)?1,|andcc %\w+, 1,)/;
const LOAD_STUB = /^dtrace_(load\d+|store8)$/;
/** What follows is a long tale of printing. */
const PANIC = /^panic/;

export function trapName({ cpu }: Guest, trap: number): string {
  return TRAP_NAMES[cpu.architecture][trap] ?? `trap ${formatAddress(trap)}`;
}

/** `run` is the moments from the start of a load stub to its end, or to the guest's. Returns whether it panicked. */
export function tellGuestCode(draft: Draft, run: readonly Moment[]): boolean {
  const { guest } = draft;
  const introduced = new Set<string>();
  let flagTested = false;
  let trapped = false;

  for (const [index, moment] of run.entries()) {
    const { event, pc } = moment;
    const at = draft.placeOf(pc);
    const say = (step: Omit<Step, 'cpu' | 'chapter'>, when = moment) =>
      draft.add(when, { chapter: 'guest', at, ...step });
    const name = guest.kernelSymbolAt(pc)?.name ?? '';

    if (event.kind === 'nested') {
      const text =
        "The CPU has one set of state for probe context, and the inner firing is overwriting the outer one's.";
      say({ title: `${formatProbeName(event.probe)} fires inside this firing`, text, trouble: true });
    } else if (event.kind === 'guest-trap') {
      trapped = true;
      const title = `The processor takes ${trapName(guest, event.trap)}`;
      say({
        title,
        text: "It is a real trap, and goes to the guest's own kernel.",
        registers: draft.registers(moment),
        trouble: true,
      });
    } else if (PANIC.test(name)) {
      const text = 'Nothing has told the kernel to expect this trap. In its own code, that can only be a bug.';
      say({ title: `The kernel calls ${name}`, text, registers: draft.registers(moment), trouble: true });
      return true;
    } else {
      const after = run[index + 1]?.event.kind === 'guest-instruction' ? run[index + 1] : moment;
      const title = draft.lineAt(at)?.text ?? nameOf(guest.kernelText, pc);
      const testsFlag: boolean = !flagTested && INTRODUCTIONS[name] === ASKS_FIRST && FLAG_TEST.test(title);
      flagTested ||= testsFlag;
      const remarks = [
        introduced.has(name) ? undefined : introduction(name, moment, trapped),
        testsFlag ? `This tests the no-fault flag, which is ${moment.cpu.noFault ? 'set' : 'clear'}.` : undefined,
        after.cpu.badAddress && !moment.cpu.badAddress
          ? 'This sets the bad-address flag, for the tracer to find.'
          : undefined,
        returnRemark(title, after),
      ];
      introduced.add(name);
      const text = remarks.filter(Boolean).join(' ') || undefined;
      say({ title, text, runs: true, registers: draft.registers(after, moment) }, after);
    }
  }
  return false;
}

function introduction(name: string, { cpu }: Moment, trapped: boolean): string | undefined {
  if (LOAD_STUB.test(name)) return 'This stub in the kernel does the one load, and nothing else.';
  if (name !== 'dtrace_load_done') return Object.hasOwn(INTRODUCTIONS, name) ? INTRODUCTIONS[name] : undefined;
  if (cpu.badAddress) return 'The stub has ended without its load. This trap hands the processor back to the tracer.';
  return `The load has succeeded${trapped ? ', at the second try' : ''}. This trap hands the processor back to the tracer.`;
}

function returnRemark(text: string, after: Moment): string | undefined {
  if (text === 'retry') return 'The handler is done, and the processor tries the instruction again.';
  if (text !== 'iretq' && text !== 'done') return undefined;
  return after.cpu.badAddress
    ? 'The trap returns to the instruction after the load: the load has been stepped over.'
    : undefined;
}
