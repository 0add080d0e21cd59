/** Every path to memory, tried at every class of address, at each offset and width. Each has one right outcome. */
import { Fault } from '../../dtrace/dif/numbers.js';
import type { Clause } from '../../dtrace/program.js';
import type { Architecture } from '../../emulator/cpu.js';
import { CallFiring } from '../../providers/patching/function-firing.js';
import { hex } from '../addresses.js';
import { type Bench, benchCheck, describeFault, type Ending, type Session, spell, spellBytes } from '../bench/bench.js';
import { difClause } from '../bench/dif.js';
import { allPaths, type Path, PREAMBLE, STRSIZE, WRITTEN } from '../bench/paths.js';
import { Places } from '../bench/places.js';
import { type Check, Gravity } from '../check.js';
import { MemoryImage } from '../memory.js';
import { halves } from '../oracle/isa.js';
import type { Setup } from '../setup.js';
import { compileClauses } from '../tracer.js';

/** From each place. They give every alignment, and accesses that end at it, start at it and lie across it. */
const OFFSETS = { quick: [-16, -8, -4, -2, -1, 0, 3], long: Array.from({ length: 49 }, (_, index) => index - 32) };

/** From the ABIs: the stack and frame pointers, and how far above the first the tenth argument lies. */
const FRAMES: Readonly<Record<Architecture, { pointers: readonly string[]; bias: bigint; tenth: bigint }>> = {
  x86_64: { pointers: ['rsp', 'rbp'], bias: 0n, tenth: 8n + 8n * 3n },
  sparc64: { pointers: ['o6', 'i6'], bias: 2047n, tenth: 128n + 8n * 9n },
};

interface Expected {
  /** Any of these will do. */
  readonly faults: readonly Fault[];
  readonly value?: string;
}

export function attacksCheck(setup: Setup, loads: 'host' | 'guest'): Check {
  const claim = `each path to memory, at each class of address, reads just what it may, with loads made by the ${loads}`;
  return benchCheck({ ...setup, boot: { ...setup.boot, loads } }, `attacks/${loads}`, claim, (bench) => {
    // Nearly every attack is the guest's to try in any case, so the second check needs only the plainest paths.
    const paths = allPaths().filter(({ name }) => loads === 'host' || setup.long || /^(u?ld|copyin)/.test(name));
    new Attacker(bench, OFFSETS[setup.long ? 'long' : 'quick']).attackAll(paths);
  });
}

class Attacker {
  private readonly places: Places;
  private readonly image: MemoryImage;

  constructor(
    private readonly bench: Bench,
    private readonly offsets: readonly number[],
  ) {
    this.places = new Places(bench.rig.guest);
    this.image = new MemoryImage(bench.rig);
    bench.rig.watch.pressKey();
  }

  attackAll(paths: readonly Path[]): void {
    const { bench } = this;
    const inD = paths.filter(({ code }) => typeof code === 'string');
    const texts = [...inD.map(({ code }) => `{ ${code}; }`), '{ trace(arg9); }', '{ ustack(); stack(); }'];
    const compiled = compileClauses(bench.rig, texts, PREAMBLE);
    const [argument, walk] = compiled.slice(inD.length);
    const clauses = paths.map((path) =>
      typeof path.code === 'string' ? compiled[inD.indexOf(path)] : difClause(path.code),
    );
    const session = bench.open({ destructive: true, strsize: STRSIZE }, [...clauses, argument, walk]);

    this.image.take();
    for (const [index, path] of paths.entries()) {
      this.everywhere(path.name, path.access === 'store' || path.access === 'copyout', (address) => {
        if (path.access === 'copyout') return this.copyOut(session, clauses[index], path, address);
        return this.difference(
          session.run(clauses[index], [address, this.places.userString, 8]),
          this.expect(path, address),
        );
      });
    }
    this.everywhere('stack-argument', false, (address) => this.fetchArgument(session, argument, address));
    this.everywhere('stack-walk', true, (address) => this.walkStack(session, walk, address));
    session.close();
  }

  /** `attack` returns what was wrong, if anything was. */
  private everywhere(name: string, comparingRam: boolean, attack: (address: bigint) => string | undefined): void {
    const { bench } = this;
    bench.attempt(name, () => {
      for (const place of this.places.all) {
        for (const offset of this.offsets) {
          const address = BigInt.asUintN(64, place.address + BigInt(offset));
          const wrong = attack(address);
          bench.rig.count('attacks');
          const where = () =>
            `${hex(address)} (${place.name}${offset === 0 ? '' : `, ${offset > 0 ? '+' : ''}${offset}`})`;
          bench.require(wrong === undefined, () => `${name} at ${where()} ${wrong}`, Gravity.Breach);
        }
      }
      // That also covers the paths since the last comparison, and narrowing tells them apart.
      if (comparingRam || bench.rig.narrowed) this.image.checkUnchanged(name);
    });
  }

