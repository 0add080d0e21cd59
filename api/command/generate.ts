/** `-h` and `-G`: the header and the object file that a program's Makefile makes from its `provider` declarations. */
import { byteString } from '../../dtrace/consumer/bytes.js';
import { Elf, FileType } from '../../images/elf/elf.js';
import { LIMITS } from '../../images/limits.js';
import { headerText } from '../../providers/usdt/header.js';
import { objectBytes } from '../../providers/usdt/object.js';
import { inContext, RequestError } from '../errors.js';
import type { TraceArguments } from './arguments.js';
import type { Script } from './scripts.js';
import type { Surroundings } from './surroundings.js';

const baseName = (path: string) => path.slice(path.lastIndexOf('/') + 1);

/** Without `-o`, each script gives a file of its own name in the current folder. `kernel` says what the guest runs. */
export async function generate(
  { mode, output, objects }: TraceArguments,
  scripts: readonly Script[],
  kernel: Elf,
  surroundings: Surroundings,
): Promise<void> {
  const model = (await readObjects(objects, surroundings))[0] ?? kernel;
  const groups = output === undefined ? scripts.map((script) => [script]) : [scripts];
  for (const group of groups) {
    const { title } = group[0];
    const probes = group.flatMap(({ program }) => program.declaredProbes?.() ?? []);
    if (probes.length === 0)
      throw new RequestError(`${title} declares no probes: it needs a provider NAME { probe ... };`);
    if (output === undefined && mode === 'header' && !title.endsWith('.d')) {
      throw new RequestError(`-h needs -o to name the header, since ${title} does not end in .d`);
    }
    const own = title.endsWith('.d') ? baseName(title).replace(/d$/, mode === 'header' ? 'h' : 'o') : 'd.out';
    const path = output ?? own;
    const bytes = mode === 'header' ? headerText(probes, baseName(path)) : byteString(objectBytes(probes, model));
    await inContext(`failed to write ${path}`, async () => {
      const file = await surroundings.append(path);
      await file.truncate?.();
      await file.write(bytes);
      await file.close?.();
    });
  }
}

/** They are left as they are. They only say which machine the program is for. */
async function readObjects(paths: readonly string[], surroundings: Surroundings): Promise<Elf[]> {
  const objects: Elf[] = [];
  for (const path of paths) {
    const bytes = await inContext(`failed to open ${path}`, () => surroundings.readFile(path, LIMITS.fileBytes));
    const object = new Elf(bytes, path);
    if (object.type !== FileType.RELOCATABLE) throw new RequestError(`${path} is not an object file from cc -c`);
    if (objects.some(({ machine }) => machine !== object.machine)) {
      throw new RequestError(`${path} and ${paths[0]} are for different machines`);
    }
    objects.push(object);
  }
  return objects;
}
