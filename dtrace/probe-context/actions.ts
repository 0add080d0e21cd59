/** What each action does in probe context. Each function here makes a Step once, when its clause is enabled. */
import { setPair, toSigned, toUnsigned } from '../dif/int64.js';
import { Fault } from '../dif/numbers.js';
import type { Executable } from '../dif/vm.js';
import { Need } from './access.js';
import type { AggregatingAction } from './aggregations.js';
import { INCREMENT, VALUE } from './aggregators.js';
import type { FieldWriter } from './fields.js';
import { FAILED } from './scratch.js';
import type { Workspace } from './workspace.js';

/** Returns false to end the clause and give up its record: after a fault, or when a speculation cannot take it. */
export type Step = (workspace: Workspace) => boolean;

export function evaluate(code: Executable): Step {
  return (workspace) => workspace.evaluate(code) !== FAILED;
}

/** `offset` is from the start of the record. */
export function record(write: FieldWriter, offset: number): Step {
  return (workspace) => write(workspace, workspace.record + offset) !== FAILED;
}

/** For an action that is wholly the consumer's. It only keeps the numbering of the actions after it. */
export function skip(actions: number): Step {
  return (workspace) => {
    workspace.action += actions;
    return true;
  };
}

/** It follows the recording of the status, and takes effect even if the consumer never sees that record. */
export function exit(offset: number): Step {
  return (workspace) => {
    workspace.tracing.exit = workspace.words[(workspace.record + offset) >> 2];
    workspace.finishTracing();
    return true;
  };
}

export function aggregate(
  action: AggregatingAction,
  keys: readonly FieldWriter[],
  argument?: Executable,
  increment?: Executable,
): Step {
  const { keyCapacity, serial } = action;
  return (workspace) => {
    // dtrace(1) counts the choice of the aggregation as an action, before the keys.
    workspace.action++;
    const start = workspace.scratch.allocateKey(keyCapacity);
    if (start === FAILED) return false;
    let end = start + 4;
    for (let index = 0; index < keys.length; index++) {
      end = keys[index](workspace, end);
      if (end === FAILED) return false;
    }

    if (increment === undefined) setPair(workspace.sample, INCREMENT, 1, 0);
    else if (!takeSample(workspace, increment, INCREMENT)) return false;
    if (argument === undefined) workspace.action++;
    else if (!takeSample(workspace, argument, VALUE)) return false;

    workspace.words[start >> 2] = serial;
    workspace.aggregations.update(action, start >> 2, (end - start) >> 2, workspace.sample);
    return true;
  };
}

function takeSample(workspace: Workspace, code: Executable, slot: number): boolean {
  const result = workspace.evaluate(code);
  if (result === FAILED) return false;
  setPair(workspace.sample, slot, workspace.words[result], workspace.words[result + 1]);
  return true;
}

export function speculate(code: Executable): Step {
  return (workspace) => {
    const id = speculationId(workspace, code);
    if (id === FAILED) return false;
    const buffer = workspace.tracing.speculations.bufferOf(id, workspace.cpuNumber);
    return buffer !== undefined && workspace.reserveIn(buffer);
  };
}

export function commit(code: Executable): Step {
  return (workspace) => {
    const id = speculationId(workspace, code);
    if (id === FAILED) return false;
    workspace.tracing.speculations.commit(id, workspace.cpuNumber, workspace.cpu.timestamp());
    if (workspace.principal.filled) workspace.finishTracing();
    return true;
  };
}

export function discard(code: Executable): Step {
  return (workspace) => {
    const id = speculationId(workspace, code);
    if (id === FAILED) return false;
    workspace.tracing.speculations.discard(id, workspace.cpuNumber);
    return true;
  };
}

function speculationId(workspace: Workspace, code: Executable): number {
  const result = workspace.evaluate(code);
  if (result === FAILED) return FAILED;
  const id = toUnsigned(workspace.words[result], workspace.words[result + 1]);
  if (id <= workspace.tracing.speculations.count) return id | 0;
  workspace.fault.raise(Fault.IllegalOperation);
  return FAILED;
}

// The rest are destructive. None touches the kernel here: each leaves a note for it, through the ProbeContext.

const MAX_SIGNAL = 64;

export function raise(code: Executable): Step {
  return (workspace) => {
    const result = workspace.evaluate(code);
    if (result === FAILED || !workspace.may(Need.Control)) return false;
    const signal = toUnsigned(workspace.words[result], workspace.words[result + 1]);
    if (signal > MAX_SIGNAL) return workspace.fault.raise(Fault.IllegalOperation);
    if (signal !== 0) workspace.context.raise(signal);
    return true;
  };
}

export function chill(code: Executable): Step {
  return (workspace) => {
    const result = workspace.evaluate(code);
    if (result === FAILED || !workspace.may(Need.Everything)) return false;
    const nanoseconds = toSigned(workspace.words[result], workspace.words[result + 1]);
    return workspace.cpu.chill(nanoseconds) || workspace.fault.raise(Fault.IllegalOperation);
  };
}

export function halt(kind: 'stop' | 'panic' | 'breakpoint'): Step {
  return (workspace) => {
    workspace.action++;
    if (!workspace.may(kind === 'stop' ? Need.Control : Need.Everything)) return false;
    if (kind === 'stop') workspace.context.stop();
    else workspace.context[kind](workspace.ecb.probeName);
    return true;
  };
}
