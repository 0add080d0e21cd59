/** Finds an engine on this host, and sets one up if there is none. */
import { existsSync } from 'node:fs';
import { EngineError, type EngineLibrary, type EngineName } from './engine.js';
import { loadNative, type NativeLibrary, SWITCHES_JIT } from './native.js';
import {
  cacheFolder,
  compileHook,
  hookPath,
  installLibrary,
  libraryName,
  libraryPath,
  UNICORN_VERSION,
} from './setup.js';
import { findWasm, loadWasm, WASM_PACKAGE } from './wasm-loader.js';

/** Takes a line of text, without its newline. */
export type Notice = (message: string) => void;

const toStderr: Notice = (message) => process.stderr.write(`dtlab: ${message}\n`);

const HOW_TO_GET_NATIVE =
  'Install pip (Debian and Ubuntu: python3-pip) and run "dtlab setup", or install Unicorn 2.1.4 for the whole system.';
const NEEDS_COMPILER = 'on Apple Silicon the native engine needs a C compiler (xcode-select --install)';
const HOW_TO_GET_WASM = `Install ${WASM_PACKAGE} 2.1.4, or set DTLAB_UNICORN_JS to the path of a build of it.`;

/**
 * Opens the engine of that name, or else the fastest one present. If that takes native Unicorn and the cache lacks it,
 * it is fetched after a notice, unless DTLAB_NO_SETUP is set. Throws an EngineError that says what to install.
 */
export async function openEngine(name?: EngineName, notice: Notice = toStderr): Promise<EngineLibrary> {
  const wasm = name === 'native' ? undefined : findWasm();
  if (name === 'wasm') {
    if (wasm === undefined) throw new EngineError(`unicorn.js is not installed. ${HOW_TO_GET_WASM}`);
    return loadWasm(wasm);
  }

  const maySetUp = !process.env.DTLAB_NO_SETUP;
  const problems: string[] = [];
  const isFirstRun = !existsSync(libraryPath()) && wasm === undefined;
  if (isFirstRun) {
    if (maySetUp) notice(`getting Unicorn ${UNICORN_VERSION} into ${cacheFolder()}; this happens once`);
    problems.push(maySetUp ? (problemOf(installLibrary) ?? '') : 'DTLAB_NO_SETUP forbids getting one');
  }
  const native = findNative(problems);
  if (native !== undefined) {
    // Where it would bring no more than the report of a crash, a missing compiler is not looked for at every start.
    if (maySetUp && (isFirstRun || !native.library.countsInline) && !existsSync(hookPath())) problemOf(compileHook);
    const library = (existsSync(hookPath()) && withHook(native.path)) || (SWITCHES_JIT ? undefined : native.library);
    if (library !== undefined) return library;
    problems.push(NEEDS_COMPILER);
  }
  if (wasm !== undefined) return loadWasm(wasm);
  throw new EngineError(`no CPU engine: ${problems.filter(Boolean).join('; ')}.\n${HOW_TO_GET_NATIVE}`);
}

/** One line of what `dtlab setup` prints. */
export interface EnginePart {
  readonly name: 'native engine' | 'compiled clock' | 'wasm engine';
  readonly present: boolean;
  /** What and where it is, or why it is missing and how to get it. */
  readonly detail: string;
}

/** What is there and what is missing. It changes nothing. */
export function engineStatus(): EnginePart[] {
  return describe([], undefined);
}

/** Gets whatever the cache lacks or cannot load, as far as it can, and reports as `engineStatus` does. */
export function setUpEngine(notice: Notice = toStderr): EnginePart[] {
  const problems: string[] = [];
  if (problemOf(() => loadNative(libraryPath())) !== undefined) {
    notice(`getting Unicorn ${UNICORN_VERSION} into ${cacheFolder()}`);
    problems.push(problemOf(installLibrary) ?? '');
  }
  const native = findNative([]);
  const compiled = native === undefined || withHook(native.path) !== undefined;
  return describe(problems.filter(Boolean), compiled ? undefined : problemOf(compileHook));
}

function describe(problems: string[], hookProblem: string | undefined): EnginePart[] {
  const native = findNative(problems);
  const inline = native?.library.countsInline === true;
  const compiled = inline || (native !== undefined && withHook(native.path) !== undefined);
  const wasm = findWasm();
  const wasmPresent = wasm !== undefined && existsSync(wasm);
  return [
    {
      name: 'native engine',
      present: native !== undefined,
      detail: native
        ? `Unicorn ${native.library.version}, ${native.path}`
        : `${problems.join('; ') || 'not set up'}. ${HOW_TO_GET_NATIVE}`,
    },
    {
      name: 'compiled clock',
      present: compiled,
      detail: compiled
        ? inline
          ? 'within the code that the engine translates, which needs no C compiler'
          : hookPath()
        : `${hookProblem ?? 'not compiled'}, so the native engine ${SWITCHES_JIT ? 'cannot run' : 'is many times slower'}. ` +
          'Install a C compiler and run "dtlab setup".',
    },
    {
      name: 'wasm engine',
      present: wasmPresent,
      detail: wasmPresent ? wasm : `${wasm === undefined ? 'optional' : `${wasm} does not exist`}. ${HOW_TO_GET_WASM}`,
    },
  ];
}

/** The cache's library, or else the system's. Adds to `problems` why one that exists cannot serve. */
function findNative(problems: string[]): { path: string; library: NativeLibrary } | undefined {
  // macOS does not search Homebrew's folders by itself.
  const folders = process.platform === 'darwin' ? ['', '/opt/homebrew/lib/', '/usr/local/lib/'] : [''];
  for (const path of [libraryPath(), ...folders.map((folder) => folder + libraryName())]) {
    try {
      return { path, library: loadNative(path) };
    } catch (error) {
      if (!(error instanceof EngineError)) throw error;
      const absent = error.cause !== undefined && !existsSync(path);
      if (!absent) problems.push(error.message);
    }
  }
  return undefined;
}

function withHook(path: string): NativeLibrary | undefined {
  let library: NativeLibrary | undefined;
  problemOf(() => {
    library = loadNative(path, hookPath());
  });
  return library;
}

function problemOf(action: () => void): string | undefined {
  try {
    action();
    return undefined;
  } catch (error) {
    if (error instanceof EngineError) return error.message;
    throw error;
  }
}
