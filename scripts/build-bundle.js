// Bundles the package for its users, since Node takes longer to load hundreds of modules than a guest takes to boot.
//
//     dtlab.js, index.js, ...   the command and the library: ES modules, in which what lies below them is replaced by ...
//     core.cjs                  api/, verify/, inspect/ and all below them: one script, which cli/code-cache.ts loads
//
// There is one core in a process, so a provider that imports "dtlab" gets the classes that the command is using.
import { chmodSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, relative, sep } from 'node:path';
import { build } from 'esbuild';
import { licences } from './licences.js';

const require = createRequire(import.meta.url);

const FOR_NODE = { bundle: true, platform: 'node', target: 'node20', packages: 'external', logLevel: 'warning' };
/** Every trace needs the D parser, and loading these apart takes longer than compiling a script does. */
const INLINED = { moo: require.resolve('moo'), nearley: require.resolve('nearley') };
/** Paths from dist/. */
const OUTSIDE_CORE = /^(cli\/|classroom\/|\.\.\/)/;
/** Each module costs a start a millisecond, so the core also has what `trace` shares with the other subcommands. */
const SHARED_BY_COMMANDS = /^cli\/(help|keep|machine-options|options|repeatable|stdio|gdb\/role)\.js$/;

/** `dist` gives the path of a file in dist/. */
export async function buildBundle(dist, entryPoints) {
  rmSync(dist('bundle'), { recursive: true, force: true });
  mkdirSync(dist('bundle'));
  writeFileSync(dist('bundle/licences.txt'), licences(dist('..'), Object.values(INLINED)));
  const faces = new Set();
  await build({
    ...FOR_NODE,
    entryPoints,
    outdir: dist('bundle'),
    format: 'esm',
    splitting: true,
    plugins: [{ name: 'core', setup: (plugin) => takeFromCore(plugin, dist, faces) }],
  });
  writeFileSync(dist('bundle/core.cjs'), await coreScript(dist, [...faces].sort()));
  chmodSync(dist('bundle/dtlab.js'), 0o755);
}

/**
 * Leave `import()` in the core to packages and to images/build.ts. esbuild makes all that such an import can reach into
 * variables that are assigned later, which V8 no longer takes for constants, and firings are slower for it.
 */
async function coreScript(dist, faces) {
  const contents = faces.map((face) => `export * as ${nameOf(face)} from './${face}';`).join('\n');
  const { outputFiles } = await build({
    ...coreOptions(dist),
    stdin: { contents, resolveDir: dist('..') },
    // From the TypeScript, and with this, esbuild puts numbers in place of enums and constants. Firings need that.
    minifySyntax: true,
  });
  return asCoreScript(outputFiles[0].text);
}

/** scripts/mutants/ makes a script of its own with these two. */
export function coreOptions(dist) {
  return {
    ...FOR_NODE,
    format: 'cjs',
    write: false,
    plugins: [{ name: 'generated', setup: (plugin) => findGenerated(plugin, dist) }],
    define: { 'import.meta.url': 'moduleUrl' },
    alias: INLINED,
  };
}

export function asCoreScript(bundled) {
  const code = bundled
    // A script from V8's cache cannot import, so its loader does that for it.
    .replace(/\bimport\(/g, 'importModule(')
    // esbuild leaves these in comments and regular expressions. Without them the text needs no decoding.
    .replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `(function (module, require, moduleUrl, importModule) {'use strict';\n${code}})`;
}

/** What scripts/build-d.js generates is only in dist/. It must import the sources, or there would be two of each. */
export function findGenerated(plugin, dist) {
  const filter = /[/\\](grammar|lib[/\\]index)\.js$/;
  plugin.onResolve({ filter }, ({ path, resolveDir }) => ({ path: join(resolveDir, path) }));
  plugin.onLoad({ filter }, ({ path }) => ({ contents: readFileSync(dist(relative(dist('..'), path))) }));
}

/** Adds to `faces` each module of the core that the rest imports, as a path from dist/. */
function takeFromCore(plugin, dist, faces) {
  const resolveDir = dist('cli');
  plugin.onResolve({ filter: /^dtlab:core$/ }, () => ({ path: 'core', namespace: 'core' }));
  plugin.onLoad({ filter: /^core$/, namespace: 'core' }, () => ({
    contents: "import { loadCore } from './code-cache.js'; export const core = loadCore();",
    resolveDir,
  }));
  plugin.onResolve({ filter: /^\..*\.js$/ }, ({ path, importer, resolveDir: folder }) => {
    const face = relative(dist(''), join(folder, path)).replaceAll(sep, '/');
    if (OUTSIDE_CORE.test(face) && !SHARED_BY_COMMANDS.test(face)) return undefined;
    // Each importer gets a stand-in of its own, since one that they shared would become a module.
    return { path: face, namespace: 'face', suffix: `?${relative(dist(''), importer)}` };
  });
  plugin.onLoad({ filter: /./, namespace: 'face' }, async ({ path: face }) => {
    faces.add(face);
    const names = await exportsOf(dist(face));
    return {
      contents: `import { core } from 'dtlab:core'; export const { ${names} } = core.${nameOf(face)};`,
      resolveDir,
    };
  });
}

const nameOf = (face) => face.replace(/\W/g, '_');

async function exportsOf(path) {
  const { metafile } = await build({ entryPoints: [path], format: 'esm', write: false, metafile: true });
  return Object.values(metafile.outputs)[0].exports;
}
