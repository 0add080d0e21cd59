// Builds dist/: generates the D parser, compiles the TypeScript, and bundles the result for the package's users.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { buildBundle } from './build-bundle.js';
import { buildD } from './build-d.js';
import { buildPage } from './build-page.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const require = createRequire(import.meta.url);
const dist = (path) => join(root, 'dist', path);

function compileTypeScript() {
  const compiler = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  const { status } = spawnSync(process.execPath, [compiler], { cwd: root, stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

mkdirSync(dist(''), { recursive: true });
buildD(root);
compileTypeScript();
await buildBundle(dist, {
  dtlab: dist('cli/main.js'),
  index: dist('index.js'),
  // Not exported. The benchmarks reach the bundled core through it.
  internal: join(root, 'scripts/bench-entry.js'),
  'machine-process': dist('classroom/server/machine-process.js'),
});
await buildPage(root, dist);
// The engine's set-up looks for its C sources beside its own code.
for (const folder of ['emulator/engine', 'bundle']) {
  for (const name of ['block-counter.c', 'guards.c']) {
    copyFileSync(join(root, 'emulator/engine', name), dist(`${folder}/${name}`));
  }
}
