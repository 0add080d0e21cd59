/** Stands in for emulator/engine/open.ts. In a browser there is one engine, and it has come with the worker. */
import { type EngineLibrary, type Factory, wasmLibrary } from '../../../api/browser.js';
import { fs } from './node.js';

declare const unicorn: { readonly exports: (options: object) => ReturnType<Factory> };

export async function openEngine(): Promise<EngineLibrary> {
  // Some builds hold their WebAssembly, and some have it beside them.
  const options = () => (fs.existsSync('/unicorn.wasm') ? { wasmBinary: fs.readFileSync('/unicorn.wasm') } : {});
  return wasmLibrary(() => unicorn.exports(options()), "this site's unicorn.js");
}
