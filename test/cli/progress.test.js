import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { lacks } from '../support/compile.js';
import { CLI, dtlab, scratchFolder } from '../support/guests.js';

const skip = process.platform === 'linux' ? lacks('script') : "needs Linux's script(1)";

/** What the command writes to a terminal. */
function onTerminal(args, env = {}) {
  const command = `${Object.entries(env)
    .map((pair) => `${pair.join('=')} `)
    .join('')}'${process.execPath}' '${CLI}' ${args}`;
  return spawnSync('script', ['-qec', command, '/dev/null'], { encoding: 'utf8', timeout: 60_000 }).stdout;
}

t.test('image build shows its stages on a terminal, and erases them', { skip }, async (t) => {
  const folder = scratchFolder(t);
  writeFileSync(join(folder, 'extra'), Buffer.alloc(3 * 2 ** 20));
  const args = `image build --add ${folder}/extra -o ${folder}/image.tar`;
  // How often a stage's detail is redrawn depends on the host's speed.
  const stages = /^(<erase>dtlab: finding files: 1, 3 MiB)(<erase>dtlab: writing the image: \d+ MiB)+<erase>$/;
  t.match(onTerminal(args).replaceAll('\r\x1b[K', '<erase>'), stages);
  t.match(await dtlab(args.split(' ')), { status: 0, stdout: /^$/, stderr: /^$/ }, 'and nowhere else');
});

t.test("the engine's set-up shows pip's progress on a terminal", { skip }, async (t) => {
  const folder = scratchFolder(t);
  mkdirSync(join(folder, 'bin'));
  const pip = '#!/bin/sh\n[ "$1" = --version ] || { echo Downloading; exit 1; }\n';
  writeFileSync(join(folder, 'bin/pip'), pip, { mode: 0o755 });
  const env = { DTLAB_CACHE: folder, PATH: join(folder, 'bin') };
  t.match(onTerminal('setup', env), /getting Unicorn.*\r\nDownloading\r\n/);
  t.notMatch(JSON.stringify(await dtlab(['setup'], { env })), /Downloading/, 'and nowhere else');
});
