/** One consumer, from opening to closing. This is the side that runs outside probe context. */
import type { ProbeDescription } from '../probe.js';
import { ClauseRunner } from '../probe-context/clause-runner.js';
import { Activity } from '../probe-context/tracing.js';
import type { Program } from '../program.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Firing, Target } from '../target.js';
import { drain } from './aggregation-entries.js';
import { describes, type PublishedProbe } from './catalog.js';
import { Cleaner } from './cleaner.js';
import type { CpuSync } from './cpu-sync.js';
import { Ecb } from './ecb.js';
import { attach, detach } from './enablings.js';
import {
  type AggregationEntry,
  type ConsumerState,
  EnablingError,
  type ErrorRecord,
  type Starvation,
  type TraceRecord,
  type TraceStatus,
} from './interface.js';
import { BEGIN_ID, END_ID, ERROR_ID } from './own-provider.js';
import { type Plan, planClause } from './plan.js';
import { copyRecords, readRecords, type Snapshot, takeRecords } from './records.js';
import type { TracingState } from './tracing.js';
import type { Visibility } from './visibility.js';

/** What a consumer needs of the framework. */
export interface Host {
  readonly target: Target;
  readonly sync: CpuSync;
  readonly visibility: Visibility;
  /** Indexed by id - 1. */
  readonly probes: readonly PublishedProbe[];
  provide(description: ProbeDescription): void;
  match(description: ProbeDescription): readonly PublishedProbe[];
  forget(consumer: OpenConsumer): void;
}

export class OpenConsumer implements ConsumerState {
  readonly options: RuntimeOptions;
  /** The clauses that have been enabled, kept for probes that are published later. */
  readonly retained: Plan[] = [];

  private readonly runners: readonly ClauseRunner[];
  /** Indexed by EPID - 1. */
  private readonly ecbs: Ecb[] = [];
  /** By CPU: what `requestSwitch` has taken, and nobody has read yet. */
  private readonly switched: Snapshot[][];
  private readonly cleaner: Cleaner;
  private stopCleaning: (() => void) | undefined;
  private closed = false;

  constructor(
    private readonly host: Host,
    private readonly tracing: TracingState,
  ) {
    this.options = tracing.options;
    this.runners = tracing.cpus.map((cpu, number) => new ClauseRunner(tracing, cpu, number));
    this.switched = tracing.cpus.map(() => []);
    this.cleaner = new Cleaner(tracing.speculations, host.sync);
  }

  get space(): ConsumerState['space'] {
    return this.tracing.space;
  }

  enable({ clauses }: Program): number {
    if (this.tracing.activity > Activity.Finished) throw new EnablingError('invalid', 'tracing has stopped');
    // Every provider has its say first, since one description may make it publish what another matches.
    for (const { description } of clauses) this.host.provide(description);

    const undoLayout = this.tracing.variables.checkpoint();
    try {
      const plans = clauses.map((clause) => planClause(clause, this.tracing));
      const matched = this.addEcbs(plans, (description) => this.host.match(description));
      for (const plan of plans) {
        // A clause on one existing probe, named by its id, can match no later one.
        const { id = Number.POSITIVE_INFINITY } = plan.clause.description;
        if (id > this.host.probes.length) this.retained.push(plan);
      }
      return matched;
    } catch (error) {
      undoLayout();
      throw error;
    }
  }

  /** Enables the retained clauses on whichever of these new probes they match. */
  adopt(probes: readonly PublishedProbe[]): void {
    if (this.tracing.activity > Activity.Finished) return;
    this.addEcbs(this.retained, (description) => probes.filter((probe) => describes(description, probe)));
  }

  go(firing: Firing): void {
    const { tracing } = this;
    if (tracing.activity !== Activity.Enabling) throw new EnablingError('invalid', 'tracing has already been started');
    this.keepRoomForEnd();
    tracing.activity = Activity.Beginning;
    this.fireOwn(BEGIN_ID, firing);
    if (tracing.activity === Activity.Beginning) tracing.activity = Activity.Active;
    if (this.runners.length > 1)
      this.stopCleaning = this.host.target.every(this.options.cleanrate, () => this.cleaner.clean());
  }

