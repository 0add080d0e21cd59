// A guest with no CPU: a Target and a ProbeContext over three small regions, and a provider whose probes a test fires.
//
//   const guest = new FakeGuest({ byteOrder: 'big' });
//   const state = guest.framework.open({ bufsize: 4096 });
//   state.enable(program);                    // on fake:kernel:alpha:entry, say
//   state.go(guest.firing());
//   guest.fire('alpha:entry', [1n, guest.putString('text')]);
//   [...state.switchBuffer(0)];
import { matchesProbe } from '../../dist/dtrace/glob.js';
import { Framework } from '../../dist/dtrace/runtime/framework.js';

// Addresses are signed numbers, as in the runtime.
export const KERNEL = -0x8000_0000;
export const USER = 0x40_0000;
export const DEVICE = KERNEL + 0x10_0000;
export const REGION_SIZE = 0x1_0000;

const STABLE = ['Evolving', 'Evolving', 'Common'];
const addressOf = (low, high) => high * 2 ** 32 + (low >>> 0);

function setPair(out, at, value) {
  out[at] = Number(BigInt.asIntN(32, BigInt(value)));
  out[at + 1] = Number(BigInt.asIntN(32, BigInt(value) >> 32n));
}

/** What a real guest's kernel would do about a fault that it was not warned of. */
class FakePanic extends Error {}

export class FakeProvider {
  attributes = { provider: STABLE, module: STABLE, function: STABLE, name: STABLE, arguments: STABLE };
  probes = [];
  enabled = new Set();

  /** Each definition is { function, name }, and perhaps `module` and `arguments`. */
  constructor(name, definitions) {
    this.name = name;
    this.unpublished = definitions.map((definition) => ({ provider: name, module: 'kernel', ...definition }));
  }

  provide(description, registry) {
    this.registry = registry;
    if (!this.unpublished.some((definition) => matchesProbe(description, definition))) return;
    for (const definition of this.unpublished.splice(0)) this.probes.push(registry.publish(definition));
  }

  enable(probes) {
    for (const probe of probes) this.enabled.add(probe);
  }

  disable(probes) {
    for (const probe of probes) this.enabled.delete(probe);
  }
}

class FakeContext {
  epoch = 1_700_000_000;
  masked = false;
  noFault = false;
  deviceReads = 0;
  /** What destructive actions have asked for. */
  notes = [];
  wakeups = 0;
  givesWay = false;
  giveWay = () => {};
  current = { thread: KERNEL, key: 1, pid: 100, ppid: 1, tid: 101, uid: 5, gid: 6, errno: 0, name: 'fake', program: 7 };
  #seed = 1;

  constructor(guest, cpu) {
    this.guest = guest;
    this.cpu = cpu;
  }

  maskInterrupts() {
    const saved = this.masked ? 1 : 0;
    this.masked = true;
    return saved;
  }

  restoreInterrupts(saved) {
    this.masked = saved === 1;
  }

  isDevice(low, high, size) {
    return addressOf(low, high) + size > DEVICE && addressOf(low, high) < DEVICE + REGION_SIZE;
  }

  isUser = (_low, high) => high >= 0 && high < 0x8000;

  setNoFault(on) {
    this.noFault = on;
  }

  load(low, high, size, out, at) {
    const bytes = this.guest.bytesAt(addressOf(low, high), size);
    if (!bytes && !this.noFault) throw new FakePanic('page fault in the kernel');
    if (!bytes) {
      out.set([low, high], at);
      return false;
    }
    if (this.isDevice(low, high, size)) this.deviceReads++;
    const inOrder = this.guest.byteOrder === 'big' ? bytes : bytes.toReversed();
    const value = inOrder.reduce((total, byte) => (total << 8n) | BigInt(byte), 0n);
    setPair(out, at, value);
    return true;
  }

  storeUser(low, high, byte) {
    return this.guest.bytesAt(addressOf(low, high), 1)?.fill(byte) !== undefined;
  }

  execname(out, at, limit) {
    const length = Math.min(this.current.name.length, limit);
    for (let index = 0; index < length; index++) out[at + index] = this.current.name.charCodeAt(index);
    return length;
  }

  random() {
    this.#seed = (Math.imul(this.#seed, 1664525) + 1013904223) | 0;
    return this.#seed;
  }

