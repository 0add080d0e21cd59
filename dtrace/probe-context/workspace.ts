/** Runs one consumer's clauses on one CPU. It owns all that a clause works with, and every part of it is made once. */
import { FaultState } from '../dif/fault-state.js';
import { toBigInt } from '../dif/int64.js';
import type { TupleStack } from '../dif/tuples.js';
import { type Executable, Vm } from '../dif/vm.js';
import type { Firing, ProbeContext } from '../target.js';
import { AggregationBuffer } from './aggregations.js';
import type { PrincipalBuffer, RecordBuffer } from './buffer.js';
import { Copies } from './copies.js';
import type { Ecb } from '../runtime/ecb.js';
import { ClauseEnvironment } from './environment.js';
import type { Cpu } from './firing.js';
import { MAX_FRAMES } from '../runtime/limits.js';
import { GuardedLoads } from './loads.js';
import { EMPTY_FIRING, ErrorFiring } from '../runtime/own-provider.js';
import { ERROR_EPID, ERROR_RECORD_SIZE } from '../runtime/records.js';
import { FAILED, Scratch } from './scratch.js';
import { GuardedStores } from './stores.js';
import { TextWriter } from './subroutines/text.js';
import { Activity, type Tracing } from '../runtime/tracing.js';
import type { Variables } from '../runtime/variable-layout.js';

export class Machine {
  readonly words: Int32Array;
  readonly bytes: Uint8Array;
  readonly strsize: number;
  readonly variables: Variables;
  readonly principal: PrincipalBuffer;
  readonly aggregations: AggregationBuffer;

  readonly fault = new FaultState();
  readonly scratch: Scratch;
  readonly loads: GuardedLoads;
  readonly stores: GuardedStores;
  readonly copies: Copies;
  readonly text: TextWriter;
  readonly vm: Vm;
  readonly tuples: TupleStack;
  /** Working room for a stack walk, and for the arguments of an aggregating function. */
  readonly frames = new Float64Array(MAX_FRAMES);
  readonly sample = new Int32Array(4);

  /** The clause that is running, the firing that it sees, and the number of its latest action. */
  ecb!: Ecb;
  firing = EMPTY_FIRING;
  action = 0;
  /** Where its record is being written. */
  record = FAILED;
  /** Where `strtok` goes on from, until the firing ends. */
  nextToken = FAILED;

  private destination: RecordBuffer;
  private serial = -1;
  private readonly excluded: boolean;
  private readonly errorFiring = new ErrorFiring();

  constructor(
    readonly tracing: Tracing,
    readonly cpu: Cpu,
    readonly cpuNumber: number,
  ) {
    const { space, options, sabotage, variables } = tracing;
    const regions = space.cpus[cpuNumber];
    this.words = space.words;
    this.bytes = space.bytes;
    this.strsize = options.strsize;
    this.variables = variables;
    this.principal = tracing.principals[cpuNumber];
    this.destination = this.principal;
    this.aggregations = new AggregationBuffer(options.aggsize, space.words);
    this.excluded = options.cpu !== undefined && options.cpu !== cpuNumber;

    this.scratch = new Scratch(regions.scratch, this.fault);
    this.loads = new GuardedLoads(cpu, space, this.fault, sabotage);
    this.stores = new GuardedStores(cpu, space, this.scratch, variables, this.fault, sabotage);
    this.copies = new Copies(space, this.loads, this.scratch, this.fault, options.strsize);
    this.text = new TextWriter(space, this.scratch, options.strsize);
    this.vm = new Vm(space.words, regions.registers.start >> 2, this.fault, new ClauseEnvironment(this));
    this.tuples = this.vm.tuples;
  }

  get context(): ProbeContext {
    return this.cpu.context;
  }

  fire(ecb: Ecb, firing: Firing): void {
    if (this.tracing.activity !== ecb.runsWhile || (this.excluded && ecb.runsWhile === Activity.Active)) return;
    if (this.serial !== this.cpu.serial) {
      this.serial = this.cpu.serial;
      this.scratch.startFiring();
      this.nextToken = FAILED;
    }
    this.runClause(ecb, firing);
    if (this.fault.raised) this.fireError(ecb, firing);
  }

