/** Turns a recording into a story: the way into probe context, and the way out. The clauses have a file of their own. */
import { formatProbeName } from '../../dtrace/glob.js';
import type { Probe } from '../../dtrace/probe.js';
import type { Disassembler } from '../../emulator/disassembled.js';
import type { GuestStopped } from '../../kernel/model/failure.js';
import type { Guest } from '../../kernel/model/guest.js';
import { ClauseNarrator } from './clauses.js';
import { nameOf } from './code.js';
import { Draft } from './draft.js';
import { trapName } from './guest-code.js';
import type { Moment } from './moments.js';
import type { Aside } from './other-cpus.js';
import type { ProbeSite } from './site.js';
import type { Story } from './story.js';

/** A firing, as it was recorded. */
export interface Take {
  readonly probe: Probe;
  readonly pid: number;
  readonly execname: string;
  readonly site: ProbeSite | undefined;
  /** From `enter`, to `exit` unless the guest died first. */
  readonly moments: readonly Moment[];
  /** What the processor did next, until it was out of the displaced instruction's copy. */
  readonly aftermath: Moment[];
  /** On a machine with several CPUs: this one, what the others were at, and what they did during the firing. */
  readonly cpus: { readonly own: number; readonly others: string; readonly asides: readonly Aside[] } | undefined;
  readonly death: GuestStopped | undefined;
}

export function tell(take: Take, guest: Guest, disassemble: Disassembler): Story {
  const { probe, pid, execname, site, moments, death, cpus } = take;
  const draft = new Draft(guest, disassemble, cpus?.asides ?? []);
  const last = moments[moments.length - 1];
  if (site) draft.list(site.code);

  tellArrival(draft, take);
  tellMask(draft, take);
  tellOthers(draft, take);
  new ClauseNarrator(draft, moments).tell();
  if (death) {
    const text = [`${death.message}.`, death.backtrace.length > 0 ? `Its stack: ${death.backtrace.join(', ')}.` : ''];
    draft.add(last, { chapter: 'death', title: 'The guest is dead', text: text.join(' ').trim(), trouble: true });
  } else {
    tellUnmask(draft, take);
    if (site && take.aftermath.length > 0) tellDeparture(draft, take, site, last);
    else draft.add(last, { chapter: 'return', title: 'The firing is over', text: 'The guest goes on where it was.' });
  }
  const { listings, steps } = draft;
  const { architecture } = guest.cpu;
  return {
    architecture,
    probe: formatProbeName(probe),
    pid,
    execname,
    ...(cpus && { cpu: cpus.own }),
    listings,
    steps,
    guestDied: death !== undefined,
  };
}

function tellArrival(draft: Draft, { probe, site, moments: [entered], pid, execname }: Take): void {
  const registers = draft.registers(entered);
  if (!site) {
    const text = `No instruction was patched for this probe: the tracer fires it itself, while ${execname} (pid ${pid}) is on the CPU.`;
    draft.add(entered, { chapter: 'trap', title: `${formatProbeName(probe)} fires`, text, registers });
    return;
  }
  const { address, line } = site.trap;
  const at = draft.placeOf(address);
  const where = nameOf(site.module, address);
  const whose = entered.cpu.userMode
    ? "The page is this process's own copy, so others that run the program are not touched."
    : '';
  const slot = site.inDelaySlot ? 'It is a delay slot, where a result is often still being computed.' : '';
  draft.add(entered, {
    chapter: 'patch',
    title: `Enabling the probe patched ${where}`,
    text: `The provider wrote a trap, "${line.patch?.text}", over "${line.text}". ${slot} ${whose}`
      .replace(/ +/g, ' ')
      .trim(),
    at,
  });
  draft.add(entered, {
    chapter: 'trap',
    title: 'The processor runs into the trap',
    text: `${execname} (pid ${pid}) has reached ${where}. The provider owns a trap at that address, and fires its probe. The arguments come from these registers.`,
    at,
    registers,
  });
}

