/** The `dtrace` provider, whose probes the runtime fires itself: BEGIN, END and ERROR. */
import type { Attributes, FrameworkProvider } from '../probe.js';

export const BEGIN_ID = 1;
export const END_ID = 2;
export const ERROR_ID = 3;

const STABLE: Attributes = ['Stable', 'Stable', 'Common'];
const PRIVATE: Attributes = ['Private', 'Private', 'Unknown'];

/** It must be the first to be asked for its probes, so that they get the ids above. */
export function ownProvider(): FrameworkProvider {
  let published = false;
  return {
    name: 'dtrace',
    attributes: { provider: STABLE, module: PRIVATE, function: PRIVATE, name: STABLE, arguments: STABLE },
    provide(_description, registry) {
      if (published) return;
      published = true;
      for (const name of ['BEGIN', 'END', 'ERROR']) {
        registry.publish({ provider: 'dtrace', module: '', function: '', name, site: undefined });
      }
    },
    // They are no part of the guest, so there is nothing to patch.
    enable() {},
    disable() {},
  };
}
