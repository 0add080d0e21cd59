/** What the command and the classroom use beyond the package's exports. It may change in any release. */

export { foldStack } from '../dtrace/consumer/folded.js';
export { type AggregationData, type ByteString, encodeText, type TracedValue } from '../dtrace/consumer/index.js';
export { formatProbeName } from '../dtrace/glob.js';
export type { CompileError } from '../dtrace/lang/compiler.js';
export { readSize } from '../dtrace/option-syntax.js';
export { SAFEGUARDS, type Safeguard } from '../dtrace/safeguards.js';
export { setUpEngine } from '../emulator/engine/open.js';
export { ARCHITECTURE_NAMES } from '../images/architecture.js';
export type { Chapter, CpuState, Line, Listing, Step, Story } from '../inspect/explain/story.js';
export { GuestStopped } from '../kernel/model/failure.js';
export { type Agent, AgentGone, Spawn } from './agent.js';
export { type BootOptions, completeBootOptions } from './boot-options.js';
export {
  type LongOptions,
  parseTraceArguments,
  splitCommand,
  type TraceArguments,
  UsageError,
} from './command/arguments.js';
export { DtraceCommand, type Presenter, Status } from './command/dtrace.js';
export { guestSurroundings, type Output, type Surroundings } from './command/surroundings.js';
export { DTRACE_USAGE, DTRACE_VERSION } from './command/usage.js';
export { inContext, isExpected, RequestError } from './errors.js';
export { makeImage, showImage } from './images.js';
export { labOf } from './lab.js';
export { ERROR_TEXTS } from './linux.js';
export { startProcess } from './process.js';
export { System } from './system.js';
