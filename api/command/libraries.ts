/** `-L`: folders of D files whose declarations, inlines and translators every script may use. */
import type { Compiler } from '../../dtrace/lang/compiler.js';
import type { Options } from '../../dtrace/options.js';
import { inContext, RequestError } from '../errors.js';
import { LARGEST_FILE, type Surroundings } from './surroundings.js';

export async function loadLibraries(compiler: Compiler, options: Options, surroundings: Surroundings): Promise<void> {
  const files = new Map<string, { name: string; text: Uint8Array }>();
  for (const folder of options.nolibs ? [] : options.libdir) {
    const names = await inContext(`failed to read the library folder ${folder}`, () => {
      if (!surroundings.list) throw new RequestError('there are no folders here');
      return surroundings.list(folder);
    });
    // As in dtrace(1), the first folder that has a name wins.
    for (const base of names.filter((each) => each.endsWith('.d') && !files.has(each)).sort()) {
      const name = `${folder.replace(/\/+$/, '')}/${base}`;
      const text = await inContext(`failed to open ${name}`, () => surroundings.readFile(name, LARGEST_FILE));
      files.set(base, { name, text });
    }
  }
  compiler.addLibraries(files);
}
