// Makes a copy of dtlab that later edits cannot touch: the suite and all below it as one script, and the guests' images.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { asCoreScript, coreOptions } from '../build-bundle.js';

export const scriptIn = (folder) => join(folder, 'dist/bundle/suite.cjs');

/** Returns the commit, marked if the tree differs from it. */
export async function freeze(root, folder) {
  const { outputFiles } = await build({
    ...coreOptions((path) => join(root, 'dist', path)),
    stdin: { contents: "export { Suite } from './verify/suite.js';", resolveDir: root },
    absWorkingDir: root,
    outfile: join(root, 'suite.js'),
    sourcemap: 'external',
    sourcesContent: false,
  });
  const [map, script] = ['.map', '.js'].map((end) => outputFiles.find(({ path }) => path.endsWith(end)).text);
  mkdirSync(join(folder, 'dist/bundle'), { recursive: true });
  writeFileSync(scriptIn(folder), asCoreScript(script));
  writeFileSync(`${scriptIn(folder)}.map`, map);
  for (const name of readdirSync(join(root, 'emulator/engine')).filter((each) => each.endsWith('.c')))
    cpSync(join(root, 'emulator/engine', name), join(folder, 'dist/bundle', name));
  cpSync(join(root, 'images/prebuilt'), join(folder, 'images/prebuilt'), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  return execFileSync('git', ['describe', '--always', '--dirty'], { cwd: root, encoding: 'utf8' }).trim();
}

export function readFrozen(folder) {
  const text = readFileSync(scriptIn(folder), 'utf8');
  return { text, map: JSON.parse(readFileSync(`${scriptIn(folder)}.map`, 'utf8')) };
}
