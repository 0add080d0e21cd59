// The D compiler on a guest with no CPU, whose kernel has a few types and symbols, and whose probes have arguments.
import { CompileError, Compiler } from '../../dist/dtrace/lang/compiler.js';
import { Options } from '../../dist/dtrace/options.js';
import { FakeGuest, KERNEL } from './fake-guest.js';

const TYPES = {
  types: [
    { kind: 'void' },
    { kind: 'integer', name: 'int', size: 4, signed: true },
    { kind: 'struct', name: 'thread', size: 4, members: [{ name: 'ticks', type: 1, bitOffset: 0 }] },
    { kind: 'typedef', name: 'tick_t', to: 1 },
    { kind: 'enum', name: 'abi_constant', size: 4, values: { ENOENT: 2, SIGINT: 2, O_CREAT: 64 } },
    { kind: 'function', returns: 0, parameters: [], variadic: false },
  ],
  symbols: { uptime: 3, reboot: 5 },
};

const PROBES = [
  { function: 'alpha', name: 'entry', arguments: () => [{ native: 'int' }, { native: 'char *' }] },
  { function: 'beta', name: 'entry', arguments: () => [{ native: 'int' }, { native: 'long' }] },
  {
    function: 'gamma',
    name: 'entry',
    arguments: () => [{ native: 'nothing_t' }, { native: 'int', translated: 'struct thread *' }],
  },
  { function: 'delta', name: 'entry', arguments: () => [{ native: 'short', from: 1 }] },
];

/** `options` are set as -x would set them. The rest are the compiler's own settings. */
export function fakeCompiler({ options: given = {}, byteOrder, cpus, sabotage, ...settings } = {}) {
  const guest = new FakeGuest({ types: TYPES, probes: PROBES, byteOrder, cpus, sabotage });
  guest.kernelSymbols = ['uptime', 'reboot', 'untyped'].map((name, at) => ({
    module: 'kernel',
    name,
    address: KERNEL + 8 * at,
    size: 8,
  }));
  const options = new Options();
  for (const [name, value] of Object.entries(given)) options.set(name, value);
  return { guest, options, compiler: new Compiler({ target: guest, probes: guest.framework, options, ...settings }) };
}

export function compile(text, { kind = 'script', ...settings } = {}) {
  const { compiler } = fakeCompiler(settings);
  const program = compiler.compile({ kind, name: 'test.d', text });
  compiler.finish();
  return program;
}

/** The CompileError that a script gives, if it gives one. */
export function errorOf(text, settings) {
  try {
    compile(text, settings);
    return undefined;
  } catch (error) {
    if (error instanceof CompileError) return error;
    throw error;
  }
}

/** Runs BEGIN and then `fire`. Gives each recorded integer as a BigInt, each string as text, and a fault as "fault". */
export function run(text, { fire, ...settings } = {}) {
  const { guest, options, compiler } = fakeCompiler(settings);
  const program = compiler.compile({ kind: 'script', name: 'test.d', text });
  const state = guest.framework.open({
    strsize: options.strsize,
    bufsize: 1 << 18,
    aggsize: 1 << 12,
    dynvarsize: 1 << 16,
  });
  state.enable(program);
  state.go(guest.firing());
  fire?.(guest);
  const valueOfDatum = (datum) => datum.value ?? Buffer.from(datum.bytes).toString();
  return [...state.switchBuffer(0)].flatMap((record) =>
    record.values ? record.values.flat().map(valueOfDatum) : ['fault'],
  );
}
