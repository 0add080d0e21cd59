/** The classroom's server. It runs no guest itself, so nothing that a guest does can keep it from answering. */
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { availableParallelism } from 'node:os';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { RequestError } from '../../api/errors.js';
import { builtFile, readAssets, typeOf } from '../assets.js';
import type { Course } from '../course/course.js';
import type { Limits } from '../limits.js';
import type { Setup } from '../room.js';
import { BootQueue } from './boot-queue.js';
import { type Door, Guard, SHARE_FILES } from './guards.js';
import type { Seat } from './seat.js';
import { Seating } from './seating.js';

export interface Classroom {
  /** With the token. */
  readonly addresses: readonly string[];
  readonly port: number;
  readonly seats: ReadonlySet<Seat>;
  /** Resolves when every machine's process has gone. */
  close(): Promise<void>;
}

const LISTEN_ERRORS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; choose another with --port, or 0 for any',
  EACCES: 'the port needs privileges; choose one above 1023',
  EADDRNOTAVAIL: "that is not one of this computer's addresses",
};

export async function openClassroom(door: Door, course: Course, setup: Setup, limits: Limits): Promise<Classroom> {
  const assets = readAssets(course);
  for (const name of SHARE_FILES) assets.set(name, builtFile(name));
  const server = createServer();
  await new Promise<void>((resolve, reject) => {
    server.once('error', ({ code = '', message }: NodeJS.ErrnoException) => {
      reject(new RequestError(`cannot listen on ${door.host} port ${door.port}: ${LISTEN_ERRORS[code] ?? message}`));
    });
    server.listen(door.port, door.host, resolve);
  });

  const { port } = server.address() as AddressInfo;
  const guard = new Guard({ ...door, port });
  const sockets = new WebSocketServer({ noServer: true, maxPayload: limits.request });
  const seating = new Seating({ setup, limits, queue: new BootQueue(availableParallelism()) });

  server.on('request', (request, response) => answer(request, response, guard, assets));
  server.on('upgrade', (request: IncomingMessage, stream: Duplex, head: Buffer) => {
    stream.on('error', () => stream.destroy());
    const verdict = guard.admit(request, true);
    if (!('path' in verdict) || verdict.path !== '/socket') {
      stream.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n', () => stream.destroy());
      return;
    }
    sockets.handleUpgrade(request, stream, head, (socket) => {
      // A socket that fails also closes, and its seat hears of that.
      socket.on('error', () => {});
      seating.admit(socket, new URLSearchParams(request.url?.split('?')[1]));
    });
  });

  return {
    addresses: guard.addresses,
    port,
    seats: seating.seats,
    async close() {
      server.close();
      server.closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
      // From the back of the queue, so that none of them starts to boot.
      await Promise.all([...seating.seats].reverse().map((seat) => seat.vacate()));
    },
  };
}

function answer(
  request: IncomingMessage,
  response: ServerResponse,
  guard: Guard,
  assets: ReadonlyMap<string, Uint8Array>,
): void {
  const refuse = (status: number, text: string) => {
    response.writeHead(status, { 'Content-Type': 'text/plain', 'X-Content-Type-Options': 'nosniff' }).end(`${text}\n`);
  };
  const verdict = guard.admit(request, false);
  const name = 'path' in verdict ? decoded(verdict.path.slice(1)) || 'index.html' : '';
  if ('refusal' in verdict) refuse(403, verdict.refusal);
  else if (request.method !== 'GET' && request.method !== 'HEAD') refuse(405, 'Files can only be read.');
  else if (verdict.path === '') response.writeHead(302, { Location: `${guard.token}/` }).end();
  else if (!assets.has(name)) refuse(404, 'There is no such file.');
  else response.writeHead(200, { ...guard.headers(request), 'Content-Type': typeOf(name) }).end(assets.get(name));
}

function decoded(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}
