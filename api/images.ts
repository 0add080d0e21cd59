/** Finding, making and listing images. */
import type { Architecture } from '../images/architecture.js';
import type { BuildOptions } from '../images/build.js';
import type { DiskReader } from '../images/disk/read.js';
import { openBundledImage, openImage } from '../images/host.js';
import { replaceFile } from '../images/host-output.js';
import type { Image } from '../images/image.js';
import { mebibytes } from '../images/limits.js';
import { listImage } from '../images/listing.js';
import { type BootOptions, completeBootOptions } from './boot-options.js';
import { RequestError } from './errors.js';
import { install } from './programs.js';

type ImageChoice = Pick<BootOptions, 'image' | 'arch'>;

export function chooseImage({ image: path, arch }: ImageChoice, otherwise: Architecture = 'x86_64'): Image {
  if (path === undefined) return openBundledImage(arch ?? otherwise);
  const image = openImage(path);
  if (arch !== undefined && arch !== image.architecture) {
    throw new RequestError(`${path} is an image for ${image.architecture}, not ${arch}; leave the architecture out`);
  }
  return image;
}

export function showImage(choice: ImageChoice): string {
  return listImage(chooseImage(completeBootOptions(choice)));
}

/** The chosen image supplies the kernel or the files, where they are not given. */
export async function writeImage(
  output: string,
  parts: ImageChoice & Pick<BuildOptions, 'kernel' | 'root' | 'add' | 'progress' | 'note'>,
): Promise<void> {
  const { planImage } = await import('../images/build.js');
  const pieces = planImage({ ...parts, base: (architecture) => chooseImage(parts, architecture) });
  function* counted() {
    let written = 0;
    for (const piece of pieces) {
      written += piece.length;
      parts.progress?.('writing the image', mebibytes(written));
      yield piece;
    }
  }
  replaceFile(output, counted());
}

/** The chosen image with the files of `add` and their libraries, as a boot would have them. */
export async function imageWithFiles(options: BootOptions): Promise<Uint8Array> {
  const { packImage } = await import('../images/build.js');
  const image = chooseImage(options);
  const { files } = install(image.entries, [], image.architecture, completeBootOptions(options));
  return packImage({ kernel: image.kernel, types: image.types, entries: files });
}

/** The shell that the guest's /etc/passwd gives root, if the guest has it. */
export function loginShell(tree: DiskReader): string | undefined {
  const file = (path: string) => [tree.follow(path)].find((entry) => entry?.type === 'file');
  const passwd = file('/etc/passwd');
  const shell = passwd && /^root:.*:(\/.*sh)$/m.exec(new TextDecoder().decode(passwd.data))?.[1];
  return shell && file(shell) ? shell : undefined;
}

export { checkProgram } from '../images/elf/program.js';
