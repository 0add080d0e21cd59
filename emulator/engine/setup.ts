/**
 * Fills the user's cache folder with native Unicorn and the compiled block hook.
 *
 * Each is a single file, made in a private folder and then renamed into place. So whatever is in place is whole,
 * however many first runs race and wherever one is interrupted.
 */
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { homedir } from 'node:os';
import { basename, dirname, join, posix, resolve, win32 } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EngineError } from './engine.js';

export const UNICORN_VERSION = '2.1.4';

/** Of Unicorn's own wheels. pip picks the one for this host, and refuses any other file. */
const WHEEL_SHA256 = {
  'macOS, x86-64': '2a6f738fab5fabffa56af1e7bbf16ea1e91466c342f8dc64f125bd70f36c6b80',
  'macOS, arm64': 'd6c93e0f60328d8f4a1792af3f834137a28050fcc2305f2ec01efe8558a9844e',
  'Linux with glibc, x86-64': '9d6e6dea140560de4ebd8446661f7ef84a357d428c14a3ef09dacd306ec8c239',
  'Linux with glibc, arm64': 'bd1fb0c9af5f57e356d8a96928b4fe045b2e18f308ef23b481d5f970008aa722',
  'Linux with musl, x86-64': 'd348a90ee90219d141cb115ef8ed7e3fd1af42afaee105f7580761d775b25e32',
  'Linux with musl, arm64': '01d744ba01c5cc68f1d7afe3d183f1868720fd440ec4eaedc4d1d5d9bf54b84c',
  'Windows, x86-64': 'd7107500c64ce5c168fbff6bef9485b5db1350050036f4cea568650cf8bdbdf5',
};

const PIP_COMMANDS = [['python3', '-m', 'pip'], ['python', '-m', 'pip'], ['py', '-m', 'pip'], ['pip3'], ['pip']];
const COMPILERS = ['cc', 'gcc', 'clang'];
const HOOK_SOURCES = ['block-counter.c', 'guards.c'].map((name) => fileURLToPath(new URL(name, import.meta.url)));

const WORK_PREFIX = 'incomplete-';
/** A work folder this old belongs to a run that was interrupted. */
const ABANDONED_MILLISECONDS = 60 * 60 * 1000;

export function cacheFolder(platform = process.platform, env = process.env, home = homedir()): string {
  if (env.DTLAB_CACHE) return resolve(env.DTLAB_CACHE);
  if (platform === 'darwin') return posix.join(home, 'Library', 'Caches', 'dtlab');
  if (platform === 'win32') return win32.join(env.LOCALAPPDATA || win32.join(home, 'AppData', 'Local'), 'dtlab');
  return posix.join(env.XDG_CACHE_HOME || posix.join(home, '.cache'), 'dtlab');
}

/** In the wheel and on the system alike. */
export function libraryName(platform = process.platform): string {
  if (platform === 'darwin') return 'libunicorn.2.dylib';
  return platform === 'win32' ? 'unicorn.dll' : 'libunicorn.so.2';
}

/** Hosts of different kinds may share a home folder. */
function hostFolder(): string {
  return join(cacheFolder(), `${process.platform}-${process.arch}`);
}

export function libraryPath(): string {
  return join(hostFolder(), `unicorn-${UNICORN_VERSION}`, libraryName());
}

/** Named after its sources, so that each release of dtlab finds its own. */
export function hookPath(): string {
  hookHash ??= (HOOK_SOURCES.reduce((hash, path) => readFileSync(path).reduce(fnv1a, hash), 0x811c9dc5) >>> 0).toString(
    16,
  );
  return join(hostFolder(), `block-counter-${hookHash}.${process.platform === 'win32' ? 'dll' : 'so'}`);
}

let hookHash: string | undefined;

/** Every command needs that hash, and node:crypto is slow to load. */
function fnv1a(hash: number, byte: number): number {
  return Math.imul(hash ^ byte, 0x01000193);
}

/** So is node:child_process, which only a first run needs. */
function run(
  command: string,
  args: readonly string[],
  stdout: 'pipe' | number = 'pipe',
): { status: number | null; stderr: string; error?: Error } {
  const { spawnSync }: typeof import('node:child_process') = createRequire(import.meta.url)('node:child_process');
  return spawnSync(command, args, { encoding: 'utf8', stdio: ['pipe', stdout, 'pipe'] });
}

/** Throws an EngineError that says why if it cannot. */
export function installLibrary(): void {
  const pip = PIP_COMMANDS.find(([command, ...args]) => run(command, [...args, '--version']).status === 0);
  if (pip === undefined) throw new EngineError('pip is not installed');

  makeInCache(libraryPath(), (folder) => {
    const requirements = join(folder, 'requirements.txt');
    const hashes = Object.values(WHEEL_SHA256).map((hash) => `--hash=sha256:${hash}`);
    writeFileSync(requirements, `unicorn==${UNICORN_VERSION} ${hashes.join(' ')}\n`);
    const target = join(folder, 'wheel');
    const options = ['--require-hashes', '--only-binary=:all:', '--no-deps', '--no-compile', '--no-user', '--no-input'];
    const args = [...pip.slice(1), 'install', ...options, '--target', target, '--requirement', requirements];
    // On a terminal, pip shows how the download is going.
    const { status, stderr } = run(pip[0], args, process.stderr.isTTY ? process.stderr.fd : 'pipe');
    if (status !== 0) throw new EngineError(`pip failed: ${firstError(stderr)}`);
    return join(target, 'unicorn', 'lib', libraryName());
  });
}

/** Throws an EngineError that says why if it cannot. */
export function compileHook(): void {
  makeInCache(hookPath(), (folder) => {
    const output = join(folder, basename(hookPath()));
    let problem = 'there is no C compiler';
    for (const compiler of process.env.CC ? [process.env.CC, ...COMPILERS] : COMPILERS) {
      const args = ['-O2', '-shared', '-fPIC', '-o', output, ...HOOK_SOURCES];
      const { status, stderr, error } = run(compiler, args);
      if (status === 0) return output;
      if (error === undefined) problem = `${compiler} failed: ${firstError(stderr)}`;
    }
    throw new EngineError(problem);
  });
}

/** `make` works in the folder that it is given, and returns the file that it made there. */
function makeInCache(path: string, make: (folder: string) => string): void {
  let folder: string | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true });
    removeAbandonedWork();
    folder = mkdtempSync(join(hostFolder(), WORK_PREFIX));
    const file = make(folder);
    try {
      renameSync(file, path);
    } catch (error) {
      // Windows will not replace a library that the winner of a race has already loaded.
      if (!existsSync(path)) throw error;
    }
  } catch (error) {
    if (error instanceof EngineError) throw error;
    throw new EngineError(`cannot write to ${cacheFolder()} (${(error as Error).message}); set DTLAB_CACHE`);
  } finally {
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
  }
}

function removeAbandonedWork(): void {
  for (const name of readdirSync(hostFolder())) {
    if (!name.startsWith(WORK_PREFIX)) continue;
    const path = join(hostFolder(), name);
    const changed = statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - changed > ABANDONED_MILLISECONDS) rmSync(path, { recursive: true, force: true });
  }
}

function firstError(stderr: string | null): string {
  const lines = (stderr ?? '').split('\n').filter((line) => line.trim() !== '');
  return (lines.find((line) => /error/i.test(line)) ?? lines.at(-1) ?? 'it gave no reason').trim();
}
