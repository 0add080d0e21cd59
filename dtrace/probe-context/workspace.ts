/** All that one consumer's clauses work with on one CPU. Every part of it is made once. */
import { FaultState } from '../dif/fault-state.js';
import type { TupleStack } from '../dif/tuples.js';
import { type Environment, type Executable, Vm } from '../dif/vm.js';
import type { EnabledProbe } from '../program.js';
import type { ProbeContext } from '../target.js';
import { Access, type Need } from './access.js';
import { AggregationBuffer } from './aggregations.js';
import type { PrincipalBuffer, RecordBuffer } from './buffer.js';
import { Copies } from './copies.js';
import { EMPTY_FIRING } from './error-firing.js';
import { GuardedLoads } from './loads.js';
import type { PerCpu } from './per-cpu.js';
import { FAILED, Scratch } from './scratch.js';
import { GuardedStores } from './stores.js';
import { TextWriter } from './text-writer.js';
import { Activity, type Tracing } from './tracing.js';
import type { Variables } from './variables.js';

export const MAX_FRAMES = 4096;

/** What a clause can know of its own ECB. */
export interface RunningEcb extends EnabledProbe {
  /** With its header; 0 if the clause records nothing. */
  readonly recordSize: number;
  /** Where the four parts of the probe's name lie in the tracing space, if the clause reads any. */
  readonly providerName: number;
  readonly moduleName: number;
  readonly functionName: number;
  readonly ownName: number;
  /** For the message of `panic()` or `breakpoint()`, which probe context could not put together. */
  readonly probeName: string;
}

export class Workspace {
  readonly words: Int32Array;
  readonly bytes: Uint8Array;
  readonly strsize: number;
  readonly givesWay: boolean;
  readonly variables: Variables;
  readonly principal: PrincipalBuffer;
  readonly aggregations: AggregationBuffer;

  readonly fault = new FaultState();
  readonly access: Access | undefined;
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
  ecb!: RunningEcb;
  firing = EMPTY_FIRING;
  action = 0;
  /** Where its record is being written. */
  record = FAILED;
  /** Where `strtok` goes on from, until the firing ends. */
  nextToken = FAILED;

  /** The buffer that the record is in. */
  destination: RecordBuffer;

  constructor(
    readonly tracing: Tracing,
    readonly cpu: PerCpu,
    readonly cpuNumber: number,
    environmentOf: (workspace: Workspace) => Environment,
  ) {
    const { space, options, sabotage, variables } = tracing;
    const regions = space.cpus[cpuNumber];
    this.words = space.words;
    this.bytes = space.bytes;
    this.strsize = options.strsize;
    this.givesWay = cpu.context.givesWay;
    this.variables = variables;
    this.principal = tracing.principals[cpuNumber];
    this.destination = this.principal;
    this.aggregations = new AggregationBuffer(options.aggsize, space.words);

    this.access = tracing.restricted && new Access(tracing.restricted, this.fault);
    this.scratch = new Scratch(regions.scratch, this.fault);
    this.loads = new GuardedLoads(cpu, tracing.cpus, space, this.fault, this.access, sabotage);
    this.stores = new GuardedStores(cpu, space, this.scratch, variables, this.fault, sabotage);
    this.copies = new Copies(space, this.loads, this.scratch, this.fault, options.strsize);
    this.text = new TextWriter(space, this.scratch, options.strsize);
    this.vm = new Vm(space.words, regions.registers.start >> 2, this.fault, environmentOf(this));
    this.tuples = this.vm.tuples;
  }

  get context(): ProbeContext {
    return this.cpu.context;
  }

  /** Whether the consumer has the privilege, in this firing. If not, the clause is aborted. */
  may(need: Need): boolean {
    return this.access === undefined || this.access.grants(need);
  }

  /** Runs the DIFO of the next action. Returns the register that holds its result, or FAILED. */
  evaluate(code: Executable): number {
    this.action++;
    const { observer } = this.cpu;
    const result = this.vm.run(code, this.givesWay || (observer !== undefined && !observer.skipsSteps));
    return this.fault.raised ? FAILED : result;
  }

  /** Finds room for the running clause's record. */
  reserveIn(buffer: RecordBuffer): boolean {
    this.destination = buffer;
    this.record = buffer.reserve(this.ecb.recordSize);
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
}
