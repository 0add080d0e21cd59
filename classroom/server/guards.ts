/**
 * Who may come in. Any page that the user has open can send requests to this server, so three things are checked:
 *
 *   the token   which only those who were given the address know
 *   Host        against a foreign name that has been pointed at this address (DNS rebinding)
 *   Origin      against a foreign page, since browsers let any page open a WebSocket to anywhere
 */
import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { isIPv6 } from 'node:net';
import { hostname, networkInterfaces } from 'node:os';

const EVERY_ADDRESS = ['0.0.0.0', '::'];
const LOOPBACK = ['127.0.0.1', '::1', 'localhost'];

/** The names by which a server that listens on `host` may be reached. The best ones to hand out come first. */
function namesOf(host: string): string[] {
  if (LOOPBACK.includes(host)) return [...new Set([host, ...LOOPBACK])];
  if (!EVERY_ADDRESS.includes(host)) return [host];
  return [...new Set([...outwardAddresses(host), hostname(), `${hostname()}.local`, ...LOOPBACK])];
}

/** The names that are worth printing. */
function advertisedNames(host: string): string[] {
  return EVERY_ADDRESS.includes(host) ? [...outwardAddresses(host), '127.0.0.1'] : [host];
}

function outwardAddresses(host: string): string[] {
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ internal, family, scopeid }) => !internal && (family === 'IPv4' || (host === '::' && !scopeid)))
    .map(({ address }) => address);
}

/** As a browser would write it: in lower case, and without the port if that is 80. */
function authority(name: string, port: number): string {
  return new URL(`http://${isIPv6(name) ? `[${name}]` : name}:${port}`).host;
}

/** Where the server listens, and how it is reached. */
export interface Door {
  readonly host: string;
  readonly port: number;
  /** By default, a random one. */
  readonly token?: string;
  /** Where browsers find it, if that is a proxy or a forwarded port. Its path ends in a slash. */
  readonly publicUrl?: URL;
}

/** A share link has no token, so it leads to these. They hold nothing, and send the browser on to an address it knows. */
export const SHARE_FILES = ['share.html', 'share.js'];

export class Guard {
  readonly token: string;
  private readonly hosts: ReadonlySet<string>;

  constructor(private readonly door: Door) {
    this.token = door.token ?? randomBytes(16).toString('hex');
    this.hosts = new Set(namesOf(door.host).map((name) => authority(name, door.port)));
  }

  get addresses(): string[] {
    const { host, port, publicUrl } = this.door;
    const bases = publicUrl
      ? [publicUrl.href]
      : advertisedNames(host).map((name) => `http://${authority(name, port)}/`);
    return bases.map((base) => `${base}${this.token}/`);
  }

  /** Gives the path after the token, or else the reason for refusing. A browser always sends a WebSocket's Origin. */
  admit({ headers, url = '' }: IncomingMessage, isSocket: boolean): { path: string } | { refusal: string } {
    const { publicUrl } = this.door;
    const host = headers.host?.toLowerCase() ?? '';
    // A proxy may pass the browser's Host on, with or without its port, or put the server's own in its place.
    const isPublic = publicUrl && (host === publicUrl.host || host === publicUrl.hostname);
    if (!this.hosts.has(host) && !isPublic) return { refusal: 'This server does not go by that name.' };
    const { origin } = headers;
    const origins = [this.hosts.has(host) && `http://${host}`, publicUrl?.origin];
    if (origin === undefined ? isSocket : !origins.includes(origin)) {
      return { refusal: 'This server answers only its own page.' };
    }
    // It may also pass its own part of the path on, or take that off.
    const prefix = publicUrl?.pathname ?? '/';
    for (const rest of url.startsWith(prefix) ? [url.slice(prefix.length - 1), url] : [url]) {
      const [, first = '', path = ''] = /^\/([^/?]*)([^?]*)/.exec(rest) ?? [];
      if (this.isToken(first)) return { path };
      if (SHARE_FILES.includes(first) && path === '') return { path: `/${first}` };
    }
    return { refusal: 'Use the whole address that "dtlab serve" printed.' };
  }

  /** The page may load only this server's files, and can make no markup of a string. xterm.js writes its own styles. */
  headers({ headers }: IncomingMessage): Record<string, string> {
    const sockets = [`ws://${headers.host}`, this.door.publicUrl?.origin.replace(/^http/, 'ws')];
    const policy = [
      "default-src 'none'",
      "script-src 'self'",
      "style-src 'self' 'unsafe-inline'",
      "img-src 'self' data:",
      `connect-src 'self' ${sockets.join(' ').trim()}`,
      "require-trusted-types-for 'script'",
      "base-uri 'none'",
      "form-action 'none'",
      "frame-ancestors 'none'",
    ];
    return {
      'Content-Security-Policy': policy.join('; '),
      'Cross-Origin-Resource-Policy': 'same-origin',
      // The address holds the token.
      'Referrer-Policy': 'no-referrer',
      'X-Content-Type-Options': 'nosniff',
      'Cache-Control': 'no-store',
    };
  }

  private isToken(text: string): boolean {
    const [given, own] = [text, this.token].map((each) => createHash('sha256').update(each).digest());
    return timingSafeEqual(given, own);
  }
}
