/**
 * Turns a clause into steps and a record layout, when it is enabled. This is the only way for DIF to reach the VM, so
 * it is here that every DIFO is validated (rule 5). One plan serves all the probes that its clause matches.
 */
import type { Difo } from '../dif/difo.js';
import { indexOf, Op, opOf } from '../dif/encoding.js';
import { toPairs } from '../dif/int64.js';
import { BUILTIN_VARIABLES, SUBROUTINES } from '../dif/numbers.js';
import { DifError, validate } from '../dif/validator.js';
import type { Executable } from '../dif/vm.js';
import * as steps from '../probe-context/actions.js';
import type { Aggregator } from '../probe-context/aggregators.js';
import { RECORD_HEADER } from '../probe-context/buffer.js';
import type { Action, Aggregation, Clause, Value } from '../program.js';
import { aggregatorFor } from './aggregation-entries.js';
import { type Field, planField } from './field-layout.js';
import { EnablingError } from './interface.js';
import { MAX_TRACING_SPACE, MIN_BUFFER } from './limits.js';
import type { TracingState } from './tracing.js';

export interface Plan {
  readonly clause: Clause;
  readonly predicate: Executable | undefined;
  readonly steps: readonly steps.Step[];
  /** With its header; 0 if the clause records nothing. */
  readonly recordSize: number;
  /** For each action, its fields and their offsets in the record. */
  readonly layout: readonly (readonly { field: Field; offset: number }[])[];
  /** Whether its ECBs need their probe's names in the tracing space, or its full name for a message. */
  readonly readsProbeNames: boolean;
  readonly halts: boolean;
}

const DESTRUCTIVE_ACTIONS = new Set(['stop', 'raise', 'system', 'freopen', 'chill', 'breakpoint', 'panic']);
const DESTRUCTIVE_SUBROUTINES = new Set<number>([SUBROUTINES.copyout, SUBROUTINES.copyoutstr]);
/** What an action takes in a record if it has no value of its own. */
const PLACEHOLDER = 8;

const STEPS_OF_ONE_DIFO = {
  evaluate: steps.evaluate,
  commit: steps.commit,
  discard: steps.discard,
  raise: steps.raise,
  chill: steps.chill,
};

const aggregators = new WeakMap<Aggregation, Aggregator>();

/** Throws an EnablingError. The caller undoes whatever has been laid out in `tracing` by then. */
export function planClause(clause: Clause, tracing: TracingState): Plan {
  return new Planner(tracing).plan(clause);
}

class Planner {
  private readonly steps: steps.Step[] = [];
  private readonly layout: { field: Field; offset: number }[][] = [];
  private size = RECORD_HEADER;
  private readsProbeNames = false;
  private speculates = false;

  constructor(private readonly tracing: TracingState) {}

  plan(clause: Clause): Plan {
    const { actions } = clause;
    const predicate = clause.predicate && this.link(clause.predicate);
    for (const action of actions) {
      if (DESTRUCTIVE_ACTIONS.has(action.kind)) this.requireDestructive();
      this.layout.push([]);
      this.planAction(action);
    }

    const hasData = this.size > RECORD_HEADER;
    if (hasData && actions.some(({ kind }) => kind === 'commit')) {
      throw new EnablingError('invalid', 'a clause that commits cannot also record data');
    }
    if (!(this.size >= RECORD_HEADER && this.size <= MAX_TRACING_SPACE)) {
      throw new EnablingError('size', 'Enabling exceeds size of buffer');
    }
    // A clause with no actions, or with none but speculate, records just that its probe fired.
    const records = hasData || actions.length === (this.speculates ? 1 : 0);
    return {
      clause,
      predicate,
      steps: this.steps,
      recordSize: records ? 8 * Math.ceil(this.size / 8) : 0,
      layout: this.layout,
      readsProbeNames: this.readsProbeNames,
      halts: actions.some(({ kind }) => kind === 'panic' || kind === 'breakpoint'),
    };
  }

