/** Finds unicorn.js and loads it. This is the only part of the wasm engine that needs Node. */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { EngineError, type EngineLibrary } from './engine.js';
import { wasmLibrary } from './wasm-instance.js';

export const WASM_PACKAGE = '@alexaltea/unicorn-js';

const require = createRequire(import.meta.url);

/** The path that DTLAB_UNICORN_JS names, whether it exists or not, or else the installed package's. */
export function findWasm(): string | undefined {
  if (process.env.DTLAB_UNICORN_JS) return resolve(process.env.DTLAB_UNICORN_JS);
  try {
    return require.resolve(WASM_PACKAGE);
  } catch {
    return undefined;
  }
}

export function loadWasm(path: string): EngineLibrary {
  if (!existsSync(path)) throw new EngineError(`cannot load unicorn.js: ${path} does not exist`);
  let factory: unknown;
  try {
    factory = require(path);
  } catch (error) {
    throw new EngineError(`cannot load unicorn.js from ${path}: ${(error as Error).message.split('\n')[0]}`);
  }
  if (typeof factory !== 'function') throw new EngineError(`${path} is not a build of unicorn.js`);
  return wasmLibrary(() => withoutProcessHandlers(() => factory({})), path);
}

/** Older Emscripten takes over the process's uncaught errors, each time that its factory is called. */
function withoutProcessHandlers<Result>(action: () => Result): Result {
  const emitter: NodeJS.EventEmitter = process;
  const events = ['uncaughtException', 'unhandledRejection'];
  const before = new Set(events.flatMap((event) => emitter.listeners(event)));
  try {
    return action();
  } finally {
    for (const event of events) {
      for (const listener of emitter.listeners(event)) {
        if (!before.has(listener)) emitter.off(event, listener as () => void);
      }
    }
  }
}
