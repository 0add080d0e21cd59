// Makes images. Only `dtlab image build` and the guest's own build load this file.
import { buffer } from 'node:stream/consumers';
import { pack } from 'tar-stream';
import { ARCHITECTURE_NAMES, type Architecture, machineName } from './architecture.js';
import { readTypes } from './elf/dwarf/table.js';
import { Elf, FileType } from './elf/elf.js';
import { withoutDwarf } from './elf/strip.js';
import { type Entry, mergeEntries, type Tally } from './entries.js';
import { ImageError } from './error.js';
import { addHostFiles, readHostFile, readHostFolder } from './host.js';
import { FORMAT_VERSION, type Image, type Manifest, MEMBERS } from './image.js';
import { LIMITS } from './limits.js';
import type { TypeTable } from './types.js';

export interface ImageParts {
  readonly kernel: Elf;
  readonly types: TypeTable;
  readonly entries: readonly Entry[];
  readonly stamp?: string;
}

export interface BuildOptions {
  /** The path of a kernel, compiled with -g. */
  readonly kernel?: string;
  /** The path of a folder that becomes the root file system. */
  readonly root?: string;
  /** More files, each as HOST[:GUEST]. */
  readonly add?: readonly string[];
  /** Supplies the kernel or the root file system where that is not given. It is told the kernel's architecture. */
  readonly base?: (architecture: Architecture | undefined) => Image;
  readonly stamp?: string;
  /** Told of each stage of the work, and of how far it has got. */
  readonly progress?: (stage: string, detail?: string) => void;
}

function checkKernel(kernel: Elf): Architecture {
  const { name, architecture } = kernel;
  if (!architecture) {
    const known = ARCHITECTURE_NAMES.join(' and ');
    throw new ImageError(`${name} is built for ${machineName(kernel.machine)}; dtlab has only ${known}`);
  }
  if (kernel.type !== FileType.EXECUTABLE || kernel.loadable.length === 0) {
    throw new ImageError(`${name} is not a kernel, which is linked at a fixed address; link it with -static -no-pie`);
  }
  if (kernel.symbols.all.length === 0) {
    throw new ImageError(`${name} has no symbols, so nothing in it could be traced; do not strip it`);
  }
  return architecture;
}

/** The bytes of an image. They depend on the parts alone: the order is fixed, and no time or owner is recorded. */
export async function packImage({ kernel, types, entries, stamp }: ImageParts): Promise<Uint8Array> {
  const manifest: Manifest = { format: FORMAT_VERSION, architecture: checkKernel(kernel), stamp };
  const archive = pack();
  const add = (header: Parameters<typeof archive.entry>[0], data: Uint8Array | string = '') =>
    archive.entry({ mode: 0o644, mtime: new Date(0), uid: 0, gid: 0, ...header }, Buffer.from(data));

  add({ name: MEMBERS.manifest }, `${JSON.stringify(manifest, null, 2)}\n`);
  add({ name: MEMBERS.kernel }, withoutDwarf(kernel));
  add({ name: MEMBERS.types }, `${JSON.stringify(types)}\n`);
  add({ name: `${MEMBERS.root}/`, type: 'directory', mode: 0o755 });
  for (const entry of mergeEntries(entries)) {
    const header = { name: MEMBERS.root + entry.path, type: entry.type, mode: entry.mode };
    if (entry.type === 'file') add(header, entry.data);
    else if (entry.type === 'symlink') add({ ...header, linkname: entry.target });
    else add({ ...header, name: `${header.name}/` });
  }
  archive.finalize();
  return buffer(archive);
}

/** The bytes of an image made from files on the host. */
export async function buildImage(options: BuildOptions): Promise<Uint8Array> {
  const { kernel: path, root, add = [], base, stamp, progress } = options;
  const ownKernel = path === undefined ? undefined : new Elf(readHostFile(path, LIMITS.fileBytes), path);
  const architecture = ownKernel && checkKernel(ownKernel);
  const baseImage = (needed: string): Image => {
    const image = base?.(architecture);
    if (!image) throw new ImageError(`an image needs ${needed}`);
    if (architecture && image.architecture !== architecture) {
      throw new ImageError(`${path} is for ${architecture}, but ${image.name} is for ${image.architecture}`);
    }
    return image;
  };

  if (ownKernel) progress?.("reading the kernel's types");
  const { kernel, types } = ownKernel ? { kernel: ownKernel, types: readTypes(ownKernel) } : baseImage('a kernel');
  const tally: Tally = (count, bytes) => progress?.('reading files', `${count}, ${Math.round(bytes / 2 ** 20)} MiB`);
  const files = root === undefined ? baseImage('a root folder').entries : readHostFolder(root, tally);
  const entries = addHostFiles(files, add, tally);
  progress?.('packing the image');
  return packImage({ kernel, types, entries, stamp });
}