  thread = () => this.current.thread;
  threadKey = () => this.current.key;
  pid = () => this.current.pid;
  ppid = () => this.current.ppid;
  tid = () => this.current.tid;
  uid = () => this.current.uid;
  gid = () => this.current.gid;
  owner = () => this.current.uid;
  describesProcess = () => false;
  heartbeats = () => undefined;
  errno = () => this.current.errno;
  program = () => this.current.program;
  progenyOf = (pid) => pid === this.current.pid || pid === this.current.ppid;
  ipl = (saved) => 15 * saved;
  timestamp = () => this.guest.time;
  vtimestamp = () => Math.floor(this.guest.time / 2);
  raise = (signal) => this.notes.push(`raise ${signal}`);
  stop = () => this.notes.push('stop');
  panic = (probe) => this.notes.push(`panic ${probe}`);
  breakpoint = (probe) => this.notes.push(`breakpoint ${probe}`);
  wakeConsumers = () => this.wakeups++;

  chill(nanoseconds) {
    this.guest.time += nanoseconds;
  }
}

export class FakeGuest {
  kernelModule = 'kernel';
  registers = { R_PC: 0, R_SP: 1, R_R0: 2, R_R1: 3 };
  time = 1000;
  /** GuestSymbols, which a test may add to. */
  kernelSymbols = [];
  userSymbols = [];
  #regions = [KERNEL, USER, DEVICE].map((start) => ({ start, bytes: new Uint8Array(REGION_SIZE), used: 256 }));

  constructor({
    byteOrder = 'little',
    types = { types: [{ kind: 'void' }], symbols: {} },
    probes = ['alpha', 'beta'].flatMap((f) => ['entry', 'return'].map((name) => ({ function: f, name }))),
    sabotage = [],
    onFiring,
    cpus = 1,
  } = {}) {
    this.byteOrder = byteOrder;
    this.types = types;
    this.cpus = Array.from({ length: cpus }, (_, cpu) => new FakeContext(this, cpu));
    this.context = this.cpus[0];
    this.provider = new FakeProvider('fake', probes);
    this.framework = new Framework(this, { sabotage: new Set(sabotage), onFiring });
    this.framework.register(this.provider);
  }

  now = () => this.time;
  synchronize() {}

  /** A test calls them itself. */
  periodic = new Set();
  every(_period, action) {
    this.periodic.add(action);
    return () => this.periodic.delete(action);
  }

  kernelSymbol = (name) => this.kernelSymbols.find((symbol) => symbol.name === name);
  kernelSymbolAt = (address) => symbolAt(this.kernelSymbols, address);
  userSymbolAt = (_program, address) => symbolAt(this.userSymbols, address);

  /** A view of guest memory, or undefined if any of it is unmapped. */
  bytesAt(address, size) {
    const region = this.#regions.find(({ start }) => address >= start && address + size <= start + REGION_SIZE);
    return region?.bytes.subarray(address - region.start, address - region.start + size);
  }

  /** Each puts data at a fresh, aligned place in the KERNEL or the USER region, and returns its address. */
  putBytes(bytes, start = KERNEL) {
    const region = this.#regions.find((candidate) => candidate.start === start);
    const address = start + region.used;
    region.bytes.set(bytes, region.used);
    region.used += 8 * Math.ceil(bytes.length / 8);
    return address;
  }

  putString(text, start = KERNEL) {
    return this.putBytes(new TextEncoder().encode(`${text}\0`), start);
  }

  putIntegers(size, values, start = KERNEL) {
    const bytesOf = (value) => Array.from({ length: size }, (_, n) => Number((BigInt(value) >> BigInt(8 * n)) & 255n));
    const inOrder = (value) => (this.byteOrder === 'big' ? bytesOf(value).reverse() : bytesOf(value));
    return this.putBytes(values.flatMap(inOrder), start);
  }

  /** Arguments and registers are numbers or BigInts. Stacks are addresses, innermost first. */
  firing(args = [], { stack = [], ustack = [], uregs = [] } = {}) {
    const walk = (frames) => (out, limit) => {
      out.set(frames.slice(0, limit));
      return Math.min(frames.length, limit);
    };
    return {
      argument(index, out, at) {
        setPair(out, at, args[index] ?? 0);
        return true;
      },
      userRegister(register, out, at) {
        setPair(out, at, uregs[register] ?? 0);
        return register < uregs.length;
      },
      kernelStack: walk(stack),
      userStack: walk(ustack),
    };
  }

  /** Fires the provider's "function:name" if it is enabled. `details` are those of `firing`, and `cpu`. */
  fire(name, args = [], details = {}) {
    const probe = this.provider.probes.find((candidate) => `${candidate.function}:${candidate.name}` === name);
    if (this.provider.enabled.has(probe)) probe.fire(this.cpus[details.cpu ?? 0], this.firing(args, details));
  }
}

function symbolAt(symbols, address) {
  return symbols.find((symbol) => address >= symbol.address && address < symbol.address + symbol.size);
}
