/** What the package exports. Every name here is a promise to later releases, so there are few. */

export type { BootOptions } from './api/boot-options.js';
export { boot, type CommandResult, type Lab } from './api/lab.js';
export type { Command, GuestProcess } from './api/process.js';
export type { Kernel, KernelSymbol, ProbeDefinition, Processor, Provider } from './api/provider/interface.js';
export type { Trace, TraceOptions } from './api/trace.js';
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
export { type CheckFailure, type CheckResult, type VerifyOptions, type VerifyReport, verify } from './verify/index.js';
