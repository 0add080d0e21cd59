/** `dtlab image`: make and inspect images. */
import { UsageError } from '../api/command/arguments.js';
import { Status } from '../api/command/dtrace.js';
import { showImage, writeImage } from '../api/images.js';
import { readMachineOptions } from './machine-options.js';
import { parseOptions, refuseOperands } from './options.js';
import { withProgress } from './progress.js';
import { printError, printOutput } from './stdio.js';

const HELP = `Usage: dtlab image build [OPTION]... -o FILE
       dtlab image ls [FILE | --arch ARCH]
An image is a tar file that holds a kernel, its types and a root file system. The same input gives the same bytes.

  -o, --output FILE      where to write the image
  --kernel FILE          a kernel, compiled with -g
  --root FOLDER|TAR      the whole root file system, such as debootstrap or "docker export" makes
  --add HOST[:GUEST]     one more file or folder; repeatable
  --image FILE           the image that supplies whichever of the kernel and the root is not given
  --arch x86_64|sparc64  or else the bundled image that does (by default the kernel's, or x86_64)

Examples:
  dtlab image build --add ./myprog:/bin/ -o mine.tar
  dtlab image build --kernel build/x86_64/kernel.elf -o mine.tar
  dtlab image build --root debian-root.tar -o debian.tar
  dtlab image ls mine.tar
`;

const CHOICE = { image: 'value', arch: 'value' } as const;
const BUILD = { ...CHOICE, output: 'value', kernel: 'value', root: 'value', add: 'value' } as const;

export async function run([action, ...argv]: readonly string[]): Promise<number> {
  if ([action, ...argv].some((word) => word === '--help' || word === '-h')) printOutput(HELP);
  else if (action === 'build') await build(argv);
  else if (action === 'ls') list(argv);
  else throw new UsageError(`expected "image build" or "image ls"${action ? `, not "image ${action}"` : ''}`);
  return Status.OK;
}

async function build(argv: readonly string[]): Promise<void> {
  const { options, operands } = parseOptions(argv, BUILD, { o: 'output' });
  refuseOperands(operands, ': name the parts with --kernel, --root and --add');
  const output = options.output?.at(-1);
  if (output === undefined) throw new UsageError('say where to write the image, with -o FILE');
  const { image, arch, add } = readMachineOptions(options).boot;
  const [kernel, root] = [options.kernel?.at(-1), options.root?.at(-1)];
  const notes: string[] = [];
  const note = (message: string) => notes.push(`dtlab: ${message}\n`);
  await withProgress((progress) => writeImage(output, { image, arch, add, kernel, root, progress, note }));
  printError(notes.join(''));
}

function list(argv: readonly string[]): void {
  const { options, operands } = parseOptions(argv, CHOICE);
  refuseOperands(operands.slice(1));
  const { image, arch } = readMachineOptions(options).boot;
  printOutput(showImage({ image: operands[0] ?? image, arch }));
}
