/** One connection from gdb: what each packet of its remote protocol means. Each CPU is a thread, numbered from 1. */

import { unsignedAddress } from '../../emulator/address.js';
import type { Address } from '../../emulator/cpu.js';
import { type Arrival, type History, RunEnded } from './history.js';
import type { Inspector } from './inspector.js';
import { LONGEST_PACKET, toHex } from './packets.js';
import type { Cause, Plan, Watchpoint } from './plan.js';

export interface Session {
  readonly history: History;
  readonly machine: ReturnType<Inspector['machine']>;
  followed: string | undefined;
  /** Returns the gdb command that loads a guest program's symbols, if the guest has the program. */
  symbolsOf(program: string): Promise<string | undefined>;
  /** Sends a packet that is no reply. */
  send(payload: string): void;
  /** The run is to go on by itself, or with `kill`, to end. */
  leave(kill: boolean): void;
}

const FEATURES = ['swbreak', 'hwbreak', 'ReverseStep', 'ReverseContinue', 'QStartNoAckMode', 'qXfer:features:read'];
const [OK, UNKNOWN, REFUSED] = ['OK', '', 'E01'];
const [SIGINT, SIGTRAP, SIGABRT] = ['02', '05', '06'];
const SIGNALS: Partial<Record<Cause, string>> = { interrupt: SIGINT, astray: SIGINT, death: SIGABRT };
const LONGEST_WATCH = 4096;
/** In bytes of text. */
const OUTPUT_CHUNK = 1024;

class Refusal extends Error {}

const number = (hex: string) => Number.parseInt(hex, 16);

function address(hex: string): Address {
  const value = Number(BigInt.asIntN(64, BigInt(`0x${hex}`)));
  if (!Number.isSafeInteger(value + LONGEST_PACKET) || !Number.isSafeInteger(value)) throw new Refusal();
  return value;
}

type Handler = (...fields: string[]) => string | Promise<string>;

export class Stub {
  /** The CPU whose registers and memory are meant, and the one that is to move. */
  private selected: number;
  private resumed: number | undefined;
  /** By the text of the packet that made each. */
  private readonly breakpoints = new Map<string, Address>();
  private readonly watchpoints = new Map<string, Watchpoint>();

  /** In each pattern, N is a hexadecimal number, and B is bytes. */
  private readonly handlers = Object.entries<Handler>({
    'qSupported.*': () => `PacketSize=${LONGEST_PACKET.toString(16)};${FEATURES.join('+;')}+`,
    QStartNoAckMode: () => OK,
    'qXfer:features:read:target.xml:0,N': () => `l<target>${this.session.machine.description}</target>`,
    qAttached: () => '1',
    '\\?': () => this.describe({ ...this.history.stop, cause: 'step', isBeginning: false }),

    qC: () => `QC${this.selected + 1}`,
    qfThreadInfo: () => `m${Array.from({ length: this.session.machine.cpus }, (_, cpu) => cpu + 1)}`,
    qsThreadInfo: () => 'l',
    'qThreadExtraInfo,(N)': async (thread) => toHex(await this.history.ask('describeCpu', this.cpuOf(thread))),
    'T(N)': (thread) => this.ok(this.cpuOf(thread) >= 0),
    'H([gc])(-1|N)': (purpose, thread) => this.select(purpose, thread),

    g: async () => (await this.history.ask('registers', this.selected)).join(''),
    'P(N)=(B)': (register, value) => this.setRegister(number(register), value),
    'm(N),(N)': async (at, length) => {
      const most = Math.min(number(length), LONGEST_PACKET / 2);
      return (await this.history.ask('read', this.selected, address(at), most, this.followed)) || REFUSED;
    },
    'M(N),(N):(B)': async (at, length, bytes) =>
      this.ok(
        bytes.length === 2 * number(length) &&
          (await this.history.change(['write', this.selected, address(at), bytes, this.followed])),
      ),

    '([Zz])([01],(N)),N': (verb, key, at) => this.keep(this.breakpoints, verb, key, address(at)),
    '([Zz])(2,(N),(N))': (verb, key, at, length) =>
      number(length) > LONGEST_WATCH
        ? REFUSED
        : this.keep(this.watchpoints, verb, key, { address: address(at), length: number(length) }),

    'vCont\\?': () => 'vCont;c;C;s;S',
    'vCont;([cs]|[CS]N)(?::(-1|N))?(;.*)?': (action, thread, others) => {
      const cpu = this.cpuOrAny(thread ?? '0');
      return this.move('forward', /^s/i.test(action), cpu ?? this.selected, others ? undefined : cpu);
    },
    '(b?)([cs]|[CS]N)': (back, action) =>
      this.move(back ? 'backward' : 'forward', /^s/i.test(action), this.resumed ?? this.selected, undefined),

    'qRcmd,(B)': (command) => this.monitor(Buffer.from(command, 'hex').toString()),
    'D(?:;N)?': () => this.leave(false),
    'k|vKill;N': () => this.leave(true),
    // Those of the above that are malformed.
    '[PmMTH].*|[Zz][012].*|vCont;.*|qRcmd.*': () => REFUSED,
  }).map(([pattern, handler]) => {
    const source = pattern
      .replace(/(?<![a-z]|t)N(?![a-z])/g, '[0-9a-fA-F]{1,16}')
      .replace('(B)', '((?:[0-9a-fA-F]{2})*)');
    return { pattern: new RegExp(`^(?:${source})$`, 's'), handler };
  });

