/** The C behind an address. An image may carry its own in /usr/src; that of the bundled guests is in the package. */
import { existsSync, readFileSync } from 'node:fs';
import { RequestError } from '../api/errors.js';
import type { System } from '../api/system.js';
import type { Address } from '../emulator/cpu.js';
import { demangle } from '../images/elf/demangle.js';
import type { SourceLine } from '../images/elf/dwarf/lines.js';
import { sizeOf } from '../images/entries.js';
import { unlessDamaged } from '../images/error.js';
import { openBundledImage } from '../images/host.js';
import type { Guest } from '../kernel/model/guest.js';
import type { Module, ModuleSymbol } from '../kernel/model/module.js';
import { lineOfFrame } from '../kernel/model/source-lines.js';
import type { FunctionSite } from '../providers/patching/function-probes.js';
import type { StaticSite } from '../providers/sdt/sites.js';
import { withBundledLines } from './bundled-lines.js';
import { packageUrl } from './package-files.js';

const LARGEST_SOURCE = 512 * 1024;
/** A page may ask for any name, and only these may reach the host's file system. */
const BUNDLED_SOURCE = /^(kernel|images\/user)(\/[\w-]+)+\.[chS]$/;

/** Undefined if it is nowhere to be found. */
export function readSource(guest: Guest, file: string): string | undefined {
  const bytes = inGuest(guest, file) ?? inPackage(guest, file);
  return bytes && new TextDecoder().decode(bytes).replaceAll('\r\n', '\n');
}

/** The compiler may have run elsewhere, so the end of the path will do. An uploaded file is in "/". */
function inGuest(guest: Guest, file: string): Uint8Array | undefined {
  const names = file.split('/').filter((name) => name !== '');
  const places = [file, ...names.map((_, start) => `/usr/src/${names.slice(start).join('/')}`)];
  if (!BUNDLED_SOURCE.test(file)) places.push(`/${names.at(-1)}`);
  return unlessDamaged(() => {
    const tree = guest.files.tree();
    const entry = places.map((place) => tree.follow(place)).find((each) => each?.type === 'file');
    return entry?.type === 'file' && sizeOf(entry) <= LARGEST_SOURCE ? entry.data : undefined;
  }, undefined);
}

const bundledKernels = new WeakMap<Guest, boolean>();

/** The lines of any other kernel, even last year's, would be the wrong ones. Programs are known by their checksums. */
function inPackage(guest: Guest, file: string): Uint8Array | undefined {
  if (!BUNDLED_SOURCE.test(file) || !existsSync(packageUrl(file))) return undefined;
  if (!file.startsWith('kernel/')) return readFileSync(packageUrl(file));
  if (!bundledKernels.has(guest)) {
    const [ours, theirs] = [openBundledImage(guest.cpu.architecture).kernel.bytes, guest.kernel.bytes];
    bundledKernels.set(guest, ours.length === theirs.length && ours.every((byte, at) => byte === theirs[at]));
  }
  return bundledKernels.get(guest) ? readFileSync(packageUrl(file)) : undefined;
}

/** By its own name, or as its author wrote it. */
export function symbolIn(module: Module, name: string): ModuleSymbol | undefined {
  return module.symbol(name) ?? module.place(module.file.symbols.all.find((each) => demangle(each.name) === name));
}

/** The newest of that name that any process has had. `program` is the id of its process's map. */
export function findModule(
  guest: Guest,
  name: string,
  symbol: string,
): { module: Module; program?: number } | undefined {
  if (name === guest.kernelModule) return { module: guest.kernelText };
  let found: ReturnType<typeof findModule>;
  for (let program = 1; guest.executables.byId(program); program++) {
    const module = guest.executables.byId(program)?.modules.find((each) => each.name === name);
    if (module && symbolIn(module, symbol)) found = { module, program };
  }
  return found;
}

/** `place` is a stack frame, a function or a probe, as dtrace prints it, or FILE:LINE. Throws a RequestError. */
export function lineOfPlace({ guest, framework }: System, place: string): SourceLine {
  const [, file, line] = /^([^:`]+):(\d+)$/.exec(place) ?? [];
  if (file) return { file, line: Number(line) };
  const inFunction = (moduleName: string, name: string, offset = 0) => {
    const found = findModule(guest, moduleName, name);
    const symbol = found && symbolIn(found.module, name);
    if (!symbol) throw new RequestError(`this machine has no function ${moduleName}\`${name}`);
    return lineOfFrame(guest.cpu.architecture, withBundledLines(found.module), symbol.address + offset, offset > 0);
  };
  const ofProbe = ([provider, module, func, name]: string[]) => {
    if (provider === 'syscall') return inFunction(guest.kernelModule, `sys_${func}`);
    const [probe] = provider.includes('$') ? [] : framework.match({ provider, module, function: func, name });
    const address = probe && addressOf(probe.site);
    return address === undefined ? inFunction(module, func) : guest.kernelText.lineAt(address);
  };

  const [, module, name, offset = 0] = /^(.*?)`(.*?)(?:\+(0x[\da-f]+))?$/.exec(place) ?? [];
  const found = module === undefined ? ofProbe(`${place}:::`.split(':')) : inFunction(module, name, Number(offset));
  if (!found) throw new RequestError('it was compiled without -g, so nothing says which lines it came from');
  return found;
}

/** Where a static probe is, or where a function first returns. */
function addressOf(site: unknown): Address | undefined {
  if (Array.isArray(site)) return (site as StaticSite[])[0]?.address;
  const { point, verdict } = Object(site) as Partial<FunctionSite>;
  return point === 'return' ? verdict?.exits[0]?.address : undefined;
}
