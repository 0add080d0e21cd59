/** Sets a consumer's tracing space aside. It is one zeroed allocation, so what is never used costs nothing. */
import { REGISTERS } from '../dif/encoding.js';
import { alignUp, GAP, type Region, type TracingSpace } from '../probe-context/space.js';
import type { RuntimeOptions } from '../runtime-options.js';
import type { Target } from '../target.js';
import { EnablingError } from './interface.js';
import { MAX_TRACING_SPACE, STATIC_SPACE } from './limits.js';

export function setSpaceAside(target: Target, options: RuntimeOptions): TracingSpace {
  let next = 0;
  const take = (size: number, gap = 0): Region => {
    const start = alignUp(next, 8) + gap;
    next = start + size;
    return { start, end: next };
  };
  const cpus = target.cpus.map(() => ({
    registers: take(8 * REGISTERS, GAP),
    principal: take(options.bufsize),
    speculations: Array.from({ length: options.nspec }, () => take(options.specsize)),
    scratch: take(options.scratchsize, GAP),
  }));
  const dynamic = take(options.dynvarsize, GAP);
  const statics = take(STATIC_SPACE, GAP);
  if (next > MAX_TRACING_SPACE) throw new EnablingError('size', 'Not enough space');

  // The padding ends any string that starts in the space, so that no loop over one needs a second bound.
  const memory = new ArrayBuffer(next + 8);
  return {
    cpus,
    dynamic,
    statics,
    end: next,
    bytes: new Uint8Array(memory),
    words: new Int32Array(memory),
    view: new DataView(memory),
    littleEndian: target.byteOrder === 'little',
  };
}
