// What the benchmarks need of the bundled core, beyond the package's exports.
export { labOf } from '../dist/api/library/lab.js';
export { bootInspectable } from '../dist/inspect/boot.js';
