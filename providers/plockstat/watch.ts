/**
 * Turns what one locking function does into the provider's events.
 *
 *     entry           release; spin, if an adaptive mutex is held
 *     a futex wait    spun (failed); block
 *     return          spun or blocked; then acquire or error
 *
 * So a release fires before the lock is free, and an acquire after it is taken: on any number of CPUs, one thread's
 * release comes before the next one's acquire.
 */
import { writeAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import type { Guest, OnePerCpu } from '../../kernel/model/guest.js';
import { UserMemory } from '../../kernel/model/page-tables.js';
import { CONVENTIONS, ReturnFiring } from '../patching/function-firing.js';
import { entryHooks, exitHooks, type Hook } from '../patching/hooks.js';
import type { ProcessSite } from '../patching/process/attached.js';
import type { Placement, Undo } from '../patching/process/placement.js';
import { ABIS, EBUSY, FUTEX_COMMAND, FUTEX_WAITS, LOCK_SIZES, type LockFunction, Locks } from './glibc.js';
import type { Survey } from './survey.js';

export type LockEvent = 'acquire' | 'release' | 'block' | 'blocked' | 'spin' | 'spun' | 'error';

/** A thread's call that is under way. */
interface Call {
  readonly lock: Address;
  /** It is the same again as the call returns. */
  readonly stackPointer: Address;
  readonly writes: boolean;
  readonly released: boolean;
  state: 'running' | 'spinning' | 'blocked';
}

export class LockFiring extends ReturnFiring {
  readonly values = [0, 0, 0];

  override argument(index: number, out: Int32Array, at: number): boolean {
    writeAddress(out, at, this.values[index] ?? 0);
    return true;
  }
}

export class LockWatch {
  /** What to call for each event whose probe is enabled. */
  private readonly listeners = new Map<LockEvent, (firing: LockFiring) => void>();
  /** By tid. */
  private readonly calls = new Map<number, Call>();
  private readonly locks: Locks;
  private detach: Undo | undefined;

  constructor(
    private readonly guest: Guest,
    private readonly firings: OnePerCpu<LockFiring>,
    private readonly site: ProcessSite,
    private readonly kind: LockFunction,
    private readonly survey: Survey,
  ) {
    this.locks = new Locks(new UserMemory(guest, site.patcher.proc));
  }

  listen(event: LockEvent, listener: (firing: LockFiring) => void): void {
    const { patcher, file } = this.site;
    this.listeners.set(event, listener);
    this.detach ??= patcher.attach({ file, place: (placement) => patcher.hook(this.hooks(placement)) });
  }

  stopListening(event: LockEvent): void {
    this.listeners.delete(event);
    if (this.listeners.size > 0) return;
    this.detach?.();
    this.detach = undefined;
    this.calls.clear();
  }

  private hooks(placement: Placement): Hook[] {
    const returning = this.survey.returning.map((verdict) => placement.move(verdict));
    const returns = returning.flatMap((verdict) =>
      exitHooks(verdict, (offset) => this.leave(verdict.text.start, offset)),
    );
    const mayBlock = this.kind.does === 'take' || this.kind.does === 'wait';
    const waits = (mayBlock ? this.survey.systemCalls : []).map((address): Hook => {
      return { kind: 'instruction', address: address + placement.shift, fire: () => this.enterKernel() };
    });
    return [...entryHooks(returning[0], () => this.enter()), ...returns, ...waits];
  }

  private enter(): void {
    const { cpu, context } = this.guest;
    const { kind, locks } = this;
    if (context.pid() !== this.site.pid) return;
    const { argumentRegisters, stackPointer } = CONVENTIONS[cpu.architecture];
    const [tid, pc, isMutex] = [context.tid(), cpu.pc, kind.lock === 'mutex'];
    const lock = cpu.address(argumentRegisters[kind.does === 'wait' ? 1 : 0]);
    const writes = !isMutex && (kind.writes ?? locks.isWriter(lock, tid));
    const released = (kind.does === 'release' || kind.does === 'wait') && (!isMutex || locks.mayRelease(lock, tid));
    const spins = isMutex && kind.does === 'take' && locks.willSpin(lock);
    const state = spins ? 'spinning' : 'running';
    this.calls.set(tid, { lock, stackPointer: cpu.address(stackPointer), writes, released, state });
    if (released) this.fire('release', pc, 0, lock, Number(isMutex ? locks.isNested(lock) : writes));
    if (spins) this.fire('spin', pc, 0, lock);
  }

  private enterKernel(): void {
    const { cpu, context } = this.guest;
    const call = this.calls.get(context.tid());
    const { callRegister, futex } = ABIS[cpu.architecture];
    if (!call || call.state === 'blocked' || cpu.address(callRegister) !== futex) return;
    const [word, command] = CONVENTIONS[cpu.architecture].argumentRegisters;
    const offset = cpu.address(word) - call.lock;
    if (offset < 0 || offset >= LOCK_SIZES[this.kind.lock]) return;
    if (!FUTEX_WAITS.includes(cpu.address(command) & FUTEX_COMMAND)) return;
    const { pc } = cpu;
    if (call.state === 'spinning') this.fire('spun', pc, 0, call.lock, 0);
    call.state = 'blocked';
    this.fire('block', pc, 0, call.lock, Number(call.writes));
  }

  private leave(start: Address, offset: number): void {
    const { cpu, context } = this.guest;
    const { resultRegisters, stackPointer } = CONVENTIONS[cpu.architecture];
    const call = this.calls.get(context.tid());
    if (!call || call.stackPointer !== cpu.address(stackPointer)) return;
    this.calls.delete(context.tid());

    const { does, lock: kind } = this.kind;
    const { lock, state } = call;
    const result = cpu.address(resultRegisters[0]) | 0;
    // A wait that times out has its mutex again, and that is no error of the mutex's.
    const succeeded = does === 'wait' ? call.released : result === 0 || result === ABIS[cpu.architecture].ownerDied;
    const ofLock = kind === 'rw' ? [lock, Number(call.writes)] : [lock];
    if (state !== 'running')
      this.fire(state === 'blocked' ? 'blocked' : 'spun', start, offset, ...ofLock, Number(succeeded));
    if (!succeeded && !(does === 'try' && result === EBUSY)) this.fire('error', start, offset, ...ofLock, result);
    if (!succeeded || does === 'release') return;
    this.fire('acquire', start, offset, lock, Number(kind === 'rw' ? call.writes : this.locks.isNested(lock)));
  }

  private fire(event: LockEvent, start: Address, offset: number, ...values: number[]): void {
    const listener = this.listeners.get(event);
    if (!listener) return;
    const firing = this.firings.current;
    firing.start = start;
    firing.offset = offset;
    for (let i = 0; i < firing.values.length; i++) firing.values[i] = values[i] ?? 0;
    listener(firing);
  }
}
