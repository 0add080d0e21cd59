/** Tells what happened in probe context: each clause, its DIF, its loads and stores, and what it left in the buffer. */

import { faultName } from '../../dtrace/consumer/problems.js';
import { opOf, rdOf } from '../../dtrace/dif/encoding.js';
import { hex } from '../../dtrace/dif/hex.js';
import { formOf } from '../../dtrace/dif/operands.js';
import type { FiringEvent, LoadOutcome } from '../../dtrace/probe-context/observer.js';
import type { EnabledProbe } from '../../dtrace/program.js';
import { type Draft, difText } from './draft.js';
import { gloss } from './gloss.js';
import { tellGuestCode } from './guest-code.js';
import type { Moment } from './moments.js';
import { recordFields } from './record.js';
import type { Step } from './story.js';

type Event<Kind> = Extract<FiringEvent, { kind: Kind }>;

const WRITING_FORMS: ReadonlySet<string> = new Set([
  'binary',
  'unary',
  'load',
  'integer',
  'string',
  'array',
  'get',
  'call',
]);

const REFUSALS: Readonly<Record<Exclude<LoadOutcome, 'loaded'>, readonly [title: string, why: string]>> = {
  misaligned: [
    'The load is refused: it is misaligned',
    'is not a multiple of the size. SPARC would trap and x86 would not, so it is an error on both.',
  ],
  device: [
    'The load is refused: it is from a device',
    'is a device register. Reading it would not fault, but would change the device.',
  ],
  'not-user': [
    "The load is refused: it is not a user's address",
    'is in the kernel, and a process must not get a script to read that for it.',
  ],
  unprivileged: [
    'The load is refused: it needs a privilege',
    "is the kernel's, or another user's, and this consumer may read only its own user's processes.",
  ],
  faulted: [
    'The load has faulted',
    'could not be read. The tracer clears the flags and marks the fault. Nothing was paged in.',
  ],
};

export class ClauseNarrator {
  /** The DIF instruction that is running. The steps that it leads to go on showing it. */
  private scene: Pick<Step, 'at' | 'registers'> = {};
  /** A clause that is past its predicate, and has neither aborted nor been dropped. */
  private acting: EnabledProbe | undefined;
  private clause: EnabledProbe | undefined;

  constructor(
    private readonly draft: Draft,
    private readonly moments: readonly Moment[],
  ) {}

  tell(): void {
    const { moments } = this;
    for (let index = 0; index < moments.length; index++) {
      const end = moments.findIndex((moment, at) => at >= index && !isGuestCode(moment));
      const run = moments.slice(index, end < 0 ? undefined : end);
      if (run.length === 0) this.tellMoment(moments[index], index);
      else if (tellGuestCode(this.draft, run)) return;
      index += Math.max(run.length - 1, 0);
    }
  }

  private tellMoment(moment: Moment, index: number): void {
    const { event } = moment;
    const say = (step: Omit<Step, 'cpu' | 'chapter'>) =>
      this.draft.add(moment, { chapter: 'dif', ...this.scene, ...step });
    switch (event.kind) {
      case 'clause':
        this.endClause(moment);
        this.startClause(moment, event.enabled, index);
        break;
      case 'unmask':
      case 'exit':
        this.endClause(moment);
        break;
      case 'predicate':
        this.acting = event.passed ? this.clause : undefined;
        say({
          title: `The predicate is ${event.passed}`,
          text: `So the clause's actions ${event.passed ? 'run' : 'are skipped'}.`,
        });
        break;
      case 'instruction':
        this.tellInstruction(moment, event, index);
        break;
      case 'guest-load':
        if (isGuestCode(this.moments[index + 1])) say(handOver(event));
        break;
      case 'load':
        if (event.outcome !== 'loaded') {
          const [title, why] = REFUSALS[event.outcome];
          say({ title, text: `${hex(event.address)} ${why}`, trouble: true });
        }
        break;
      case 'store':
        if (event.place === 'elsewhere') say(strayStore(event));
        break;
      case 'abort':
        this.acting = undefined;
        this.draft.add(moment, { chapter: 'record', ...this.scene, ...abort(event) });
        break;
      case 'drop':
        this.acting = undefined;
        this.draft.add(moment, {
          chapter: 'record',
          title: 'The record is dropped',
          text: 'The buffer has no room, and probe context may not wait for any. The drop is counted.',
          trouble: true,
        });
        break;
      case 'record':
        this.draft.add(moment, { chapter: 'record', ...record(event, this.draft) });
        break;
      case 'omitted':
        say({ title: `${event.count} more steps are left out`, text: 'A recording has room for only so many.' });
        break;
    }
  }

