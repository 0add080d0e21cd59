/** What a front end needs in order to show a trace's results in its own way. */
export { byteString, bytesOf } from '../dtrace/consumer/bytes.js';
export { foldStack } from '../dtrace/consumer/folded.js';
export {
  type AggregationData,
  type ByteString,
  encodeText,
  type RecordItem,
  type TracedValue,
  type TraceEvent,
} from '../dtrace/consumer/index.js';
export { formatProbeName } from '../dtrace/glob.js';
export type { CompileError } from '../dtrace/lang/compiler.js';