  constructor(private readonly session: Session) {
    this.selected = session.history.stop.cpu;
  }

  /** Returns the reply. */
  async handle(packet: string): Promise<string> {
    for (const { pattern, handler } of this.handlers) {
      const fields = pattern.exec(packet)?.slice(1);
      try {
        if (fields) return await handler(...fields);
      } catch (error) {
        if (error instanceof Refusal) return REFUSED;
        if (error instanceof RunEnded) return `W${(error.status & 0xff).toString(16).padStart(2, '0')}`;
        throw error;
      }
    }
    return UNKNOWN;
  }

  private get history(): History {
    return this.session.history;
  }

  private get followed(): string | null {
    return this.session.followed ?? null;
  }

  private ok(succeeded: boolean): string {
    return succeeded ? OK : REFUSED;
  }

  private cpuOf(thread: string): number {
    const cpu = number(thread) - 1;
    if (!(cpu >= 0 && cpu < this.session.machine.cpus)) throw new Refusal();
    return cpu;
  }

  private cpuOrAny(thread: string): number | undefined {
    return number(thread) > 0 ? this.cpuOf(thread) : undefined;
  }

  private select(purpose: string, thread: string): string {
    if (purpose === 'c') this.resumed = this.cpuOrAny(thread);
    else this.selected = this.cpuOrAny(thread) ?? this.selected;
    return OK;
  }

  private keep<Value>(kept: Map<string, Value>, verb: string, key: string, value: Value): string {
    if (verb === 'Z') kept.set(key, value);
    else kept.delete(key);
    return OK;
  }

  private async setRegister(register: number, value: string): Promise<string> {
    const { history, selected } = this;
    if (register !== this.session.machine.pcRegister) {
      return this.ok(await history.change(['setRegister', selected, register, value]));
    }
    // On x86-64 gdb tries to skip a probe's trap. The probe must fire, so it is only let think that it has.
    const skipped = await history.ask('wrongGuess', selected);
    const meant = Buffer.from(value, 'hex');
    return this.ok(typeof skipped === 'number' && meant.length === 8 && meant.readBigInt64LE() === BigInt(skipped));
  }

  private async move(way: 'forward' | 'backward', steps: boolean, cpu: number, only: number | undefined) {
    const breakpoints = [...this.breakpoints.values()];
    const guess = await this.history.ask('wrongGuess', cpu);
    const plan: Plan = {
      breakpoints,
      watchpoints: [...this.watchpoints.values()],
      followed: this.session.followed,
      step: steps || breakpoints.includes(guess as Address) ? cpu : undefined,
      only,
      events: true,
    };
    const arrival = await this.history[way](plan);
    if (arrival.message) this.print(arrival.message);
    this.selected = arrival.cpu;
    return this.describe(arrival);
  }

  private describe({ cause, cpu, address = 0, isBeginning }: Arrival): string {
    const details = [
      `thread:${cpu + 1};`,
      isBeginning ? 'replaylog:begin;' : '',
      cause === 'breakpoint' ? 'swbreak:;' : '',
      cause === 'watchpoint' ? `watch:${unsignedAddress(address).toString(16)};` : '',
    ];
    return `T${SIGNALS[cause] ?? SIGTRAP}${details.join('')}`;
  }

  private async monitor(line: string): Promise<string> {
    const [, command, text] = /^\s*(\S*)\s*(.*?)\s*$/s.exec(line) as string[];
    this.print(
      command === 'follow' && text ? await this.follow(text) : await this.history.ask('monitor', command, text),
    );
    return OK;
  }

  private async follow(program: string): Promise<string> {
    this.session.followed = program === 'any' ? undefined : program;
    if (program === 'any') return 'Breakpoints now stop any program.';
    const command = await this.session.symbolsOf(program);
    return `Following ${program}${command ? `. For its symbols:\n  ${command}` : ', which the guest does not have yet.'}`;
  }

  private print(text: string): void {
    const hex = toHex(`${text}\n`);
    for (let at = 0; at < hex.length; at += 2 * OUTPUT_CHUNK)
      this.session.send(`O${hex.slice(at, at + 2 * OUTPUT_CHUNK)}`);
  }

  private leave(kill: boolean): string {
    this.session.leave(kill);
    return OK;
  }
}
