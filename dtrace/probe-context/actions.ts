/** What each action does in probe context. Each function here makes a Step once, when its clause is enabled. */
import { setPair, toSigned, toUnsigned } from '../dif/int64.js';
import { Fault } from '../dif/numbers.js';
import type { Executable } from '../dif/vm.js';
import type { AggregatingAction } from './aggregations.js';
import { INCREMENT, VALUE } from './aggregators.js';
import type { Field } from './fields.js';
import type { Machine } from './workspace.js';
import { FAILED } from './scratch.js';

/** Returns false to end the clause and give up its record: after a fault, or when a speculation cannot take it. */
export type Step = (machine: Machine) => boolean;

export function evaluate(code: Executable): Step {
  return (machine) => machine.evaluate(code) !== FAILED;
}

/** `offset` is from the start of the record. */
export function record(field: Field, offset: number): Step {
  return (machine) => field.write(machine, machine.record + offset) !== FAILED;
}

/** For an action that is wholly the consumer's. It only keeps the numbering of the actions after it. */
export function skip(actions: number): Step {
  return (machine) => {
    machine.action += actions;
    return true;
  };
}

/** It follows the recording of the status, and takes effect even if the consumer never sees that record. */
export function exit(offset: number): Step {
  return (machine) => {
    machine.tracing.exit = machine.words[(machine.record + offset) >> 2];
    machine.finishTracing();
    return true;
  };
}

export function aggregate(action: AggregatingAction, argument?: Executable, increment?: Executable): Step {
  const { keys, keyCapacity, serial } = action;
  return (machine) => {
    // dtrace(1) counts the choice of the aggregation as an action, before the keys.
    machine.action++;
    const start = machine.scratch.allocateKey(keyCapacity);
    if (start === FAILED) return false;
    let end = start + 4;
    for (let index = 0; index < keys.length; index++) {
      end = keys[index].write(machine, end);
      if (end === FAILED) return false;
    }

    if (increment === undefined) setPair(machine.sample, INCREMENT, 1, 0);
    else if (!takeSample(machine, increment, INCREMENT)) return false;
    if (argument === undefined) machine.action++;
    else if (!takeSample(machine, argument, VALUE)) return false;

    machine.words[start >> 2] = serial;
    machine.aggregations.update(action, start >> 2, (end - start) >> 2, machine.sample);
    return true;
  };
}

function takeSample(machine: Machine, code: Executable, slot: number): boolean {
  const result = machine.evaluate(code);
  if (result === FAILED) return false;
  setPair(machine.sample, slot, machine.words[result], machine.words[result + 1]);
  return true;
}

export function speculate(code: Executable): Step {
  return (machine) => {
    const id = speculationId(machine, code);
    if (id === FAILED) return false;
    const buffer = machine.tracing.speculations.bufferOf(id, machine.cpuNumber);
    return buffer !== undefined && machine.reserveIn(buffer);
  };
}

export function commit(code: Executable): Step {
  return (machine) => {
    const id = speculationId(machine, code);
    if (id === FAILED) return false;
    machine.tracing.speculations.commit(id, machine.cpu.timestamp());
    if (machine.principal.filled) machine.finishTracing();
    return true;
  };
}

export function discard(code: Executable): Step {
  return (machine) => {
    const id = speculationId(machine, code);
    if (id === FAILED) return false;
    machine.tracing.speculations.discard(id);
    return true;
  };
}

function speculationId(machine: Machine, code: Executable): number {
  const result = machine.evaluate(code);
  if (result === FAILED) return FAILED;
  const id = toUnsigned(machine.words[result], machine.words[result + 1]);
  if (id <= machine.tracing.speculations.count) return id | 0;
  machine.fault.raise(Fault.IllegalOperation);
  return FAILED;
}

// The rest are destructive. None touches the kernel here: each leaves a note for it, through the ProbeContext.

const MAX_SIGNAL = 64;

export function raise(code: Executable): Step {
  return (machine) => {
    const result = machine.evaluate(code);
    if (result === FAILED) return false;
    const signal = toUnsigned(machine.words[result], machine.words[result + 1]);
    if (signal > MAX_SIGNAL) return machine.fault.raise(Fault.IllegalOperation);
    if (signal !== 0) machine.context.raise(signal);
    return true;
  };
}

export function chill(code: Executable): Step {
  return (machine) => {
    const result = machine.evaluate(code);
    if (result === FAILED) return false;
    const nanoseconds = toSigned(machine.words[result], machine.words[result + 1]);
    return machine.cpu.chill(nanoseconds) || machine.fault.raise(Fault.IllegalOperation);
  };
}

export function halt(kind: 'stop' | 'panic' | 'breakpoint'): Step {
  return (machine) => {
    machine.action++;
    if (kind === 'stop') machine.context.stop();
    else machine.context[kind](machine.ecb.probeName);
    return true;
  };
}
