// Real guests for tests: through the library, or through the command as a user would run it.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { labOf } from '../../dist/api/library/lab.js';
import { bootInspectable } from '../../dist/inspect/boot.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const CLI = join(ROOT, 'dist/bundle/dtlab.js');

/** DTLAB_TEST_ARCH narrows a run to one guest, and DTLAB_TEST_ENGINE picks its engine. */
export const GUESTS = process.env.DTLAB_TEST_ARCH ? [process.env.DTLAB_TEST_ARCH] : ['x86_64', 'sparc64'];
const ENGINE = process.env.DTLAB_TEST_ENGINE;

/** CI sets it, and so adds the exhaustive tests. */
export const LONG_TESTS = Boolean(process.env.DTLAB_LONG_TESTS);

/** Boots a guest that is closed when the test ends. `lab.system` shows what lies beneath the library's face. */
export async function bootGuest(t, options) {
  const system = await bootInspectable({ engine: ENGINE, guestTimeout: 120, ...options });
  t.teardown(() => system.close());
  return Object.assign(labOf(system), { system });
}

/** One test for each guest. `body` gets the test and the architecture. `options` are tap's, or a function of the guest. */
export function eachGuest(t, name, ...rest) {
  const [options, body] = rest.length === 1 ? [{}, ...rest] : rest;
  for (const arch of GUESTS) {
    // tap writes to its options, and these may be shared.
    const own = { ...(typeof options === 'function' ? options(arch) : options) };
    t.test(`${arch}: ${name}`, own, async (t) => body(t, arch));
  }
}

/** Options for a test that only the long run has. */
export const LONG = { skip: !LONG_TESTS && 'set DTLAB_LONG_TESTS to run it' };

/** Like `eachGuest`, but `body` gets a guest that has just booted. */
export function onEachGuest(t, name, ...rest) {
  const body = rest.pop();
  eachGuest(t, name, ...rest, async (t, arch) => body(t, await bootGuest(t, { arch })));
}

/** Runs the command. `started` gets the child process. */
export function dtlab(args, { input = '', started, ...options } = {}) {
  const settings = { timeout: 120_000, killSignal: 'SIGKILL', maxBuffer: 2 ** 28, ...options };
  return new Promise((resolve) => {
    const child = execFile(process.execPath, [CLI, ...args], settings, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
    started?.(child);
  });
}

/** A folder that is removed when the test ends. */
export function scratchFolder(t) {
  const folder = mkdtempSync(join(tmpdir(), 'dtlab-test-'));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** An aggregation with one key, as an object of numbers. */
export function countsOf(aggregation) {
  return Object.fromEntries(
    aggregation.rows.map(({ keys, value }) => [keys.map((key) => key.value).join(' '), Number(value)]),
  );
}

/** Runs a script to its end, and returns its events and its aggregations by name. */
export async function traceAll(lab, script, options) {
  const trace = await lab.trace(script, options);
  const events = await trace.collect();
  const aggregations = Object.fromEntries(trace.aggregations().map((each) => [each.name, each]));
  const records = events.filter(({ type }) => type === 'record');
  const values = records.flatMap(({ items }) => items.map((item) => item.value ?? item.text));
  return { trace, events, records, values, aggregations, errors: events.filter(({ type }) => type === 'error') };
}