  stop(firing: Firing): void {
    const { tracing } = this;
    if (tracing.activity !== Activity.Active && tracing.activity !== Activity.Finished) return;
    this.cleaner.clean();
    tracing.activity = Activity.Ending;
    for (const buffer of tracing.principals) buffer.ending = true;
    this.fireOwn(END_ID, firing);
    tracing.activity = Activity.Stopped;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.tracing.activity = Activity.Stopped;
    this.host.forget(this);
    this.stopCleaning?.();
    detach(this.ecbs, this.host.sync);
  }

  get starvation(): Starvation | undefined {
    return this.tracing.starvation;
  }

  status(): TraceStatus {
    const { exit, principals, variables, speculations, errors, errorsInError } = this.tracing;
    return {
      exit,
      filled: principals.some(({ filled }) => filled),
      principalDrops: principals.map(({ drops }) => drops),
      aggregationDrops: this.runners.map(({ workspace }) => workspace.aggregations.drops),
      dynamicDrops: variables.dynamic.drops,
      speculativeDrops: speculations.buffers.flat().reduce((total, { drops }) => total + drops, 0),
      busySpeculations: speculations.failedAsBusy,
      unavailableSpeculations: speculations.unavailable,
      errors,
      errorsInError,
    };
  }

  requestSwitch(): void {
    if (this.options.bufpolicy !== 'switch') return;
    this.tracing.principals.forEach((buffer, cpu) => {
      // Rule 10: a clause that is running has reserved its record there, and will move the head when it ends.
      this.host.sync.afterCpu(cpu, () => this.switched[cpu].push(...takeRecords(buffer)));
    });
  }

  switchBuffer(cpu: number): Iterable<TraceRecord | ErrorRecord> {
    this.cleaner.clean();
    return readRecords([...this.switched[cpu].splice(0), ...takeRecords(this.tracing.principals[cpu])], this.ecbs, cpu);
  }

  *unreadRecords(): Generator<TraceRecord | ErrorRecord> {
    for (const [cpu, buffer] of this.tracing.principals.entries()) {
      yield* readRecords([...this.switched[cpu], ...copyRecords(buffer)], this.ecbs, cpu);
    }
  }

  drainAggregations(): AggregationEntry[] {
    return this.runners.flatMap(({ workspace }, cpu) =>
      drain(workspace.aggregations, this.tracing.aggregatingActions, cpu),
    );
  }

  private addEcbs(plans: readonly Plan[], match: (description: ProbeDescription) => readonly PublishedProbe[]): number {
    const added: Ecb[] = [];
    for (const plan of plans) {
      for (const probe of this.host.visibility.filter(match(plan.clause.description))) {
        added.push(new Ecb(this.ecbs.length + added.length + 1, probe, plan, this.runners, this.tracing));
      }
    }
    attach(added);
    for (const ecb of added) this.ecbs.push(ecb);
    const onError = added.filter(({ probe }) => probe.id === ERROR_ID);
    for (const runner of this.runners) runner.errorEcbs = runner.errorEcbs.concat(onError);
    return added.filter(({ plan }) => !plan.clause.continues).length;
  }

  /** Under the fill policy END runs because the buffer is full, so its records' room is set aside beforehand. */
  private keepRoomForEnd(): void {
    if (this.options.bufpolicy !== 'fill') return;
    const size = this.ecbs.reduce((total, { probe, plan }) => total + (probe.id === END_ID ? plan.recordSize : 0), 0);
    if (size > this.options.bufsize) throw new EnablingError('size', 'END enablings exceed size of principal buffer');
    for (const buffer of this.tracing.principals) buffer.keptForEnd = size;
  }

  /** Every record of another probe is later than BEGIN's and earlier than END's, whichever CPU made it. */
  private fireOwn(id: number, firing: Firing): void {
    const { target, probes } = this.host;
    target.synchronize();
    probes[id - 1].fire(target.context, firing);
    target.synchronize();
  }
}
