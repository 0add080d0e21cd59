// npm run bench [-- WORD...]: measures the figures of docs/performance.md. Each word picks a measure, a guest or an engine.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { cpus, loadavg } from 'node:os';
import { dirname, join, relative } from 'node:path';
import { engineStatus, openEngine } from '../../dist/emulator/engine/open.js';
import { cacheFolder, libraryPath } from '../../dist/emulator/engine/setup.js';
import { ARCHITECTURES, compilerFor, lacks } from '../support/compile.js';
import { HOST, scratchFolder } from './support/programs.js';

const MEASURES = [
  'linux',
  'compute',
  'firing',
  'cliffs',
  'cpus',
  'startup',
  'enabling',
  'memory',
  'throughput',
  'backwards',
  'site',
];

/** `scale` shortens the work for a slow engine. */
const ENGINES = {
  native: { engine: 'native', needs: 'compiled clock', scale: 1 },
  'native-no-cc': { engine: 'native', needs: 'native engine', scale: 1, environment: withoutCompiler },
  'native-js': { engine: 'native', needs: 'native engine', scale: 0.03, environment: withoutTranslator },
  wasm: { engine: 'wasm', needs: 'wasm engine', scale: 0.03 },
};

/** A cache that has the engine, and nothing that was compiled. */
function withoutCompiler() {
  const cache = scratchFolder();
  const link = join(cache, relative(cacheFolder(), libraryPath()));
  mkdirSync(dirname(link), { recursive: true });
  if (existsSync(libraryPath())) symlinkSync(libraryPath(), link);
  return { DTLAB_CACHE: cache, DTLAB_NO_SETUP: '1' };
}

/** The slowest case: as well as that, a library that hides its translator. */
function withoutTranslator() {
  return { ...withoutCompiler(), DTLAB_NO_INLINE_CLOCK: '1' };
}

async function take(measure, setting, environment) {
  const skipped = lacks(...new Set([compilerFor(HOST), compilerFor(setting.arch)]));
  if (skipped) return [{ measure, skipped }];
  // Node would read those certificates at each start, which flatters any ratio to `node -e 0`.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, ...environment };
  const child = fork(new URL('support/one-measure.js', import.meta.url), [measure, JSON.stringify(setting)], { env });
  let rows;
  child.on('message', (message) => {
    rows = message;
  });
  await once(child, 'close');
  if (rows === undefined) process.exitCode = 1;
  return rows ?? [{ measure, figure: 'failed' }];
}

async function printTable(name, measures, guests) {
  const { engine, needs, scale, environment } = ENGINES[name];
  const part = engineStatus().find((each) => each.name === needs);
  console.log(`\n### ${name}\n`);
  if (!part.present) return console.log(`Skipped: the ${needs} is missing (${part.detail})`);

  const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);
  const heading = ['measure', 'guest', 'dtlab', 'beside', 'ratio'];
  printRow(heading);
  printRow(heading.map(() => '---'));
  for (const measure of measures) {
    for (const arch of guests) {
      for (const row of await take(measure, { arch, engine, scale }, environment?.())) {
        const peer = row.skipped ? `skipped: ${row.skipped}` : row.peer;
        printRow([row.measure, arch, row.figure, peer, row.ratio]);
      }
    }
  }
}

const words = process.argv.slice(2);
const choices = [MEASURES, ARCHITECTURES, Object.keys(ENGINES)];
const unknown = words.find((word) => !choices.flat().includes(word));
if (unknown !== undefined) {
  console.error(`bench: unknown word '${unknown}': choose from ${choices.flat().join(', ')}`);
  process.exit(2);
}
const [measures, guests, engines] = choices.map((names) => {
  const picked = names.filter((name) => words.includes(name));
  return picked.length > 0 ? picked : names;
});

// On a first run, this sets the engine up.
await openEngine();
const load = () => loadavg()[0].toFixed(1);
console.log(`${cpus().length} CPUs, ${cpus()[0].model}; Node ${process.versions.node}; load average ${load()}`);
for (const engine of engines) await printTable(engine, measures, guests);
console.log(`\nLoad average at the end: ${load()}`);