  /** Runs the DIFO of the next action. Returns the register that holds its result, or FAILED. */
  evaluate(code: Executable): number {
    this.action++;
    const { observer } = this.cpu;
    const result = this.vm.run(code, observer !== undefined && !observer.skipsSteps);
    return this.fault.raised ? FAILED : result;
  }

  /** Finds room for the running clause's record. */
  reserveIn(buffer: RecordBuffer): boolean {
    this.destination = buffer;
    this.record = buffer.reserve(this.ecb.plan.recordSize);
    if (this.record !== FAILED) return true;
    this.cpu.observer?.({ kind: 'drop', enabled: this.ecb });
    if (this.principal.filled) this.finishTracing();
    return false;
  }

  /** Fills `frames`, and returns how many there are. */
  walkStack(user: boolean, limit: number): number {
    const count = user ? this.firing.userStack(this.frames, limit) : this.firing.kernelStack(this.frames, limit);
    return Math.min(count, limit);
  }

  /** No more clauses run, but for END and ERROR. */
  finishTracing(): void {
    if (this.tracing.activity < Activity.Finished) this.tracing.activity = Activity.Finished;
    this.context.wakeConsumers();
  }

  private runClause(ecb: Ecb, firing: Firing): void {
    const { predicate, steps, recordSize } = ecb.plan;
    this.ecb = ecb;
    this.firing = firing;
    this.fault.clear();
    this.scratch.startClause();
    this.cpu.observer?.({ kind: 'clause', enabled: ecb });

    if (predicate !== undefined && !this.passes(predicate)) return;
    if (recordSize !== 0 && !this.reserveIn(this.principal)) return;
    this.action = 0;
    for (let index = 0; index < steps.length; index++) {
      if (!steps[index](this)) return;
    }
    if (recordSize !== 0) this.finishRecord(ecb, recordSize);
  }

  private passes(predicate: Executable): boolean {
    this.action = -1;
    const result = this.evaluate(predicate);
    if (result === FAILED) return false;
    const passed = (this.words[result] | this.words[result + 1]) !== 0;
    this.cpu.observer?.({ kind: 'predicate', passed });
    return passed;
  }

  private finishRecord(ecb: Ecb, size: number): void {
    const { record, destination } = this;
    if (record === FAILED) return;
    this.words[record >> 2] = ecb.epid;
    this.words[(record >> 2) + 1] = size;
    destination.advance(record, size, this.cpu.timestamp());
    this.cpu.observer?.({
      kind: 'record',
      enabled: ecb,
      speculative: destination !== this.principal,
      offset: record - destination.region.start,
      bytes: this.bytes.slice(record, record + size),
    });
  }

  /** ERROR's clauses run after the aborted one, not inside it, and a fault in them is only counted. So nothing nests. */
  private fireError(ecb: Ecb, firing: Firing): void {
    const { tracing, errorFiring, fault } = this;
    const { details } = errorFiring;
    this.reportAbort(ecb);
    tracing.errors++;
    errorFiring.cause = firing;
    details[0] = ecb.epid;
    details[1] = this.action;
    details[2] = fault.offset;
    details[3] = fault.kind;
    details[4] = fault.low;
    details[5] = fault.high;
    this.recordError(details);

    for (let index = 0; index < tracing.errorEcbs.length; index++) {
      this.runClause(tracing.errorEcbs[index], errorFiring);
      if (!fault.raised) continue;
      this.reportAbort(tracing.errorEcbs[index]);
      tracing.errorsInError++;
    }
  }

  private recordError(details: Int32Array): void {
    const offset = this.principal.reserve(ERROR_RECORD_SIZE);
    if (offset === FAILED) {
      if (this.principal.filled) this.finishTracing();
      return;
    }
    this.words[offset >> 2] = ERROR_EPID;
    this.words[(offset >> 2) + 1] = ERROR_RECORD_SIZE;
    this.words.set(details, (offset >> 2) + 2);
    this.principal.advance(offset, ERROR_RECORD_SIZE, this.cpu.timestamp());
  }

  private reportAbort(enabled: Ecb): void {
    const { kind: fault, offset, low, high } = this.fault;
    this.cpu.observer?.({ kind: 'abort', enabled, action: this.action, offset, fault, value: toBigInt(low, high) });
  }
}
