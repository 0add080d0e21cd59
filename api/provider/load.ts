/** Finds the providers that a user has asked for, and checks that each is one. */
import { statSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { RequestError } from '../errors.js';
import type { Provider } from './interface.js';

/** A string is the path of a module whose default export is the provider. */
export async function loadProviders(wanted: readonly (Provider | string)[]): Promise<Provider[]> {
  const providers = [];
  for (const each of wanted) {
    if (typeof each === 'string') providers.push(checked(await importDefault(each), `the default export of ${each}`));
    else providers.push(checked(each, 'a value in the providers option'));
  }
  return providers;
}

/** Throws a RequestError if two have the same name. */
export function refuseNamesakes(providers: readonly { name: string }[]): void {
  const names = ['dtrace', ...providers.map(({ name }) => name)];
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new RequestError(`there is already a provider called ${repeated}`);
}

async function importDefault(path: string): Promise<unknown> {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) throw new Error('there is no such file');
    return (await import(pathToFileURL(path).href)).default;
  } catch (error) {
    const reason = error instanceof Error ? error.message : String(error);
    throw new RequestError(`cannot load the provider ${path}: ${reason}`, { cause: error });
  }
}

function checked(value: unknown, source: string): Provider {
  const { name, probes, programProbes, translators = '' } = (value ?? {}) as Partial<Provider>;
  const listers = [probes, programProbes].filter((lister) => lister !== undefined);
  if (typeof name !== 'string' || listers.length === 0 || listers.some((lister) => typeof lister !== 'function')) {
    throw new RequestError(`${source} is not a provider: it needs a name, and a probes() or programProbes() method`);
  }
  if (typeof translators !== 'string')
    throw new RequestError(`the translators of provider ${name} are not a string of D`);
  if (!/^[A-Za-z_]([\w-]*[A-Za-z_])?$/.test(name)) {
    throw new RequestError(
      `'${name}' cannot name a provider: start and end with a letter, and use digits or _ - between`,
    );
  }
  return value as Provider;
}
