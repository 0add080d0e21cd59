// A provider for programs: it fires whenever a process allocates or frees memory, in its own code or in a library's.
//
//   dtlab trace --load-provider examples/provider/heap.js -c 'ls /' -n 'heap$target:::allocate { @ = quantize(args[0]); }'

const PROBES = [
  { function: 'malloc', name: 'allocate', types: ['size_t'] },
  { function: 'free', name: 'release', types: ['void *'] },
];

/** @type {import('dtlab').Provider} */
export default {
  name: 'heap',

  *programProbes(program) {
    for (const probe of PROBES) {
      const address = program.symbol(probe.function)?.address;
      if (address === undefined) continue;
      yield {
        ...probe,
        withheld: program.whyUnsafe(address),
        enable: (fire) => program.hook(address, (cpu) => fire(cpu.argument(0))),
      };
    }
  },
};
