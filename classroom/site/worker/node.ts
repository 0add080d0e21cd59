/** As much of Node as a machine needs in a browser: files that can only be read, and `setImmediate`. */
import type { WorkerOrders } from '../parcel.js';

declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

/** Each read of a blob waits for another of the browser's processes, so a file up to this size is read once, whole. */
const LARGEST_KEPT = 16 * 2 ** 20;

const files = new Map<string, Blob>();
const kept = new Map<Blob, Uint8Array>();

export function mount({ files: places, contents }: WorkerOrders): void {
  for (const [path, [start, end]] of Object.entries(places)) files.set(path, contents.slice(start, end));
}

/** An open file is known by its path. */
type Name = string | URL;

const fileURLToPath = (url: Name) => decodeURIComponent(new URL(url).pathname);
const pathOf = (name: Name) => (name instanceof URL ? fileURLToPath(name) : name);
const bytesOf = (blob: Blob) => new Uint8Array(new FileReaderSync().readAsArrayBuffer(blob));

function partOf(file: Blob, start: number, end: number): Uint8Array {
  if (file.size > LARGEST_KEPT) return bytesOf(file.slice(start, end));
  const whole = kept.get(file) ?? bytesOf(file);
  kept.set(file, whole);
  return whole.subarray(start, end);
}

function find(name: Name): Blob {
  const file = files.get(pathOf(name));
  if (!file) throw Object.assign(new Error(`the site has no ${name}`), { code: 'ENOENT' });
  return file;
}

function statSync(name: Name): object {
  const no = () => false;
  return {
    size: find(name).size,
    mode: 0o644,
    mtimeMs: 0,
    isFile: () => true,
    isDirectory: no,
    isFIFO: no,
    isSocket: no,
  };
}

export const fs = {
  existsSync: (name: Name) => files.has(pathOf(name)),
  readFileSync: (name: Name) => bytesOf(find(name)),
  statSync,
  fstatSync: statSync,
  openSync: (name: Name) => find(name) && name,
  closeSync: () => {},
  readSync(name: Name, into: Uint8Array, offset: number, length: number, position: number): number {
    const bytes = partOf(find(name), position, position + length);
    into.set(bytes, offset);
    return bytes.length;
  },
};

const createRequire = () => Object.assign(() => ({}), { resolve: (name: string) => `/modules/${name}` });

export const MODULES = { fs, url: { fileURLToPath }, module: { createRequire } };

// A timer of no delay would wait 4 ms, and the driver takes a turn at every message from the guest.
const turns: (() => void)[] = [];
const { port1, port2 } = new MessageChannel();
Object.assign(port1, { onmessage: () => turns.shift()?.() });
Object.assign(globalThis, { setImmediate: (action: () => void) => port2.postMessage(turns.push(action)) });
