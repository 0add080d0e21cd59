/** The errors that are somebody's mistake or misfortune, as against dtlab's own bugs. */
import { CompileError } from '../dtrace/lang/compiler.js';
import { OptionError } from '../dtrace/options.js';
import { ProviderError } from '../dtrace/probe.js';
import { CONSUMER_PATIENCE, TIMER_PATIENCE } from '../dtrace/probe-context/deadman.js';
import { EnablingError, type Starvation } from '../dtrace/runtime/interface.js';
import { EngineError } from '../emulator/engine/engine.js';
import { ImageError } from '../images/error.js';

/** A request that cannot be met, such as to run a program that the guest lacks. */
export class RequestError extends Error {
  override name = 'RequestError';
}

const SIGNS_OF_LIFE: Readonly<Record<Starvation, string>> = {
  timer: `a CPU has done nothing but handle interrupts for ${TIMER_PATIENCE / 1e9} s`,
  consumer: `dtrace has not been able to run, or to write its output, for ${CONSUMER_PATIENCE / 1e9} s`,
};

/** Rule 11: the deadman has aborted tracing. */
export class Unresponsive extends RequestError {
  constructor(starvation: Starvation) {
    const why = `${SIGNS_OF_LIFE[starvation]}; trace less, or override this with -w`;
    super(`processing aborted: Abort due to systemic unresponsiveness\n  ${why}`);
  }
}

const EXPECTED = [RequestError, CompileError, OptionError, ProviderError, EnablingError, EngineError, ImageError];

/** Whether the error's message is all that a user needs to see. */
export function isExpected(error: unknown): error is Error {
  return EXPECTED.some((kind) => error instanceof kind);
}

/** Runs `action`, and puts `context` before the message of any such error. */
export async function inContext<T>(context: string, action: () => T | Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (error) {
    throw isExpected(error) ? new RequestError(`${context}: ${error.message}`, { cause: error }) : error;
  }
}

export { GuestStopped } from '../kernel/model/failure.js';