  private startClause(moment: Moment, enabled: EnabledProbe, index: number): void {
    const { clause, epid } = enabled;
    const next = this.moments[index + 1]?.event;
    this.clause = enabled;
    this.acting = clause.predicate ? undefined : enabled;
    this.scene = { at: next?.kind === 'instruction' ? this.placeOf(next) : undefined };
    const order = clause.predicate ? 'Its predicate comes first.' : 'It has no predicate.';
    const text = `${order} D never runs as machine code: each expression was compiled to DIF, which a virtual machine interprets.`;
    this.draft.add(moment, {
      chapter: 'dif',
      title: `A clause runs: enabled probe ID ${epid}`,
      text,
      ...this.scene,
    });
  }

  private endClause(moment: Moment): void {
    const actions = this.acting?.clause.actions ?? [];
    const names = new Set(
      actions.flatMap((action) => (action.kind === 'aggregate' ? `@${action.aggregation.name}` : [])),
    );
    this.acting = undefined;
    if (names.size === 0) return;
    const text =
      "An aggregation needs no record. Its key is looked up in this CPU's aggregation buffer, and the value there is updated in place.";
    this.draft.add(moment, {
      chapter: 'record',
      title: `The clause has updated ${[...names].join(', ')}`,
      text,
      ...this.scene,
    });
  }

  /** The runtime reports the registers before each instruction, so the next report has this one's result. */
  private tellInstruction(moment: Moment, event: Event<'instruction'>, index: number): void {
    const { difo, pc } = event;
    const next = this.moments
      .slice(index + 1)
      .find((later) => ['instruction', 'abort', 'omitted'].includes(later.event.kind));
    const after = next?.event.kind === 'instruction' && next.event.difo === difo ? next.event.registers : undefined;
    const written = after && WRITING_FORMS.has(formOf(opOf(difo.code[pc])) ?? '') ? rdOf(difo.code[pc]) : undefined;
    const registers = (after ?? event.registers).map((value, number) => ({
      name: `%r${number}`,
      value: hex(value),
      changed: number === written,
    }));
    const at = this.placeOf(event);
    const meaning = gloss(difo.code[pc], next?.event.kind === 'instruction' && next.event.pc !== pc + 1);
    this.draft.add(moment, { chapter: 'dif', title: difText(difo, pc), meaning, at, runs: true, registers });
    this.scene = { at, registers: registers.map((register) => ({ ...register, changed: false })) };
  }

  private placeOf({ difo, pc, action }: Event<'instruction'>) {
    return this.draft.placeInDifo(difo, pc, action === 0 ? 'DIF of the predicate' : `DIF of action #${action}`);
  }
}

function isGuestCode(moment: Moment | undefined): boolean {
  return ['guest-instruction', 'guest-trap', 'nested'].includes(moment?.event.kind ?? '');
}

function handOver({ address, size, flagged }: Event<'guest-load'>) {
  const what = `Only the MMU knows whether the ${size === 1 ? 'byte' : `${size} bytes`} at ${hex(address)} can be read, so the guest's processor tries it.`;
  if (flagged)
    return {
      title: 'The no-fault flag is set',
      text: `${what} The flag tells the kernel's fault handler whose load this is.`,
    };
  return {
    title: 'The no-fault flag is not set',
    text: `${what} But the fault-flag safeguard is off, so the kernel will take the load for its own.`,
    trouble: true,
  };
}

function strayStore({ address, done }: Event<'store'>) {
  const text = `${hex(address)} is neither scratch memory nor a variable, which are all that DIF may store to.`;
  return { title: done ? 'A stray store goes through' : 'The store is refused', text, trouble: true };
}

function abort({ fault }: Event<'abort'>) {
  const text =
    'The virtual machine looks for a fault after every instruction. The half-made record is given up, an error is recorded, dtrace:::ERROR fires, and tracing goes on.';
  return { title: `The clause is aborted: ${faultName(fault)}`, text, trouble: true };
}

function record(event: Event<'record'>, { guest }: Draft) {
  const buffer = event.speculative ? 'a speculative' : "this CPU's principal";
  const text = `It takes ${event.bytes.length} bytes at offset ${event.offset} of ${buffer} buffer. It holds only values, which dtrace formats later, outside probe context.`;
  return { title: 'The record is in the buffer', text, record: recordFields(event.enabled, event.bytes, guest) };
}
