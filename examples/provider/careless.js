// A provider with a bug that no trace would show, for lessons/18-your-provider.md. Let verify find it:
//
//   dtlab verify --load-provider careless.js --provider careless --bail

/** @type {import('dtlab').Provider} */
export default {
  name: 'careless',

  *probes(kernel) {
    const { address } = kernel.symbol('sys_write');
    yield {
      function: 'sys_write',
      name: 'start',
      enable(fire) {
        let enabled = true;
        kernel.hook(address, (cpu) => enabled && fire(cpu.argument(2)));
        return () => {
          enabled = false;
        };
      },
    };
  },
};
