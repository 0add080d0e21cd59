/** The classroom's server. It runs no guest itself, so nothing that a guest does can keep it from answering. */
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocketServer } from 'ws';
import { RequestError } from '../api/errors.js';
import { type Asset, readAssets } from './assets.js';
import { advertisedNames, authority, Guard, securityHeaders } from './guards.js';
import { CloseCode, type Room, Seat } from './seat.js';

export interface Classroom {
  /** With the token. */
  readonly addresses: readonly string[];
  readonly seats: ReadonlySet<Seat>;
  /** Resolves when every machine's process has gone. */
  close(): Promise<void>;
}

const LISTEN_ERRORS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use; choose another with --port, or 0 for any',
  EACCES: 'the port needs privileges; choose one above 1023',
  EADDRNOTAVAIL: "that is not one of this computer's addresses",
};

export async function openClassroom(host: string, wantedPort: number, room: Room): Promise<Classroom> {
  const { limits } = room;
  const assets = readAssets();
  const server = createServer();
  await new Promise<void>((resolve, reject) => {
    server.once('error', ({ code = '', message }: NodeJS.ErrnoException) => {
      reject(new RequestError(`cannot listen on ${host} port ${wantedPort}: ${LISTEN_ERRORS[code] ?? message}`));
    });
    server.listen(wantedPort, host, resolve);
  });

  const { port } = server.address() as AddressInfo;
  const guard = new Guard(host, port);
  const sockets = new WebSocketServer({ noServer: true, maxPayload: limits.request });
  const seats = new Set<Seat>();

  server.on('request', (request, response) => answer(request, response, guard, assets));
  server.on('upgrade', (request: IncomingMessage, stream: Duplex, head: Buffer) => {
    stream.on('error', () => stream.destroy());
    const verdict = guard.admit(request, true);
    if (!('path' in verdict) || verdict.path !== '/socket') {
      stream.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n', () => stream.destroy());
      return;
    }
    sockets.handleUpgrade(request, stream, head, (socket) => {
      // A socket that fails also closes, and that is what frees its seat.
      socket.on('error', () => {});
      if (seats.size >= limits.machines) {
        socket.close(CloseCode.FULL, `All ${limits.machines} machines are in use. Try again when someone has left.`);
        return;
      }
      const seat = new Seat(socket, room, () => seats.delete(seat));
      seats.add(seat);
    });
  });

  return {
    addresses: advertisedNames(host).map((name) => `http://${authority(name, port)}/${guard.token}/`),
    seats,
    async close() {
      server.close();
      server.closeAllConnections();
      for (const socket of sockets.clients) socket.terminate();
      await Promise.all(Array.from(seats, (seat) => seat.vacate()));
    },
  };
}

function answer(
  request: IncomingMessage,
  response: ServerResponse,
  guard: Guard,
  assets: ReadonlyMap<string, Asset>,
): void {
  const refuse = (status: number, text: string) => {
    response.writeHead(status, { 'Content-Type': 'text/plain', 'X-Content-Type-Options': 'nosniff' }).end(`${text}\n`);
  };
  const verdict = guard.admit(request, false);
  const asset = 'path' in verdict ? assets.get(verdict.path) : undefined;
  if ('refusal' in verdict) refuse(403, verdict.refusal);
  else if (request.method !== 'GET' && request.method !== 'HEAD') refuse(405, 'Files can only be read.');
  else if (verdict.path === '') response.writeHead(302, { Location: `/${guard.token}/` }).end();
  else if (!asset) refuse(404, 'There is no such file.');
  else
    response
      .writeHead(200, { ...securityHeaders(request.headers.host ?? ''), 'Content-Type': asset.type })
      .end(asset.body);
}