  private planAction(action: Action): void {
    switch (action.kind) {
      case 'evaluate':
      case 'commit':
      case 'discard':
      case 'raise':
      case 'chill':
        this.steps.push(STEPS_OF_ONE_DIFO[action.kind](this.link(action.difo)));
        break;
      case 'speculate':
        this.planSpeculation(action.difo);
        break;
      case 'stop':
      case 'panic':
      case 'breakpoint':
        this.steps.push(steps.halt(action.kind));
        break;
      case 'aggregate':
        this.planAggregation(action);
        break;
      case 'exit': {
        const offset = this.size;
        this.record([action.status]);
        this.steps.push(steps.exit(offset));
        break;
      }
      case 'printa':
        this.placeholder(action.aggregations.length);
        break;
      case 'clear':
      case 'denormalize':
      case 'ftruncate':
        this.placeholder(1);
        break;
      case 'trunc':
      case 'normalize':
        this.placeholder(1);
        this.record([action.value]);
        break;
      case 'trace':
      case 'print':
        this.record([action.value]);
        break;
      case 'tracemem':
        this.record(action.length ? [action.value, action.length] : [action.value]);
        break;
      case 'setopt':
        this.record(action.value ? [action.name, action.value] : [action.name]);
        break;
      case 'printf':
      case 'system':
      case 'freopen':
        if (action.values.length === 0) this.placeholder(1);
        this.record(action.values);
        break;
      default:
        throw new EnablingError('invalid', `there is no action "${(action satisfies never as Action).kind}"`);
    }
  }

  private record(values: readonly Value[]): void {
    for (const value of values) {
      const field = this.field(value);
      this.layout[this.layout.length - 1].push({ field, offset: this.size });
      this.steps.push(steps.record(field.write, this.size));
      this.size += field.capacity;
    }
  }

  private placeholder(actions: number): void {
    this.steps.push(steps.skip(actions));
    this.size += PLACEHOLDER;
  }

  /** A record lies in one buffer, so the choice of buffer must come before any of its data. */
  private planSpeculation(difo: Difo): void {
    if (this.speculates || this.size > RECORD_HEADER) {
      throw new EnablingError('invalid', 'speculate() cannot follow a data-recording action or another speculate()');
    }
    this.requireBuffer('specsize');
    this.speculates = true;
    this.steps.push(steps.speculate(this.link(difo)));
  }

  private planAggregation({ aggregation, keys: values, argument, increment }: Action & { kind: 'aggregate' }): void {
    this.requireBuffer('aggsize');
    const aggregator = aggregators.get(aggregation) ?? aggregatorFor(aggregation.function);
    aggregators.set(aggregation, aggregator);
    const keys = values.map((value) => this.field(value));
    const keyCapacity = keys.reduce((total, { capacity }) => total + capacity, 4);
    const { aggregatingActions } = this.tracing;
    const action = { serial: aggregatingActions.length, aggregation, aggregator, keys, keyCapacity };
    aggregatingActions.push(action);
    const writers = keys.map(({ write }) => write);
    this.steps.push(
      steps.aggregate(action, writers, argument && this.link(argument), increment && this.link(increment)),
    );
  }

  private field(value: Value): Field {
    const field = planField(value, (difo) => this.link(difo), this.tracing.options);
    if (!(field.capacity >= 0)) throw new EnablingError('invalid', 'a recorded value has no size');
    return field;
  }

  private link(difo: Difo): Executable {
    const { variables, validates } = this.tracing;
    try {
      if (validates) validate(difo);
    } catch (error) {
      throw error instanceof DifError
        ? new EnablingError('invalid', `DIF program is invalid: ${error.message}`)
        : error;
    }
    for (const variable of difo.variables) variables.declare(variable);
    for (const instruction of difo.code) {
      const index = indexOf(instruction);
      if (opOf(instruction) === Op.Call && DESTRUCTIVE_SUBROUTINES.has(index)) this.requireDestructive();
      if (opOf(instruction) !== Op.Ldgs) continue;
      this.readsProbeNames ||= index >= BUILTIN_VARIABLES.probeprov && index <= BUILTIN_VARIABLES.probename;
    }
    return {
      difo,
      code: Int32Array.from(difo.code),
      integers: toPairs(difo.integers),
      strings: variables.addConstant(difo.strings),
    };
  }

  private requireDestructive(): void {
    if (!this.tracing.options.destructive) throw new EnablingError('destructive', 'Destructive actions not allowed');
  }

  private requireBuffer(option: 'specsize' | 'aggsize'): void {
    if (this.tracing.options[option] >= MIN_BUFFER) return;
    throw new EnablingError('size', `Enabling exceeds size of buffer: ${option} must be at least ${MIN_BUFFER}`);
  }
}
