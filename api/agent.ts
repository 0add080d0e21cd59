/**
 * The host's hands in the guest: `init`, or a `dtrace` command that the guest has started. docs/images.md describes
 * the protocol. The machine stops at each message, so whoever is woken by one finds the agent itself on the CPU.
 */
import { byteString, bytesOf, decodeText, encodeText } from '../dtrace/consumer/bytes.js';
import type { Guest } from '../kernel/model/guest.js';
import type { Driver, Wait } from './driver.js';
import { RequestError } from './errors.js';
import { errorText } from './linux.js';

export const Spawn = { HELD: 1, ON_CONSOLE: 2, NO_INPUT: 4 } as const;
export const Open = { READ: 0, CREATE: 1, APPEND: 2 } as const;

/** The most that one request reads or writes. */
const CHUNK = 64 * 1024;
/** Any program may open /dev/dtrace and say anything, so what it can make the host keep is limited. */
const LONGEST_MESSAGE = 512 * 1024;

export class AgentGone extends RequestError {}

interface Reply {
  readonly failed: boolean;
  readonly value: number;
  readonly payload: string;
}

/** A process that an agent has started. */
export interface Child {
  readonly pid: number;
  /** As `wait` gives it, once the process has ended. */
  waitStatus?: number;
}

export class Agent {
  pid = 0;
  /** The agent's own command line, once it has announced itself. */
  argv: string[] | undefined;
  /** Whether it has had SIGINT or SIGTERM. */
  interrupted = false;
  gone = false;
  /** The guest time since which it has owed an answer, if it owes any. */
  silentSince: number | undefined;

  private received = '';
  private readonly awaited: ((reply: Reply) => void)[] = [];
  private readonly children = new Map<number, Child>();

  constructor(
    private readonly guest: Guest,
    private readonly driver: Driver,
    private readonly port: number,
    /** Whether waiting for it leaves the machine stopped, unless someone else is waiting too. */
    public background: boolean,
    /** Of the process that opened the port, as the kernel has it. What an agent says of itself could be anything. */
    readonly uid = 0,
  ) {}

  /** Waits on the agent's behalf. Throws an AgentGone if the agent ends first. */
  async until({ ready, deadline }: Wait): Promise<void> {
    await this.driver.until({ ready: () => this.gone || ready?.() === true, deadline, background: this.background });
    if (this.gone && !ready?.()) throw new AgentGone(`the guest's ${this.argv?.[0] ?? 'agent'} process has gone`);
  }

  /** Brings the agent onto the CPU, unless the guest is so stuck that the deadline comes first. */
  async ping(deadline: number): Promise<void> {
    let answered = false;
    this.send('ping', [], '', () => {
      answered = true;
    });
    await this.until({ ready: () => answered, deadline });
  }

  /** Makes the agent run for a moment, unless it has something to do already. Nobody waits for it. */
  nudge(): void {
    if (this.awaited.length === 0) this.send('ping', [], '', () => {});
  }

  async spawn(argv: readonly string[], flags: number): Promise<Child> {
    if (argv.length === 0 || argv.some((word) => word.includes('\0'))) throw new RequestError('Invalid argument');
    let child: Child = { pid: 0 };
    // A quick child's "exited" may come before the caller of this has run again.
    await this.request('spawn', [flags], argv.map((word) => `${encodeText(word)}\0`).join(''), (pid) => {
      child = { pid };
      this.children.set(pid, child);
    });
    return child;
  }

  async kill(pid: number, signal: number): Promise<void> {
    await this.request('kill', [pid, signal]);
  }

  async open(path: string, mode: number): Promise<number> {
    return (await this.request('open', [mode], encodeText(path))).value;
  }

  async write(descriptor: number, bytes: string): Promise<void> {
    for (let at = 0; at < bytes.length; at += CHUNK) {
      await this.request('write', [descriptor], bytes.slice(at, at + CHUNK));
    }
  }

  async close(descriptor: number): Promise<void> {
    await this.request('close', [descriptor]);
  }

  async readFile(path: string, limit: number): Promise<Uint8Array> {
    const descriptor = await this.open(path, Open.READ);
    try {
      for (let contents = ''; contents.length <= limit; ) {
        const { payload } = await this.request('read', [descriptor, CHUNK]);
        if (payload === '') return bytesOf(contents);
        contents += payload;
      }
      throw new RequestError(`it has more than ${limit} bytes`);
    } finally {
      await this.close(descriptor);
    }
  }

  /** Does nothing unless it is a regular file. */
  async truncate(descriptor: number): Promise<void> {
    await this.request('truncate', [descriptor]).catch((error) => {
      if (!(error instanceof RequestError) || error instanceof AgentGone) throw error;
    });
  }

  async list(path: string): Promise<string[]> {
    return (await this.request('list', [], encodeText(path))).payload.split('\0').slice(0, -1).map(decodeText);
  }

  async sync(): Promise<void> {
    await this.request('sync', []);
  }

  async exit(status: number): Promise<void> {
    await this.request('exit', [status]);
  }

  /** Takes what the guest has sent on the agent's port. */
  receive(bytes: Uint8Array): void {
    if (this.gone) return;
    this.received += byteString(bytes);
    for (let end = this.received.indexOf('\n'); end >= 0; end = this.received.indexOf('\n')) {
      const [verb, ...words] = this.received.slice(0, end).split(' ');
      const numbers = words.map(Number);
      const length = numbers.pop() ?? 0;
      if (!Number.isInteger(length) || length < 0) this.hangUp();
      if (this.gone || this.received.length < end + 1 + length) break;
      const payload = this.received.slice(end + 1, end + 1 + length);
      this.received = this.received.slice(end + 1 + length);
      this.take(verb, numbers, payload);
    }
    if (this.received.length > LONGEST_MESSAGE) this.hangUp();
  }

  hangUp(): void {
    if (!this.gone) this.guest.machine.link.close(this.port);
    this.gone = true;
    this.received = '';
    this.guest.machine.requestStop();
  }

  private take(verb: string, [first = 0, second = 0]: number[], payload: string): void {
    if (verb === 'ok' || verb === 'failed') {
      this.awaited.shift()?.({ failed: verb === 'failed', value: first, payload });
      this.silentSince = this.awaited.length > 0 ? this.guest.now() : undefined;
    } else if (verb === 'ready') {
      this.pid = first;
      this.argv = payload.split('\0').slice(0, -1).map(decodeText);
    } else if (verb === 'exited') {
      const child = this.children.get(first);
      if (child) child.waitStatus = second;
      this.children.delete(first);
    } else if (verb === 'interrupted') {
      this.interrupted = true;
    }
    this.guest.machine.requestStop();
  }

  private send(verb: string, numbers: number[], payload: string, onReply: (reply: Reply) => void): void {
    if (this.driver.failure || this.gone) return;
    this.awaited.push(onReply);
    this.silentSince ??= this.guest.now();
    this.guest.machine.link.send(this.port, bytesOf(`${[verb, ...numbers, payload.length].join(' ')}\n${payload}`));
  }

  /** Throws a RequestError with the guest's reason if the agent fails. */
  private async request(
    verb: string,
    numbers: number[],
    payload = '',
    onValue?: (value: number) => void,
  ): Promise<Reply> {
    const replies: Reply[] = [];
    this.send(verb, numbers, payload, (reply) => {
      replies.push(reply);
      if (!reply.failed) onValue?.(reply.value);
    });
    await this.until({ ready: () => replies.length > 0 });
    if (replies[0].failed) throw new RequestError(errorText(this.guest, replies[0].value));
    return replies[0];
  }
}
