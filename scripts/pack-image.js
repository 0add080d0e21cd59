// Packs a kernel and a root folder as a bundled image. The guest's build calls it: pack-image.js KERNEL ROOT [OUTPUT]
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { buildImage } from '../dist/images/build.js';
import { Elf } from '../dist/images/elf/elf.js';
import { ImageError } from '../dist/images/error.js';
import { bundledImagePath, readHostFile } from '../dist/images/host.js';
import { guestStamp } from './guest-stamp.js';

const [kernel, root, chosenOutput] = process.argv.slice(2);
if (!root) {
  console.error('usage: node scripts/pack-image.js KERNEL ROOT [OUTPUT]');
  process.exit(2);
}

try {
  const { architecture } = new Elf(readHostFile(kernel), kernel);
  const image = await buildImage({ kernel, root, stamp: guestStamp(architecture) });
  const output = chosenOutput ?? bundledImagePath(architecture);
  mkdirSync(dirname(output), { recursive: true });
  // A command that starts meanwhile sees the old image or the new one, never half of one.
  writeFileSync(`${output}.new`, image);
  renameSync(`${output}.new`, output);
} catch (error) {
  if (!(error instanceof ImageError)) throw error;
  console.error(`pack-image: ${error.message}`);
  process.exit(1);
}
