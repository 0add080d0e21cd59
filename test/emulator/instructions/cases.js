// Seeded cases for cases.c, and the ways to run them. x86.js and sparc.js each describe one guest.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { Spawn } from '../../../dist/api/agent.js';
import { labOf } from '../../../dist/api/library/lab.js';
import { startProcess } from '../../../dist/api/process.js';
import { bootInspectable } from '../../../dist/inspect/boot.js';
import { compile } from '../../support/compile.js';

export const MEMORY_SIZE = 128;
/** Where the state's memory lies, with nothing mapped after it. */
export const MEMORY = 0x10010000 - MEMORY_SIZE;
const NO_POINTER = 0xff;
export const CODE = 0x20000000;
const SLOT_SIZE = 32;
export const SLOTS = 4096;
const HEADER_SIZE = 16;
const STATES = 512;

export const runner = (arch) =>
  compile(arch, fileURLToPath(new URL('cases.c', import.meta.url)), ['-O2', '-fno-pie', '-fno-stack-protector']);

export class Random {
  constructor(seed) {
    // Neighbouring seeds must start far apart in the one sequence that all seeds share.
    this.state = seed;
    this.state = this.word();
  }

  /** SplitMix's steps, on 32 bits. */
  word() {
    this.state = (this.state + 0x9e3779b9) | 0;
    const mixed = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    const again = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return (again ^ (again >>> 16)) >>> 0;
  }

  below(limit) {
    return this.word() % limit;
  }

  oneIn(count) {
    return this.below(count) === 0;
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  bits(count) {
    return BigInt.asUintN(count, (BigInt(this.word()) << 32n) | BigInt(this.word()));
  }

  /** An integer of `width` bits, most often at or beside a limit of that width or a narrower one. */
  integer(width) {
    if (this.oneIn(6)) return this.bits(width);
    if (this.oneIn(4)) return BigInt.asUintN(width, BigInt(this.pick([-1, -1, 0, 1, this.below(70), -this.below(20)])));
    const limit = 1n << BigInt(Math.min(width - 1, this.pick([7, 8, 15, 16, 31, 31, 31, 32, 63, 63])));
    return BigInt.asUintN(width, (this.oneIn(3) ? -limit : limit) + BigInt(this.pick([-1, 0, 0, 0, 1])));
  }

  /** The fields of a floating-point number: zeros, denormals, infinities, NaNs, ties and the limits of integers. */
  fields(exponentBits, fractionBits) {
    const bias = 2 ** (exponentBits - 1) - 1;
    const near = bias + this.pick([-1, -1, 0, 0, 1, 15, 31, 63, fractionBits, this.below(140) - 70, this.below(8) - 4]);
    const exponent = this.oneIn(3)
      ? this.pick([0, 0, 1, 2 * bias, 2 * bias + 1, 2 * bias + 1, this.below(2 * bias)])
      : near;
    const top = 1n << BigInt(fractionBits - 1);
    const any = this.bits(fractionBits);
    return [this.below(2), exponent, this.pick([0n, 0n, 1n, top, 2n * top - 1n, any, any, any])];
  }

  float(exponentBits, fractionBits) {
    const [sign, exponent, fraction] = this.fields(exponentBits, fractionBits);
    return (BigInt((sign << exponentBits) | exponent) << BigInt(fractionBits)) | fraction;
  }

  /** 64 bits made of elements of one kind. */
  elements(kind = this.below(7)) {
    if (kind === 0) return this.float(11, 52);
    const width = [0, 32, 64, 32, 16, 8, 8][kind];
    let value = 0n;
    for (let at = 0; at < 64; at += width) {
      let element = kind === 1 ? this.float(8, 23) : this.integer(width);
      if (kind === 6) element = this.oneIn(16) ? 0n : BigInt(0x61 + this.below(2));
      value |= element << BigInt(at);
    }
    return value;
  }
}

/** `makeCase(random)` gives `{ code, pointer, offset }`. The result has the file, and what went into it. */
export function makeCases(guest, makeCase, seed, count) {
  const random = new Random(seed);
  const { stateSize, littleEndian } = guest;
  const file = Buffer.alloc(HEADER_SIZE + STATES * stateSize + count * SLOT_SIZE);
  const view = new DataView(file.buffer, file.byteOffset, file.length);
  view.setUint32(0, STATES, littleEndian);
  view.setUint32(4, count, littleEndian);
  const stateAt = (index) => new DataView(file.buffer, file.byteOffset + HEADER_SIZE + index * stateSize, stateSize);
  for (let index = 0; index < STATES; index++) guest.fillState(random, stateAt(index), index > 0 && stateAt(index - 1));

  const cases = Array.from({ length: count }, (_, index) => {
    const made = makeCase(random, CODE + SLOT_SIZE * (1 + (index % SLOTS)));
    const at = HEADER_SIZE + STATES * stateSize + index * SLOT_SIZE;
    made.state = random.below(STATES);
    view.setUint16(at, made.state, littleEndian);
    file[at + 2] = made.pointer ?? NO_POINTER;
    file[at + 3] = made.offset ?? 0;
    file[at + 4] = made.code.length;
    file.set(made.code, at + 5);
    return made;
  });
  return { file, cases, stateAt };
}

/** What `cases record` writes on the host, under the given command or under none. */
export function recordOnHost(command, arch, path) {
  const [program, ...args] = [...command, runner(arch), 'record', path];
  const { stdout, status, stderr } = spawnSync(program, args, { maxBuffer: 2 ** 30, timeout: 600_000 });
  if (status !== 0) throw new Error(`${program} ended with ${status} after ${stdout.length} bytes: ${stderr}`);
  return stdout;
}

/** Runs `cases` on the file in a new guest. Gives how it ended, and whether the guest still answers. */
export async function runInGuest(arch, mode, path, engine = process.env.DTLAB_TEST_ENGINE) {
  const add = [`${runner(arch)}:/bin/cases`, `${path}:/cases`];
  const system = await bootInspectable({ arch, engine, add, guestTimeout: 600 });
  try {
    const chunks = [];
    const stopListening = system.streams.listen((_, bytes) => chunks.push(Buffer.from(bytes)));
    const status = await (await startProcess(system, ['cases', mode, '/cases'], Spawn.NO_INPUT)).wait();
    stopListening();
    const answers = (await labOf(system).run('echo alive')).stdout === 'alive\n';
    return { status, output: Buffer.concat(chunks), answers, time: system.guest.now() };
  } finally {
    system.close();
  }
}
