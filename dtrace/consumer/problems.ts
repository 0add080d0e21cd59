/** Run-time errors and drops, in dtrace(1)'s words. */
import { hex } from '../dif/hex.js';
import { Fault } from '../dif/numbers.js';
import { formatProbeName, shownFunction } from '../glob.js';
import type { Probe, ProbeDescription } from '../probe.js';
import type { ErrorRecord, TraceRecord, TraceStatus } from '../runtime/interface.js';
import type { DropEvent, ErrorEvent, ProbeInfo } from './events.js';

const FAULTS: Readonly<Partial<Record<Fault, string>>> = {
  [Fault.BadAddress]: 'invalid address',
  [Fault.BadAlignment]: 'invalid alignment',
  [Fault.IllegalOperation]: 'illegal operation',
  [Fault.DivideByZero]: 'divide-by-zero',
  [Fault.NoScratch]: 'out of scratch space',
  [Fault.KernelAccess]: 'invalid kernel access',
  [Fault.UserAccess]: 'invalid user access',
  [Fault.TupleOverflow]: 'tuple stack overflow',
};

export function faultName(fault: Fault): string {
  return FAULTS[fault] ?? 'unknown fault';
}

export function probeInfo(probe: Probe, description?: ProbeDescription): ProbeInfo {
  const shown = description ? shownFunction(probe, description) : probe.function;
  return { id: probe.id, provider: probe.provider, module: probe.module, function: shown, name: probe.name };
}

/** A clause that the runtime aborted. */
export function faultEvent(record: ErrorRecord): ErrorEvent {
  const fault = faultName(record.fault);
  const action = record.action === 0 ? 'predicate' : `action #${record.action}`;
  const place = ` in ${action}${record.offset < 0 ? '' : ` at DIF offset ${record.offset}`}`;
  if (record.fault !== Fault.BadAddress && record.fault !== Fault.BadAlignment) return errorEvent(record, fault, place);
  return { ...errorEvent(record, fault, ` (${hex(record.value)})${place}`), address: record.value };
}

export function errorEvent(record: TraceRecord | ErrorRecord, fault: string, detail: string): ErrorEvent {
  const { epid, probe } = record.enabled;
  const message = `error on enabled probe ID ${epid} (ID ${probe.id}: ${formatProbeName(probe)}): ${fault}${detail}`;
  const timestamp = BigInt(record.timestamp);
  return { type: 'error', message, cpu: record.cpu, probe: probeInfo(probe), timestamp, epid, fault };
}

type DropKind = DropEvent['kind'];

const DROP_WORDS: Readonly<Record<DropKind, readonly [noun: string, after?: string]>> = {
  principal: ['drop'],
  aggregation: ['aggregation drop'],
  dynamic: ['dynamic variable drop'],
  spec: ['speculative drop'],
  specbusy: ['failed speculation', ' (available buffer(s) still busy)'],
  specunavail: ['failed speculation', ' (no speculative buffer available)'],
  dblerror: ['error', ' in ERROR probe enabling'],
};

/** The runtime counts drops from the start. Each is reported once. */
export class DropReporter {
  readonly #reported = new Map<string, number>();

  constructor(private readonly options: { readonly droptags: boolean }) {}

  /** The drops that are learnt of by reading the buffers. */
  *bufferDrops(status: TraceStatus): Generator<DropEvent> {
    for (const [cpu, total] of status.aggregationDrops.entries()) yield* this.#report('aggregation', total, cpu);
    for (const [cpu, total] of status.principalDrops.entries()) yield* this.#report('principal', total, cpu);
  }

  /** The drops that are learnt of at the `statusrate`. */
  *statusDrops(status: TraceStatus): Generator<DropEvent> {
    yield* this.#report('dynamic', status.dynamicDrops);
    yield* this.#report('spec', status.speculativeDrops);
    yield* this.#report('specbusy', status.busySpeculations);
    yield* this.#report('specunavail', status.unavailableSpeculations);
    yield* this.#report('dblerror', status.errorsInError);
  }

  *#report(kind: DropKind, total: number, cpu?: number): Generator<DropEvent> {
    const counter = `${kind} ${cpu}`;
    const count = total - (this.#reported.get(counter) ?? 0);
    if (count === 0) return;
    this.#reported.set(counter, total);

    const [noun, after = cpu === undefined ? '' : ` on CPU ${cpu}`] = DROP_WORDS[kind];
    const tag = this.options.droptags ? `[DTRACEDROP_${kind.toUpperCase()}] ` : '';
    const message = `${tag}${count} ${noun}${count === 1 ? '' : 's'}${after}`;
    yield { type: 'drop', message, kind, count, ...(cpu === undefined ? {} : { cpu }) };
  }
}
