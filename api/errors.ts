/** The errors that are somebody's mistake or misfortune, as against dtlab's own bugs. */
import { CompileError } from '../dtrace/lang/compiler.js';
import { OptionError } from '../dtrace/options.js';
import { ProviderError } from '../dtrace/probe.js';
import { EnablingError } from '../dtrace/runtime/interface.js';
import { EngineError } from '../emulator/engine/engine.js';
import { ImageError } from '../images/error.js';

/** A request that cannot be met, such as to run a program that the guest lacks. */
export class RequestError extends Error {
  override name = 'RequestError';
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
