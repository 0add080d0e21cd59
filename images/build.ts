// Makes images. Only `dtlab image build` and the guest's own build load this file.
import { ARCHITECTURE_NAMES, type Architecture, machineName } from './architecture.js';
import { readTypes } from './elf/dwarf/table.js';
import { Elf, FileType } from './elf/elf.js';
import { withoutDwarf } from './elf/strip.js';
import type { Entry, Tally } from './entries.js';
import { ImageError } from './error.js';
import { addHostFiles, readHostFile } from './host.js';
import { FORMAT_VERSION, type Image, type Manifest, MEMBERS } from './image.js';
import { LIMITS } from './limits.js';
import { fileMember, manifestMember, packMembers } from './pack.js';
import { architectureOfRoot, lacksAgent, type Note, readRoot, withAgent } from './root.js';
import type { TypeTable } from './types.js';

export interface ImageParts {
  readonly kernel: Elf;
  readonly types: TypeTable;
  readonly debugKernel?: Uint8Array;
  readonly entries: readonly Entry[];
  readonly stamp?: string;
}

export interface BuildOptions {
  /** The path of a kernel, compiled with -g. */
  readonly kernel?: string;
  /** The path of a folder or a tar file that becomes the root file system. */
  readonly root?: string;
  /** More files, each as HOST[:GUEST]. */
  readonly add?: readonly string[];
  /** Supplies the kernel, the root file system or the agent, where that is missing. It is told what the rest is for. */
  readonly base?: (architecture: Architecture | undefined) => Image;
  readonly stamp?: string;
  /** Told of each stage of the work, and of how far it has got. */
  readonly progress?: (stage: string, detail?: string) => void;
  readonly note?: Note;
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

/** The pieces of an image. They depend on the parts alone: the order is fixed, and no owner is recorded. */
function piecesOfImage({ kernel, types, debugKernel, entries, stamp }: ImageParts): Iterable<Uint8Array> {
  const manifest: Manifest = { format: FORMAT_VERSION, architecture: checkKernel(kernel), stamp };
  const members = [
    manifestMember(manifest),
    fileMember(MEMBERS.kernel, withoutDwarf(kernel)),
    fileMember(MEMBERS.types, `${JSON.stringify(types)}\n`),
    ...(debugKernel ? [fileMember(MEMBERS.debugKernel, debugKernel)] : []),
  ];
  return packMembers(members, entries, manifest.architecture);
}

export async function packImage(parts: ImageParts): Promise<Uint8Array> {
  return Buffer.concat([...piecesOfImage(parts)]);
}

export async function buildImage(options: BuildOptions): Promise<Uint8Array> {
  return Buffer.concat([...planImage(options)]);
}

/** An image made from files on the host, which are read as its pieces are taken. */
export function planImage(options: BuildOptions): Iterable<Uint8Array> {
  const { kernel: path, root, add = [], base, stamp, progress, note = () => {} } = options;
  const tally: Tally = (count, bytes) => progress?.('finding files', `${count}, ${Math.round(bytes / 2 ** 20)} MiB`);
  const ownKernel = path === undefined ? undefined : new Elf(readHostFile(path, LIMITS.fileBytes), path);
  const kernelArchitecture = ownKernel && checkKernel(ownKernel);
  const ownRoot = root === undefined ? undefined : addHostFiles(readRoot(root, note, tally), add, tally);
  const needsAgent = ownRoot !== undefined && base !== undefined && lacksAgent(ownRoot);
  const rootArchitecture = needsAgent ? architectureOfRoot(ownRoot, `${root}`) : undefined;
  const architecture = kernelArchitecture ?? rootArchitecture;
  if (rootArchitecture && rootArchitecture !== architecture) {
    throw new ImageError(`${path} is for ${architecture}, but ${root} is for ${rootArchitecture}`);
  }
  const baseImage = (needed: string): Image => {
    const image = base?.(architecture);
    if (!image) throw new ImageError(`an image needs ${needed}`);
    if (architecture && image.architecture !== architecture) {
      throw new ImageError(`${path ?? root} is for ${architecture}, but ${image.name} is for ${image.architecture}`);
    }
    return image;
  };

  if (ownKernel) progress?.("reading the kernel's types");
  const { kernel, types, debugKernel } = ownKernel
    ? { kernel: ownKernel, types: readTypes(ownKernel), debugKernel: ownKernel.bytes }
    : baseImage('a kernel');
  const files = ownRoot ?? addHostFiles(baseImage('a root folder').entries, add, tally);
  const entries = needsAgent ? withAgent(files, baseImage('an agent'), note) : files;
  return piecesOfImage({ kernel, types, debugKernel, entries, stamp });
}
