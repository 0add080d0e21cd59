/**
 * Speculative buffers, which hold records until a script knows whether it wants them.
 *
 * A speculation has a buffer on every CPU, and no CPU may touch another's (rule 9). So one that has records elsewhere
 * cannot be finished in probe context. It stays busy until the cleaner has been round: see runtime/cleaner.ts.
 *
 *               speculation()           speculate()              speculate() on another CPU
 *     Inactive ---------------> Active -------------> ActiveOne ----------------------------> ActiveMany
 *       ^ ^                       |                     |   |                                     |
 *       | '--- commit, discard ---'--- on that CPU -----'   | commit, discard on another CPU      | commit, discard
 *       |                                                   v                                     |
 *       '------------------ the cleaner ------------ CommittingMany, Discarding <-----------------'
 *
 * Each arrow is one atomic step. The id 0 means that none was free, and everything done with it is ignored.
 */
import { type PrincipalBuffer, RecordBuffer } from './buffer.js';
import { FAILED } from './scratch.js';
import type { TracingSpace } from './space.js';

enum State {
  Inactive,
  Active,
  ActiveOne,
  ActiveMany,
  CommittingMany,
  Discarding,
}

export class Speculations {
  /** Calls of `allocate` that found every one in use, and those that would have found one but for the cleaner. */
  unavailable = 0;
  failedAsBusy = 0;
  /** How many await the cleaner. */
  busy = 0;

  /** By CPU, then by id - 1. */
  readonly buffers: readonly (readonly RecordBuffer[])[];
  /** By id - 1: its state, and the one CPU of ActiveOne. */
  private readonly states: Uint8Array;
  private readonly owners: Uint8Array;

  constructor(
    private readonly space: TracingSpace,
    private readonly principals: readonly PrincipalBuffer[],
    readonly count: number,
  ) {
    this.buffers = space.cpus.map(({ speculations }) => speculations.map((region) => new RecordBuffer(region)));
    this.states = new Uint8Array(count);
    this.owners = new Uint8Array(count);
  }

  allocate(): number {
    const index = this.states.indexOf(State.Inactive);
    if (index >= 0) this.states[index] = State.Active;
    else if (this.busy > 0) this.failedAsBusy++;
    else this.unavailable++;
    return index + 1;
  }

  /** Undefined unless the speculation is active. Here and below, `id` is from 0 to `count`. */
  bufferOf(id: number, cpu: number): RecordBuffer | undefined {
    if (!this.isActive(id)) return undefined;
    this.states[id - 1] = this.isOnlyOn(id, cpu) ? State.ActiveOne : State.ActiveMany;
    this.owners[id - 1] = cpu;
    return this.buffers[cpu][id - 1];
  }

  commit(id: number, cpu: number, timestamp: number): void {
    if (!this.isActive(id)) return;
    this.copyOut(id, cpu, timestamp);
    this.end(id, cpu, State.CommittingMany);
  }

  discard(id: number, cpu: number): void {
    if (this.isActive(id)) this.end(id, cpu, State.Discarding);
  }

  isBusy(id: number): boolean {
    return this.states[id - 1] >= State.CommittingMany;
  }

  /** The cleaner does this for each CPU of a busy speculation, while that CPU is outside probe context. */
  cleanOn(id: number, cpu: number, timestamp: number): void {
    if (this.states[id - 1] === State.CommittingMany) this.copyOut(id, cpu, timestamp);
    this.buffers[cpu][id - 1].clear();
  }

  /** And then this. */
  release(id: number): void {
    this.states[id - 1] = State.Inactive;
    this.busy--;
  }

  private end(id: number, cpu: number, busyState: State): void {
    this.buffers[cpu][id - 1].clear();
    const finished = this.isOnlyOn(id, cpu);
    this.states[id - 1] = finished ? State.Inactive : busyState;
    if (!finished) this.busy++;
  }

  /** If the principal buffer has no room for all the records then it takes none, and counts one drop. */
  private copyOut(id: number, cpu: number, timestamp: number): void {
    const { region, head } = this.buffers[cpu][id - 1];
    if (head === region.start) return;
    const offset = this.principals[cpu].reserve(head - region.start);
    if (offset === FAILED) return;
    this.space.bytes.copyWithin(offset, region.start, head);
    this.principals[cpu].advanceAll(offset, head - region.start, timestamp);
  }

  private isActive(id: number): boolean {
    return id !== 0 && this.states[id - 1] !== State.Inactive && !this.isBusy(id);
  }

  /** Whether no other CPU has used it. */
  private isOnlyOn(id: number, cpu: number): boolean {
    const state = this.states[id - 1];
    return state === State.Active || (state === State.ActiveOne && this.owners[id - 1] === cpu);
  }
}
