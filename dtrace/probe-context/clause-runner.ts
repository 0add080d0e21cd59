/** Runs one consumer's clauses on one CPU. */
import { toBigInt } from '../dif/int64.js';
import type { Executable } from '../dif/vm.js';
import type { Synonym } from '../probe.js';
import type { Firing } from '../target.js';
import type { Reach } from './access.js';
import type { Step } from './actions.js';
import { ERROR_EPID, ERROR_RECORD_SIZE } from './buffer.js';
import { Deadman } from './deadman.js';
import { ClauseEnvironment } from './environment.js';
import { ErrorFiring } from './error-firing.js';
import type { PerCpu } from './per-cpu.js';
import { FAILED } from './scratch.js';
import { Activity, type Tracing } from './tracing.js';
import { type RunningEcb, Workspace } from './workspace.js';

/** An enabling control block, as far as a firing needs it. */
export interface RunnableEcb extends RunningEcb {
  readonly predicate: Executable | undefined;
  readonly steps: readonly Step[];
  /** What its consumer must be doing for it to run. That is how BEGIN and END fire for only one consumer. */
  readonly runsWhile: Activity;
  /** If its script gave the probe's name on Solaris. */
  readonly synonym: Synonym | undefined;
  readonly reach: Reach;
  /** Its consumer's, by CPU. */
  readonly runners: readonly ClauseRunner[];
}

export class ClauseRunner {
  readonly workspace: Workspace;
  /** The consumer's ECBs on dtrace:::ERROR. */
  errorEcbs: readonly RunnableEcb[] = [];

  private serial = -1;
  private readonly excluded: boolean;
  private readonly deadman: Deadman | undefined;
  private readonly errorFiring = new ErrorFiring();

  constructor(tracing: Tracing, cpu: PerCpu, cpuNumber: number) {
    this.workspace = new Workspace(tracing, cpu, cpuNumber, (workspace) => new ClauseEnvironment(workspace));
    this.excluded = tracing.options.cpu !== undefined && tracing.options.cpu !== cpuNumber;
    this.deadman = tracing.silence && new Deadman(tracing.silence);
  }

  fire(ecb: RunnableEcb, whole: Firing): void {
    const { workspace } = this;
    if (workspace.tracing.activity !== ecb.runsWhile) return;
    // The deadman comes first, since a firing that this consumer will not see has cost the guest its time too.
    if (ecb.runsWhile === Activity.Active && (this.isStarving() || this.excluded)) return;
    const firing = workspace.access ? workspace.access.admit(workspace.context, ecb.reach, whole) : whole;
    if (firing === undefined) return;
    if (this.serial !== workspace.cpu.serial) {
      this.serial = workspace.cpu.serial;
      workspace.scratch.startFiring();
      workspace.nextToken = FAILED;
    }
    this.runClause(ecb, firing);
    if (workspace.fault.raised) this.fireError(ecb, firing);
  }

  private isStarving(): boolean {
    const { workspace } = this;
    const starvation = this.deadman?.check(workspace.context, workspace.cpu.timestamp());
    if (starvation === undefined) return false;
    workspace.tracing.starvation = starvation;
    workspace.finishTracing();
    return true;
  }

  private runClause(ecb: RunnableEcb, firing: Firing): void {
    const { workspace } = this;
    const { predicate, steps, recordSize } = ecb;
    workspace.ecb = ecb;
    workspace.firing = firing;
    workspace.fault.clear();
    workspace.scratch.startClause();
    workspace.cpu.observer?.({ kind: 'clause', enabled: ecb });

    if (predicate !== undefined && !this.passes(predicate)) return;
    if (recordSize !== 0 && !workspace.reserveIn(workspace.principal)) return;
    workspace.action = 0;
    for (let index = 0; index < steps.length; index++) {
      if (!steps[index](workspace)) return;
    }
    if (recordSize !== 0) this.finishRecord(ecb, recordSize);
  }

  private passes(predicate: Executable): boolean {
    const { workspace } = this;
    workspace.action = -1;
    const result = workspace.evaluate(predicate);
    if (result === FAILED) return false;
    const passed = (workspace.words[result] | workspace.words[result + 1]) !== 0;
    workspace.cpu.observer?.({ kind: 'predicate', passed });
    return passed;
  }

  private finishRecord(ecb: RunnableEcb, size: number): void {
    const { workspace } = this;
    const { record, destination } = workspace;
    if (record === FAILED) return;
    workspace.words[record >> 2] = ecb.epid;
    workspace.words[(record >> 2) + 1] = size;
    destination.advance(record, size, workspace.cpu.timestamp());
    workspace.cpu.observer?.({
      kind: 'record',
      enabled: ecb,
      speculative: destination !== workspace.principal,
      offset: record - destination.region.start,
      bytes: workspace.bytes.slice(record, record + size),
    });
  }

  /** ERROR's clauses run after the aborted one, not inside it, and a fault in them is only counted. So nothing nests. */
  private fireError(ecb: RunnableEcb, firing: Firing): void {
    const { errorFiring, workspace } = this;
    const { tracing, fault } = workspace;
    const { details } = errorFiring;
    this.reportAbort(ecb);
    tracing.errors++;
    errorFiring.cause = firing;
    details[0] = ecb.epid;
    details[1] = workspace.action;
    details[2] = fault.offset;
    details[3] = fault.kind;
    details[4] = fault.low;
    details[5] = fault.high;
    this.recordError(details);

    for (let index = 0; index < this.errorEcbs.length; index++) {
      this.runClause(this.errorEcbs[index], errorFiring);
      if (!fault.raised) continue;
      this.reportAbort(this.errorEcbs[index]);
      tracing.errorsInError++;
    }
  }

  private recordError(details: Int32Array): void {
    const { workspace } = this;
    const offset = workspace.principal.reserve(ERROR_RECORD_SIZE);
    if (offset === FAILED) {
      if (workspace.principal.filled) workspace.finishTracing();
      return;
    }
    workspace.words[offset >> 2] = ERROR_EPID;
    workspace.words[(offset >> 2) + 1] = ERROR_RECORD_SIZE;
    workspace.words.set(details, (offset >> 2) + 2);
    workspace.principal.advance(offset, ERROR_RECORD_SIZE, workspace.cpu.timestamp());
  }

  private reportAbort(enabled: RunnableEcb): void {
    const { workspace } = this;
    const { kind: fault, offset, low, high } = workspace.fault;
    workspace.cpu.observer?.({
      kind: 'abort',
      enabled,
      action: workspace.action,
      offset,
      fault,
      value: toBigInt(low, high),
    });
  }
}
