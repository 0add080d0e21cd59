/** Writes the classroom as static files. It is the same page as the server's, told by its HTML to use a worker. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { BootOptions } from '../../api/boot-options.js';
import { findWasm, WASM_PACKAGE } from '../../api/engines.js';
import { RequestError } from '../../api/errors.js';
import { imageWithFiles } from '../../api/images.js';
import { bootInspectable } from '../../inspect/boot.js';
import { builtFile, packageFiles, readAssets } from '../assets.js';
import type { Course } from '../course/course.js';
import { LIMITS } from '../limits.js';
import { type Setup, welcomeTo } from '../room.js';
import type { Label } from './parcel.js';

/** The list of a site's own files, by which the next one knows what it may replace. */
const CONTENTS = 'dtlab-site.txt';

const DEMANGLER = 'gecko-profiler-demangle/index_bg.wasm';

/** As the server's, in the only form that needs no header. The worker is made from a blob, and inherits it. */
const POLICY = [
  "default-src 'none'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "worker-src 'self' blob:",
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data:",
  "connect-src 'self' data:",
  "require-trusted-types-for 'script'",
  "base-uri 'none'",
  "form-action 'none'",
].join('; ');

const ENGINE_NOTICE = `
==== unicorn.js ====

machine.bin also holds unicorn.js, a build of the Unicorn engine, which is under the GPL, version 2. The sources are at
https://github.com/AlexAltea/unicorn.js and https://github.com/unicorn-engine/unicorn.
`;

export async function writeSite(
  folder: string,
  course: Course,
  setup: Setup,
): Promise<{ files: number; bytes: number }> {
  const engine = findWasm();
  if (engine === undefined) {
    throw new RequestError(
      `a site needs unicorn.js: run "npm install ${WASM_PACKAGE}@2.1.4", or set DTLAB_UNICORN_JS to the path of a build of it`,
    );
  }
  const earlier = earlierFiles(folder);
  // A build or an image that cannot serve is reported here, and not to each student.
  (await bootInspectable({ ...setup.boot, engine: 'wasm' })).close();

  const files = readAssets(course);
  const html = String(files.get('index.html'))
    .replace('<html ', '<html data-site ')
    .replace('<title>', `<meta http-equiv="Content-Security-Policy" content="${POLICY}">\n    <title>`);
  files.set('index.html', Buffer.from(html));
  files.set(
    'licences.txt',
    Buffer.from(`${files.get('licences.txt')}\n${builtFile('worker-licences.txt')}${ENGINE_NOTICE}`),
  );
  files.set('machine.bin', await packMachine(engine, setup));
  // A browser installs it again when its bytes have changed.
  const version = [...files.values()].reduce((hash, bytes) => hash.update(bytes), createHash('sha256')).digest('hex');
  const site = JSON.stringify({ version, files: [...files.keys()] });
  files.set('offline.js', Buffer.from(`self.site = ${site};\n${builtFile('offline.js')}`));

  try {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, CONTENTS), [...new Set([...earlier, ...files.keys()])].join('\n'));
    for (const name of earlier) rmSync(join(folder, name), { force: true });
    for (const [name, bytes] of files) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), bytes);
    }
    writeFileSync(join(folder, CONTENTS), [...files.keys()].join('\n'));
  } catch (error) {
    throw new RequestError(`cannot write the site: ${(error as Error).message}`);
  }
  return { files: files.size + 1, bytes: [...files.values()].reduce((sum, { length }) => sum + length, 0) };
}

/** Only a site of dtlab's is ever written over. Hidden files, such as a repository's, may be there already. */
function earlierFiles(folder: string): string[] {
  const list = join(folder, CONTENTS);
  if (existsSync(list))
    return readFileSync(list, 'utf8')
      .split('\n')
      .filter((name) => name !== '' && !name.includes('..'));
  try {
    if (!existsSync(folder) || readdirSync(folder).every((name) => name.startsWith('.'))) return [];
  } catch {
    throw new RequestError(`${folder} is not a folder that can be read`);
  }
  throw new RequestError(`${folder} has other files in it; give an empty folder, or one that "dtlab site" has written`);
}

async function packMachine(engine: string, setup: Setup): Promise<Uint8Array> {
  const { image, add, sysroot: _, ...boot } = setup.boot;
  const { resolve } = createRequire(import.meta.url);
  const wasmOf = (script: string) => script.replace(/\.c?js$/, '.wasm');
  // unicorn.js is a CommonJS module, and is given to the worker as one.
  const script = `self.unicorn = {}; ((module, exports) => {\n${readFileSync(engine)}\n})(unicorn, unicorn.exports = {});\n`;
  const files = new Map<string, Uint8Array>([
    ['/worker.js', Buffer.concat([Buffer.from(script), builtFile('worker.js')])],
    ['/capstone.wasm', readFileSync(wasmOf(resolve('@alexaltea/capstone-js')))],
    [`/modules/${DEMANGLER}`, readFileSync(resolve(DEMANGLER))],
    ...Array.from(packageFiles(), ([path, bytes]) => [`/package/${path}`, bytes] as const),
  ]);
  if (wasmOf(engine) !== engine && existsSync(wasmOf(engine))) files.set('/unicorn.wasm', readFileSync(wasmOf(engine)));
  if (image !== undefined) files.set('/image.tar', await imageWithFiles(setup.boot));
  for (const arch of image === undefined && add ? setup.architectures : []) {
    files.set(`/package/images/prebuilt/${arch}.tar`, await imageWithFiles({ ...setup.boot, arch } as BootOptions));
  }

  let end = 0;
  const places = Array.from(files, ([path, { length }]) => {
    end += length;
    return [path, [end - length, end] as const];
  });
  const label: Label = {
    welcome: welcomeTo(setup, LIMITS),
    setup: { ...setup, boot: { ...boot, image: image && '/image.tar' } },
    limits: LIMITS,
    files: Object.fromEntries(places),
  };
  return gzipSync(Buffer.concat([Buffer.from(`${JSON.stringify(label)}\n`), ...files.values()]));
}
