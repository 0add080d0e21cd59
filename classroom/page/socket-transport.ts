/** To a machine on the server. When the connection drops, it comes back by itself to the same seat. */
import { CloseCode, type Message, type Request } from '../protocol.js';
import type { Receiver, Transport } from './connection.js';
import { browser, tab } from './storage.js';

/** In seconds: the wait before each attempt, and how long a server may go without a beat. */
const DELAYS = [0.3, 1, 2, 3, 5];
const LONGEST_SILENCE = 20;

const DROPPED = 'The connection to the server has dropped. Your machine waits for some minutes. Reconnecting.';
const REFUSED =
  'The server no longer accepts this address: ask for the new one. Your scripts are kept in this browser.';

export class SocketTransport implements Transport {
  private socket: WebSocket | undefined;
  private attempts = 0;
  /** Counted in ticks, since a browser holds up a hidden page's timers and messages alike. */
  private silence = 0;

  constructor(private readonly receiver: Receiver) {
    browser.update({ classroom: location.pathname });
    this.connect();
    setInterval(() => {
      if (this.socket && ++this.silence > LONGEST_SILENCE) this.drop(DROPPED);
    }, 1000);
    // A browser may keep a page that the user has left alive, and show it again later.
    addEventListener('pagehide', () => this.socket?.close());
  }

  send(request: Request): void {
    if (this.socket?.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(request));
  }

  private connect(): void {
    const address = new URL('socket', location.href.replace(/^http/, 'ws'));
    const { seat } = tab.read();
    address.search = String(new URLSearchParams(seat ? { seat } : { spare: browser.read().seat ?? '' }));
    const socket = new WebSocket(address);
    this.socket = socket;
    this.silence = 0;
    socket.onmessage = ({ data }) => this.take(JSON.parse(data));
    socket.onclose = ({ code, reason }) => {
      // Whoever takes a seat over has a copy of this tab's storage. This one must not take it back.
      if (code === CloseCode.TAKEN) tab.update({ seat: undefined });
      const final = code === CloseCode.POLICY || code === CloseCode.TAKEN;
      this.drop(code === CloseCode.FULL ? `${reason} Waiting for one.` : reason || DROPPED, final);
    };
  }

  private take(message: Message): void {
    this.silence = 0;
    if (message.type === 'welcome') {
      this.attempts = 0;
      for (const store of [tab, browser]) store.update({ seat: message.seat });
    }
    this.receiver.receive(message);
  }

  private drop(why: string, final = false): void {
    if (this.socket) Object.assign(this.socket, { onmessage: null, onclose: null }).close();
    this.socket = undefined;
    this.receiver.lose(why, final);
    // At random, so that a whole class does not come back in the same instant.
    const delay = DELAYS[Math.min(this.attempts++, DELAYS.length - 1)] * (0.75 + Math.random() / 2);
    if (!final) setTimeout(() => void this.retry(), 1000 * delay);
  }

  /** A WebSocket never says why it was refused. */
  private async retry(): Promise<void> {
    const asking =
      this.attempts > 2 && fetch('./', { method: 'HEAD', signal: AbortSignal.timeout(5000) }).catch(() => {});
    if (((await asking) || undefined)?.status === 403) this.receiver.lose(REFUSED, true);
    else this.connect();
  }
}
