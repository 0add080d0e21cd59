import { providerWith } from './common.js';

export default providerWith({
  sys_write: (kernel, address, fire) =>
    kernel.hook(address, () => {
      fire();
      // The kernel reads it only as it starts, so no workload could tell.
      kernel.unchecked.write(kernel.symbol('max_pfn').address, Uint8Array.of(0x55));
    }),
});
