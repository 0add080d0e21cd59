/** `--gdb`: waits for gdb, and lets one connection at a time control the run. inspect/gdb/ does the rest. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../api/command/arguments.js';
import { RequestError } from '../../api/errors.js';
import { ERROR_TEXTS } from '../../api/linux.js';
import { History, RunEnded } from '../../inspect/gdb/history.js';
import { frame, readPackets } from '../../inspect/gdb/packets.js';
import { type Session, Stub } from '../../inspect/gdb/stub.js';
import { packageUrl } from '../../inspect/package-files.js';
import { printError } from '../stdio.js';
import { Child } from './child.js';
import { interruptIn } from './role.js';

const LOOPBACK = '127.0.0.1';
/** Linux's limit. Node would cut a longer one short, and listen somewhere else. */
const LONGEST_SOCKET_PATH = 107;

/** Returns the server, and the words by which gdb finds it. */
async function listen(where: string): Promise<{ server: Server; target: string }> {
  const isPort = /^\d+$/.test(where);
  if (isPort ? Number(where) > 65535 : where === '' || where.includes(':')) {
    throw new UsageError(`--gdb takes a port on ${LOOPBACK}, or the path of a Unix socket, and not '${where}'`);
  }
  const path = resolve(where);
  if (!isPort && Buffer.byteLength(path) > LONGEST_SOCKET_PATH)
    throw new UsageError(`--gdb: ${path} is too long a path`);
  const server = createServer({ noDelay: true });
  await new Promise<void>((done, fail) => {
    server.once('error', ({ code = '', message }: NodeJS.ErrnoException) => {
      const reason = code === 'EADDRINUSE' ? 'it is in use' : (ERROR_TEXTS[code] ?? message);
      fail(new RequestError(`cannot wait for gdb at ${where}: ${reason}`));
    });
    server.listen(isPort ? { host: LOOPBACK, port: Number(where) } : { path }, done);
  });
  const address = server.address();
  return { server, target: typeof address === 'object' ? `${LOOPBACK}:${address?.port}` : path };
}

const quoted = (path: string) => JSON.stringify(path);

class Debugging {
  /** Packets, arrivals and departures are dealt with one after another. */
  private queue: Promise<unknown> = Promise.resolve();
  private socket: Socket | undefined;
  /** While the run goes on with no debugger. */
  private unattended: Promise<unknown> | undefined;
  private programs = 0;

  constructor(
    private readonly folder: string,
    private readonly live: Child,
    private readonly session: Pick<Session, 'history' | 'machine' | 'followed'>,
  ) {}

  /** Writes the files that gdb needs, and returns the path of a script that loads them and connects. */
  async writeScript(target: string): Promise<string> {
    const { machine, followed } = this.session;
    const sources = fileURLToPath(packageUrl('kernel'));
    const commands = [
      `file ${quoted(this.save('kernel', machine.kernel))}`,
      machine.isBundled && `set substitute-path kernel ${quoted(sources)}`,
      followed && (await this.symbolsOf(followed)),
      `target remote ${target}`,
    ];
    const script = join(this.folder, 'connect.gdb');
    writeFileSync(script, `${commands.filter(Boolean).join('\n')}\n`);
    return script;
  }

  welcome(socket: Socket): void {
    socket.on('error', () => {});
    if (this.socket) return void socket.destroy();
    this.socket = socket;
    let stub: Stub | undefined;
    let acknowledges = true;
    const send = (payload: string) => socket.write(frame(payload), 'latin1');
    const leave = (kill: boolean) => setImmediate(() => (kill ? this.live.hangUp() : socket.end()));
    const answer = async (payload: string) => {
      if (socket.destroyed) return;
      await this.stopUnattended();
      stub ??= new Stub(
        Object.assign(this.session, { symbolsOf: (name: string) => this.symbolsOf(name), send, leave }),
      );
      send(await stub.handle(payload));
      this.interrupt(false);
    };
    const read = readPackets({
      packet: (payload) => {
        if (acknowledges) socket.write('+');
        if (payload === 'QStartNoAckMode') acknowledges = false;
        this.enqueue(() => answer(payload));
      },
      damaged: () => acknowledges && socket.write('-'),
      interrupt: () => stub && this.interrupt(true),
    });
    socket.setEncoding('latin1').on('data', read);
    socket.on('close', () => {
      this.socket = undefined;
      // Whatever has connected and said nothing was no debugger.
      if (stub) this.release();
    });
  }

  /** Lets the run go on by itself, from the present. */
  release(): void {
    this.socket?.destroy();
    this.interrupt(true);
    this.enqueue(() => {
      this.interrupt(false);
      this.session.history.returnToPresent();
      this.unattended ??= this.session.history.forward({}).catch(() => {});
    });
  }

  /** Resolves when gdb has heard of the run's end. */
  async finish(): Promise<void> {
    await this.queue;
    await new Promise<void>((done) => this.socket?.write('', () => done()) ?? done());
  }

  private enqueue(task: () => unknown): void {
    this.queue = this.queue.then(task);
  }

  private async stopUnattended(): Promise<void> {
    if (!this.unattended) return;
    this.interrupt(true);
    await this.unattended;
    this.unattended = undefined;
    this.interrupt(false);
  }

  private interrupt(wanted: boolean): void {
    if (wanted) writeFileSync(interruptIn(this.folder), '');
    else rmSync(interruptIn(this.folder), { force: true });
  }

  private save(name: string, hex: string): string {
    writeFileSync(join(this.folder, name), hex, 'hex');
    return join(this.folder, name);
  }

  private async symbolsOf(name: string): Promise<string | undefined> {
    const program = await this.session.history.ask('program', name);
    if (!program) return undefined;
    const path = this.save(`${++this.programs}-${basename(name)}`, program.file);
    return `add-symbol-file ${quoted(path)} -o 0x${program.bias.toString(16)}`;
  }
}

/** Returns the run's exit status. `followed` is the program that the command runs, if any. */
export async function serveGdb(where: string, followed: string | undefined): Promise<number> {
  const { server, target } = await listen(where);
  const folder = mkdtempSync(join(tmpdir(), 'dtlab-gdb-'));
  const live = new Child({ isLive: true, folder });
  const launch = async () => {
    const repeat = new Child({ isLive: false, folder });
    await repeat.started;
    return repeat;
  };
  let debugging: Debugging | undefined;
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  process.on('SIGWINCH', () => live.signal('SIGWINCH'));
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => {
      live.signal(signal);
      debugging?.release();
    });
  }
  try {
    const history = new History(live, await live.started, launch);
    const ready = new Debugging(folder, live, { history, machine: await history.ask('machine'), followed });
    const script = await ready.writeScript(target);
    debugging = ready;
    server.on('connection', (socket) => ready.welcome(socket));
    printError(`dtlab: waiting for gdb. In another terminal, run:\n  gdb-multiarch -q -x ${script}\n`);
    await live.ended;
    await ready.finish();
  } catch (error) {
    if (!(error instanceof RunEnded)) throw error;
  } finally {
    server.close();
  }
  return live.ended;
}
