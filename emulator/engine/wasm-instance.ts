/** Makes instances of unicorn.js, given its factory. It needs nothing of Node, so a browser's worker uses it too. */
import { assembleBlockCounter } from './block-counter-wasm.js';
import { EngineError, type EngineLibrary } from './engine.js';
import { Unicorn } from './unicorn.js';
import { REQUIRED_EXPORTS, type UnicornModule, WasmBinding, type WasmMemory } from './wasm.js';

export type Factory = () => Promise<UnicornModule>;
type Instance = { readonly exports: Record<string, unknown> };
declare const WebAssembly: {
  instantiate(...args: unknown[]): Promise<Instance | { readonly instance: Instance }>;
  readonly Memory: new () => WasmMemory;
  readonly Module: new (bytes: Uint8Array) => object;
  readonly Instance: new (module: object, imports: object) => Instance;
};

/** `name` is what messages call the build. */
export function wasmLibrary(factory: Factory, name: string): EngineLibrary {
  return {
    name: 'wasm',
    // Each engine has an instance to itself, so that one heap's growth never kills another's views.
    create: async (architecture, memorySize) => {
      const { module, memory } = await oneAtATime(() => instantiate(factory, name));
      const countBlock = module.addFunction(linkBlockCounter(memory, module._uc_emu_stop), 'vijii');
      return new Unicorn(new WasmBinding(module, memory, memorySize, countBlock), architecture);
    },
  };
}

/** The block hook, as a function of WebAssembly's own that works on this memory. */
export function linkBlockCounter(memory: WasmMemory, stop: (engine: number) => unknown): () => void {
  const module = new WebAssembly.Module(assembleBlockCounter());
  return new WebAssembly.Instance(module, { engine: { memory, stop } }).exports.countBlock as () => void;
}

let lastInstantiation: Promise<unknown> = Promise.resolve();

function oneAtATime<Result>(action: () => Promise<Result>): Promise<Result> {
  const result = lastInstantiation.then(action);
  lastInstantiation = result.catch(() => undefined);
  return result;
}

/** Newer builds export no view of their heap, so this watches for the memory as the instance is made. */
async function instantiate(factory: Factory, path: string): Promise<{ module: UnicornModule; memory: WasmMemory }> {
  const memories: WasmMemory[] = [];
  const original = WebAssembly.instantiate;
  WebAssembly.instantiate = async (...args) => {
    const result = await original(...args);
    const { exports } = 'instance' in result ? result.instance : result;
    memories.push(...Object.values(exports).filter((value) => value instanceof WebAssembly.Memory));
    return result;
  };
  let module: UnicornModule;
  try {
    module = await factory();
  } catch (error) {
    throw new EngineError(`cannot start unicorn.js from ${path}: ${String(error).split('\n')[0]}`);
  } finally {
    WebAssembly.instantiate = original;
  }

  const missing = REQUIRED_EXPORTS.filter((name) => typeof module?.[name] !== 'function');
  if (missing.length > 0) throw new EngineError(`${path} cannot serve: it does not export ${missing.join(', ')}`);
  const memory = memories.find((candidate) => isHeapOf(module, candidate));
  if (memory === undefined) throw new EngineError(`${path} cannot serve: its memory cannot be reached`);
  return { module, memory };
}

/** Some other library may have made an instance in the meantime. */
function isHeapOf(module: UnicornModule, memory: WasmMemory): boolean {
  const mark = 0x64746c62;
  const pointer = module._malloc(4);
  module.setValue(pointer, mark, 'i32');
  return pointer + 4 <= memory.buffer.byteLength && new Int32Array(memory.buffer, pointer, 1)[0] === mark;
}
