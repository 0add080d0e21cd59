/**
 * Loads the bundled core, and keeps V8's bytecode for it from one run to the next. Parsing and compiling it would take
 * a third of a short trace, and Node 20 can cache only a script, not a module. See scripts/build-bundle.js.
 *
 * The cache lies beside the core, and goes when that does. It is the source followed by the bytecode: V8 refuses bytecode
 * from another version of itself, but of the source it compares only the length.
 */
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';

// An `import` of node:fs reads each of its lazy exports, and so loads all of Node's streams.
const { readFileSync, renameSync, rmSync, writeFileSync }: typeof import('node:fs') = createRequire(import.meta.url)(
  'node:fs',
);

const CORE = new URL('core.cjs', import.meta.url);
const CACHE = fileURLToPath(new URL(`core-${process.arch}-${process.versions.v8}.cache`, import.meta.url));

let uncached: { readonly source: Buffer; readonly script: Script } | undefined;

/** The core is one function expression, which is given what a script lacks. */
export function loadCore(): unknown {
  const source = readFileSync(CORE);
  const cachedData = readCache(source);
  const script = new Script(source.toString('latin1'), { filename: fileURLToPath(CORE), cachedData });
  if (cachedData === undefined || script.cachedDataRejected) uncached = { source, script };

  const module = { exports: {} };
  script.runInThisContext()(module, createRequire(CORE), CORE.href, (name: string) => import(name));
  return module.exports;
}

function readCache(source: Buffer): Buffer | undefined {
  try {
    const cache = readFileSync(CACHE);
    return source.equals(cache.subarray(0, source.length)) ? cache.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

/** V8 compiles a function when it is first called, so this is best done after a trace. */
export function saveCompiledCode(): void {
  if (uncached === undefined) return;
  const partial = `${CACHE}.${process.pid}`;
  try {
    // This fails, before any work is done, where the package may not be written to. It then only starts more slowly.
    writeFileSync(partial, uncached.source);
  } catch {
    return;
  }
  try {
    writeFileSync(partial, uncached.script.createCachedData(), { flag: 'a' });
    renameSync(partial, CACHE);
  } catch {
    rmSync(partial, { force: true });
  }
}
