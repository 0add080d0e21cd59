// Rebuilds the bundled images from the guest's sources: npm run guest [-- ARCH...]
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const COMPILERS = {
  x86_64: { command: 'x86_64-linux-gnu-gcc', debianPackage: 'gcc' },
  sparc64: { command: 'sparc64-linux-gnu-gcc', debianPackage: 'gcc-sparc64-linux-gnu' },
};

function fail(message, status = 1) {
  console.error(`build-guest: ${message}`);
  process.exit(status);
}

function run(command, ...args) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit' });
  if (error) fail(`cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(COMPILERS);
for (const architecture of chosen) {
  if (!Object.hasOwn(COMPILERS, architecture)) fail(`${architecture} is not x86_64 or sparc64`, 2);
  const { command, debianPackage } = COMPILERS[architecture];
  if (spawnSync(command, ['--version']).error) {
    fail(
      `the ${architecture} guest needs ${command} (Debian's ${debianPackage}); npm run guest -- ARCH builds just one`,
    );
  }
}
if (!existsSync(join(root, 'dist/images/build.js'))) run(process.execPath, 'scripts/build.js');

for (const architecture of chosen) {
  for (const folder of ['kernel', 'images/user']) {
    run('make', '-s', `-j${availableParallelism()}`, '-C', folder, `ARCH=${architecture}`);
  }
  run(process.execPath, 'scripts/pack-image.js', `build/${architecture}/kernel.elf`, `build/${architecture}/root`);
  run(process.execPath, 'scripts/pack-lines.js', architecture);
  console.log(`built images/prebuilt/${architecture}.tar`);
}
