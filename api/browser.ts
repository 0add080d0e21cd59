/** What a host that is not Node needs in order to supply the engine. */
export type { EngineLibrary } from '../emulator/engine/engine.js';
export { type Factory, wasmLibrary } from '../emulator/engine/wasm-instance.js';
