// The engines that tests run against. One that is absent is reported as skipped, never as passed.

import { existsSync } from 'node:fs';
import { loadNative } from '../../dist/emulator/engine/native.js';
import { openEngine } from '../../dist/emulator/engine/open.js';
import { compileHook, hookPath, libraryName, libraryPath } from '../../dist/emulator/engine/setup.js';
import { findWasm } from '../../dist/emulator/engine/wasm-loader.js';

const native = await openEngine('native');
const path = existsSync(libraryPath()) ? libraryPath() : libraryName();

function withCompiledClock() {
  const name = 'native with the clock in C';
  try {
    if (!existsSync(hookPath())) compileHook();
  } catch (error) {
    return { name, skip: error.message };
  }
  return { name, library: loadNative(path, hookPath(), false), skip: false };
}

/** `skip` is false, or the reason. */
export const ENGINES = [
  { name: 'native', library: native, skip: false },
  {
    name: 'native with the JavaScript clock',
    library: loadNative(path, undefined, false),
    skip: false,
  },
  withCompiledClock(),
  findWasm() === undefined
    ? { name: 'wasm', skip: 'unicorn.js is not installed and DTLAB_UNICORN_JS is not set' }
    : { name: 'wasm', library: await openEngine('wasm'), skip: false },
];

/** Runs `body(t, library)` as a subtest for each engine. */
export function onEachEngine(t, name, body) {
  t.test(name, async (t) => {
    for (const { name, library, skip } of ENGINES) await t.test(name, { skip }, (t) => body(t, library));
  });
}
