// Runs the test files that are named, or all of them, one to a core, and prints their results as one TAP stream.
//
// tap's own runner puts a module loader into every Node process below it, so that each `dtlab` which a test starts takes
// twice as long, and is not quite the one that users run.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, relative } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import t from 'tap';

/** For one file. */
const PATIENCE_SECONDS = 1200;

function filesOf(path) {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true }).filter((name) => name.endsWith('.test.js'));
  return names.map((name) => relative('.', join(path, name)));
}

async function run(file) {
  const started = Date.now();
  const child = spawn(process.execPath, [file], {
    env: { ...process.env, TAP_TIMEOUT: String(PATIENCE_SECONDS) },
    stdio: ['ignore', 'pipe', 'inherit'],
    // A test that is stuck inside the engine never notices its own time limit.
    timeout: 1000 * (PATIENCE_SECONDS + 30),
    killSignal: 'SIGKILL',
  });
  const [output, [status, signal]] = await Promise.all([child.stdout.toArray(), once(child, 'exit')]);
  const seconds = ((Date.now() - started) / 1000).toFixed(1);
  await t.stdin(`${file} (${seconds} s)`, { tapStream: Readable.from(output) });
  if (status !== 0) t.fail(`${file} ended with ${signal ?? `status ${status}`}`, { diagnostic: false });
  else if (output.length === 0) t.fail(`${file} has no tests`, { diagnostic: false });
}

const paths = process.argv.length > 2 ? process.argv.slice(2) : [fileURLToPath(new URL('.', import.meta.url))];
// Backwards, since the safety suite's are the longest, and would otherwise leave the other cores idle at the end.
const waiting = paths.flatMap(filesOf).sort().reverse();
if (waiting.length === 0) t.fail(`there is no test file in ${paths.join(' or ')}`);

t.setTimeout(0);
await Promise.all(
  Array.from({ length: availableParallelism() }, async () => {
    while (waiting.length > 0) await run(waiting.shift());
  }),
);
