// C++ and Rust names as their authors wrote them. The work is done by the Firefox Profiler's WebAssembly module, which
// is loaded when the first such name is met. Its own JavaScript needs a bundler, so the few calls are made here.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';

interface Demangler {
  readonly memory: { readonly buffer: ArrayBuffer };
  __wbindgen_malloc(size: number, alignment: number): number;
  __wbindgen_free(address: number, size: number, alignment: number): void;
  /** Frees its argument. */
  demangle_any(address: number, length: number): [address: number, length: number];
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Demangler };
};

/** The Itanium ABI, which Rust's older scheme also follows, and Rust's v0. */
const MANGLED = /^_(Z|R[CNMXYI])/;

let loaded: Demangler | undefined;
const known = new Map<string, string>();

function load(): Demangler {
  const bytes = readFileSync(createRequire(import.meta.url).resolve('gecko-profiler-demangle/index_bg.wasm'));
  const imports = { './index_bg.js': { __wbindgen_init_externref_table() {} } };
  return new WebAssembly.Instance(new WebAssembly.Module(bytes), imports).exports;
}

function translate(name: string): string {
  loaded ??= load();
  const input = new TextEncoder().encode(name);
  try {
    const from = loaded.__wbindgen_malloc(input.length, 1);
    new Uint8Array(loaded.memory.buffer).set(input, from);
    const [to, length] = loaded.demangle_any(from, input.length);
    const text = new TextDecoder().decode(new Uint8Array(loaded.memory.buffer, to, length));
    loaded.__wbindgen_free(to, length, 1);
    // It gives up by dropping the underscore.
    return text === name.slice(1) ? name : text;
  } catch {
    // A name that is nested too deeply overflows the module's stack, and leaves it in no state to go on.
    loaded = undefined;
    return name;
  }
}

/** The module takes a plain function's ABI tag for a parameter, and writes `A::B&` as `A&::B`. */
function mend(text: string): string {
  return text
    .replace(/\((\[abi:\w+\]), (?:void(?=\)))?/, '$1(')
    .replace(/((?: const|[&*])+)((?:::\w+)+)(?![\w<])/g, '$2$1');
}

/** Any other name comes back as it is. */
export function demangle(name: string): string {
  if (!MANGLED.test(name)) return name;
  const written = known.get(name) ?? mend(translate(name));
  known.set(name, written);
  return written;
}
