/** Getting an engine onto this host, without booting anything. */
export { setUpEngine } from '../emulator/engine/open.js';
export { findWasm, WASM_PACKAGE } from '../emulator/engine/wasm-loader.js';