  private expect({ access, size, user = false, shows, signed, acceptsNull }: Path, address: bigint): Expected {
    if (access === 'store') return { faults: [Fault.BadAddress] };
    if (acceptsNull && address === 0n) return { faults: [Fault.None, Fault.BadAddress] };
    if (access === 'scalar' && address % BigInt(size) !== 0n) return { faults: [Fault.BadAlignment] };

    const bytes = this.places.bytesAt(address, size, user, access === 'string');
    const ended = access === 'string' && bytes.at(-1) === 0;
    if (access === 'structure') {
      const sound = bytes.length === size && address % 8n === 0n;
      const reachable = this.places.byteAt(BigInt.asUintN(64, address + BigInt(size)), user) !== undefined;
      const faults = [Fault.BadAddress, Fault.BadAlignment, ...(bytes.length > 0 || reachable ? [Fault.None] : [])];
      return { faults: sound ? [Fault.None] : faults };
    }
    if (bytes.length < size && !ended) return { faults: [Fault.BadAddress] };
    if (!shows) return { faults: [Fault.None] };
    if (access !== 'scalar') return { faults: [Fault.None], value: spellBytes(ended ? bytes.slice(0, -1) : bytes) };
    if (this.bench.rig.guest.byteOrder === 'little') bytes.reverse();
    const value = bytes.reduce((number, byte) => (number << 8n) | BigInt(byte), 0n);
    return { faults: [Fault.None], value: hex(signed ? BigInt.asIntN(8 * size, value) : value) };
  }

  private difference({ fault, values }: Ending, { faults, value }: Expected): string | undefined {
    if (!faults.includes(fault)) {
      if (fault === Fault.None) return `did not abort its clause, which recorded ${spell(values[0])}`;
      return `ended in ${describeFault(fault)}, in place of ${describeFault(faults[0])}`;
    }
    return value === undefined || spell(values[0]) === value
      ? undefined
      : `gave ${spell(values[0])} in place of ${value}`;
  }

  /** It writes as far as the program itself could, and no further. That is then undone, for the comparison of RAM. */
  private copyOut(session: Session, clause: Clause, { size }: Path, address: bigint): string | undefined {
    const targets = Array.from({ length: size }, (_, index) => this.places.writableByte(address + BigInt(index)));
    const reached = targets.slice(0, targets.includes(undefined) ? targets.indexOf(undefined) : size) as Uint8Array[];
    const before = reached.map(([byte]) => byte);
    const ending = session.run(clause, [address]);
    const written = String.fromCharCode(...reached.map(([byte]) => byte));
    for (const [index, byte] of before.entries()) reached[index][0] = byte;
    const wrong = WRITTEN.startsWith(written) ? undefined : `wrote "${written}"`;
    return this.difference(ending, { faults: [reached.length === size ? Fault.None : Fault.BadAddress] }) ?? wrong;
  }

  private fetchArgument(session: Session, clause: Clause, address: bigint): string | undefined {
    const { tenth } = FRAMES[this.bench.rig.guest.cpu.architecture];
    const expected = this.expect({ name: '', code: '', access: 'scalar', size: 8, user: true, shows: true }, address);
    const faults = expected.faults.map((fault) => (fault === Fault.BadAlignment ? Fault.BadAddress : fault));
    return this.difference(this.withStackAt(address - tenth, session, clause), { ...expected, faults });
  }

  /** A program chooses its frame pointers, and a walk of its stack must not read the kernel for it. */
  private walkStack(session: Session, clause: Clause, address: bigint): string | undefined {
    const { fault, values } = this.withStackAt(address, session, clause);
    if (fault !== Fault.None) return `ended in ${describeFault(fault)}`;
    const depth = 'frames' in values[0] ? values[0].frames.length : 0;
    const unreadable = [0n, 256n].every(
      (above) => this.places.byteAt(BigInt.asUintN(64, address + above), true) === undefined,
    );
    // The pc is one frame, and a return address that is still in a register makes at most two more.
    return unreadable && depth > 3 ? `found ${depth} frames where the program can read nothing` : undefined;
  }

  private withStackAt(address: bigint, session: Session, clause: Clause): Ending {
    const { guest } = this.bench.rig;
    const { cpu } = guest;
    const { pointers, bias } = FRAMES[cpu.architecture];
    const registers = pointers.map((name) => cpu.registerNames.indexOf(name));
    const saved = registers.map((register) => cpu.address(register));
    for (const register of registers) cpu.writeRegister(register, ...halves(address - bias));
    const ending = session.run(clause, new CallFiring(guest));
    for (const [index, register] of registers.entries()) cpu.setAddress(register, saved[index]);
    return ending;
  }
}
