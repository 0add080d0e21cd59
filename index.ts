/** What the package exports. Every name here is a promise to later releases, so there are few. */
import type { BootOptions } from './api/boot-options.js';
import { BOOT_SHAPES, requireOptions } from './api/library/checks.js';
import { type Lab, labOf } from './api/library/lab.js';
import { bootInspectable } from './inspect/boot.js';

export type { BootOptions } from './api/boot-options.js';
export type { CommandResult, Lab } from './api/library/lab.js';
export type { Trace, TraceOptions } from './api/library/trace.js';
export type { Command, GuestProcess } from './api/process.js';
export type { Kernel, KernelSymbol, ProbeDefinition, Processor, Program, Provider } from './api/provider/interface.js';
export type {
  AggregationData,
  AggregationRow,
  ProbeInfo,
  RecordEvent,
  RecordItem,
  TracedValue,
  TraceEvent,
} from './dtrace/consumer/index.js';
export { CompileError } from './dtrace/lang/compiler.js';
export { GuestStopped } from './kernel/model/failure.js';
export type { CheckFailure, CheckResult, VerifyOptions, VerifyReport } from './verify/interface.js';
export { verify } from './verify/suite.js';

/** Boots a guest, as far as its `init`. */
export async function boot(options: BootOptions = {}): Promise<Lab> {
  requireOptions('boot()', options, BOOT_SHAPES);
  return labOf(await bootInspectable(options));
}
