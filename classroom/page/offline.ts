/** A static site's service worker. It keeps a copy of the site, and uses that only when the network fails. */

interface WorkerEvent {
  readonly request: Request;
  waitUntil(work: Promise<unknown>): void;
  respondWith(response: Promise<Response>): void;
}

declare const self: {
  /** site/write.ts puts this before the script. */
  readonly site: { readonly version: string; readonly files: readonly string[] };
  readonly registration: { readonly scope: string };
  addEventListener(type: string, listener: (event: WorkerEvent) => void): void;
  skipWaiting(): Promise<void>;
};

/** One origin may have several sites. */
const PREFIX = `dtlab ${self.registration.scope} `;
const CACHE = PREFIX + self.site.version;

async function keepCopy(): Promise<void> {
  const paths = ['./', ...self.site.files.map((file) => file.split('/').map(encodeURIComponent).join('/'))];
  await (await caches.open(CACHE)).addAll(paths.map((path) => new Request(path, { cache: 'no-cache' })));
  await self.skipWaiting();
}

async function dropOldCopies(): Promise<void> {
  for (const name of await caches.keys()) if (name.startsWith(PREFIX) && name !== CACHE) await caches.delete(name);
}

async function answer(request: Request): Promise<Response> {
  const fromCopy = async () =>
    (await caches.match(request, { cacheName: CACHE, ignoreSearch: true })) ?? Response.error();
  return fetch(request).catch(fromCopy);
}

self.addEventListener('install', (event) => event.waitUntil(keepCopy()));
self.addEventListener('activate', (event) => event.waitUntil(dropOldCopies()));
self.addEventListener('fetch', (event) => event.respondWith(answer(event.request)));
