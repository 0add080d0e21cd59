/** What the rest of dtlab uses of the consumer. */
import type { Options } from '../options.js';
import { FoldedFormatter } from './folded.js';
import type { Formatter } from './formatter.js';
import { JsonFormatter } from './json.js';
import { TextFormatter } from './text.js';

export { type ByteString, decodeText, encodeText } from './bytes.js';
export { Consumer } from './consumer.js';
export type * from './events.js';
export { diagnostic, type Formatter } from './formatter.js';
export { jsonValue } from './json.js';
export { listProbes, stabilityReport, unmatchedMessages, withheldMessages } from './listing.js';

/** `options` must be the consumer's own. */
export function createFormatter(format: 'text' | 'json' | 'folded', options: Options): Formatter {
  if (format === 'text') return new TextFormatter(options);
  return format === 'json' ? new JsonFormatter() : new FoldedFormatter();
}
