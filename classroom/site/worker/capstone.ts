/** Stands in for Capstone's own entry, which would fetch its WebAssembly. */
import capstone from '@alexaltea/capstone-js';
import { fs } from './node.js';

export default function load(): unknown {
  return (capstone as (options: object) => unknown)({ wasmBinary: fs.readFileSync('/capstone.wasm') });
}