function tellMask(draft: Draft, { site, moments }: Take): void {
  const [entered] = moments;
  const at = site && draft.placeOf(site.trap.address);
  const masked = moments.find(({ event }) => event.kind === 'mask');
  if (!masked) {
    const text = `The interrupt-mask safeguard is off, so the processor stays at ${entered.cpu.interruptMask}. An interrupt handler may hold probes of its own.`;
    draft.add(entered, { chapter: 'mask', title: 'Interrupts are left as they are', text, at, trouble: true });
    return;
  }
  const [before, after] = [entered.cpu.interruptMask, masked.cpu.interruptMask];
  const change =
    before === after
      ? `The processor was at ${after} already, and stays there.`
      : `The processor goes from ${before} to ${after}.`;
  const text = `${change} No interrupt handler can run now, so no probe can fire inside this one.`;
  draft.add(masked, { chapter: 'mask', title: 'Interrupts are masked', text, at });
}

function tellOthers(draft: Draft, { cpus, moments }: Take): void {
  if (!cpus) return;
  const still = cpus.asides.length > 0 ? '' : ' None of them has a turn during this firing, as one may under --chaos.';
  const { at } = draft.steps[draft.steps.length - 1];
  const moment = moments.find(({ event }) => event.kind === 'mask') ?? moments[0];
  draft.add(moment, { chapter: 'mask', title: `Only CPU ${cpus.own} is held`, text: `${cpus.others}${still}`, at });
}

function tellUnmask(draft: Draft, { site, moments }: Take): void {
  const unmasked = moments.find(({ event }) => event.kind === 'unmask');
  if (!unmasked) return;
  draft.add(unmasked, {
    chapter: 'unmask',
    title: 'The interrupt mask is put back',
    text: `The processor is at ${unmasked.cpu.interruptMask}, as it was when the probe fired. Probe context ends here.`,
    at: site && draft.placeOf(site.trap.address),
  });
}

function tellDeparture(draft: Draft, { aftermath }: Take, site: ProbeSite, left: Moment): void {
  const { trap, copy, module } = site;
  const [first] = aftermath;
  const final = aftermath[aftermath.length - 1];
  const at = draft.placeOf(trap.address);
  const displaced = `"${trap.line.text}"`;

  if (copy) {
    draft.list(copy);
    const text = `The trap has to stay for the next caller, so ${displaced} cannot be put back. The provider points the processor at a copy.`;
    const title = 'The displaced instruction runs out of line';
    draft.add(first, { chapter: 'displaced', title, text, at, registers: draft.registers(first) });
    for (const [index, after] of aftermath.slice(1).entries()) {
      const place = draft.placeOf(aftermath[index].pc, module);
      const registers = draft.registers(after, aftermath[index]);
      draft.add(after, {
        chapter: 'displaced',
        title: draft.lineAt(place)?.text ?? '',
        at: place,
        runs: true,
        registers,
      });
    }
  } else if (site.inDelaySlot) {
    const text = `At a return the order is reversed: ${displaced} was carried out before the probe fired, so that the clauses saw the result.`;
    draft.add(first, { chapter: 'displaced', title: 'The displaced instruction has run already', text, at });
  } else {
    const text = `The trap has to stay for the next caller, so the provider does what ${displaced} would have done.`;
    const registers = draft.registers(first, left);
    draft.add(first, { chapter: 'displaced', title: 'The displaced instruction is emulated', text, at, registers });
  }

  const home = final.cpu.userMode ? module : draft.guest.kernelText;
  const { event } = final;
  const text =
    event.kind === 'guest-trap'
      ? `First it takes a trap of its own: ${trapName(draft.guest, event.trap)}.`
      : 'Only the clock shows that a probe has fired.';
  const title = `The guest goes on at ${nameOf(home, final.pc)}`;
  draft.add(final, {
    chapter: 'return',
    title,
    text,
    at: draft.placeOf(final.pc, home),
    registers: draft.registers(final),
  });
}
