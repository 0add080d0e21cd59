// Bundles the classroom's page and the static site's worker into dist/page/, with the licences of their libraries.
import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';
import { findGenerated } from './build-bundle.js';
import { licences } from './licences.js';

const CAPSTONE = '@alexaltea/capstone-js';

export async function buildPage(root, dist) {
  const source = join(root, 'classroom/page');
  const shared = {
    absWorkingDir: root,
    outdir: dist('page'),
    bundle: true,
    minify: true,
    target: 'es2022',
    legalComments: 'none',
    banner: { js: '/* This holds libraries under their own licences: see licences.txt. */' },
    metafile: true,
    logLevel: 'warning',
  };
  const worker = await build({
    ...shared,
    entryPoints: [{ in: join(root, 'classroom/site/worker/main.ts'), out: 'worker' }],
    // So the core finds the package's files where classroom/site/write.ts has put them.
    define: { 'import.meta.url': '"file:///package/dist/bundle/core.js"', 'process.arch': '"wasm"' },
    plugins: [
      { name: 'generated', setup: (plugin) => findGenerated(plugin, dist) },
      { name: 'no-node', setup: (plugin) => doWithoutNode(plugin, join(root, 'classroom/site/worker')) },
    ],
  });
  writeFileSync(dist('page/worker-licences.txt'), licences(root, Object.keys(worker.metafile.inputs)));

  const stampFile = dist('page.stamp');
  const others = ['package-lock.json', 'scripts/build-page.js', 'classroom/protocol.ts'].map((file) =>
    join(root, file),
  );
  const stamp = digest([...filesIn(source), ...others]);
  if (existsSync(dist('page/page.js')) && existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) return;
  const entries = [
    ['main.ts', 'page'],
    ['styles/index.css', 'page'],
    ['share-landing.ts', 'share'],
    ['offline.ts', 'offline'],
  ];
  const entryPoints = entries.map(([file, out]) => ({ in: join(source, file), out }));
  const { metafile } = await build({ ...shared, entryPoints, format: 'esm' });
  for (const file of ['index.html', 'share.html']) copyFileSync(join(source, file), dist(`page/${file}`));
  writeFileSync(dist('page/licences.txt'), licences(root, Object.keys(metafile.inputs)));
  writeFileSync(stampFile, stamp);
}

/**
 * The core is bundled as it is, with stand-ins from `folder` for the engine's finder and for Node's modules. Those are
 * bound when they are called, so the core may import from Node whatever a student's machine never uses.
 */
function doWithoutNode(plugin, folder) {
  plugin.onResolve({ filter: /\/engine\/open\.js$/ }, () => ({ path: join(folder, 'engine.ts') }));
  plugin.onResolve({ filter: /\/images\/build\.js$/ }, () => ({ external: true }));
  plugin.onResolve({ filter: /^[^./]/ }, ({ path, importer }) => {
    if (path === CAPSTONE && !importer.startsWith(folder)) return { path: join(folder, 'capstone.ts') };
    if (path === CAPSTONE) return { path: createRequire(import.meta.url).resolve(path) };
    return isBuiltin(path) ? { path: path.replace('node:', ''), namespace: 'node' } : undefined;
  });
  plugin.onLoad({ filter: /./, namespace: 'node' }, ({ path }) => ({
    contents: `module.exports = require('./node.ts').MODULES['${path}'] ?? {};`,
    resolveDir: folder,
  }));
}

function filesIn(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesIn(join(folder, entry.name)) : join(folder, entry.name),
  );
}

function digest(files) {
  const hash = createHash('sha256');
  for (const file of files.filter(existsSync).sort()) hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}
