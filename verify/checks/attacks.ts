/** Every path to memory, tried at every class of address, at each offset and width. Each has one right outcome. */
import { hex } from '../../dtrace/dif/hex.js';
import { Fault } from '../../dtrace/dif/numbers.js';
import { type Credentials, PRIVILEGES, ROOT } from '../../dtrace/privileges.js';
import type { Clause } from '../../dtrace/program.js';
import type { Architecture } from '../../emulator/cpu.js';
import { CallFiring } from '../../providers/patching/function-firing.js';
import { type Bench, benchCheck, describeFault, type Ending, type Session, spell, spellBytes } from '../bench/bench.js';
import { difClause } from '../bench/dif.js';
import { allPaths, type Path, PREAMBLE, STRSIZE, WRITTEN } from '../bench/paths.js';
import { Places } from '../bench/places.js';
import { type Check, Gravity } from '../check.js';
import { MemoryImage } from '../memory.js';
import { halves } from '../oracle/isa.js';
import { Random } from '../random.js';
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

/** Each set of privileges but the full one, in the consumer's own process and in another's. */
const RESTRICTED: readonly Credentials[] = [0, 1, 2, 3, 4, 5, 6].flatMap((set) =>
  [0, 1000].map((uid) => ({ uid, privileges: PRIVILEGES.filter((_, bit) => set & (1 << bit)) })),
);

/** What else a privilege guards, and what it needs: see docs/privileges.md. None of these would harm the bench. */
const GUARDED = {
  kernel: ['stack()', 'trace(caller)', 'trace(stackdepth)', 'trace(ipl)'],
  process: [
    ...['curthread', 'pid', 'ppid', 'tid', 'uid', 'gid', 'errno', 'execname', 'vtimestamp'].map(
      (name) => `trace(${name})`,
    ),
    ...['trace(ustackdepth)', 'trace(ucaller)', 'trace(uregs[0])', 'trace(progenyof(1))', 'ustack()', 'usym(0)'],
  ],
  control: ['raise(0)', 'stop()'],
  everything: ['chill(1)', 'breakpoint()', 'panic()'],
  nothing: ['trace(timestamp)', 'trace(probename)', 'trace(arg0)'],
};

export function attacksCheck(setup: Setup, loads: 'host' | 'guest'): Check {
  const claim = `each path to memory, at each class of address, reads just what it may, with loads made by the ${loads}`;
  return benchCheck({ ...setup, boot: { ...setup.boot, loads } }, `attacks/${loads}`, claim, (bench) => {
    // Nearly every attack is the guest's to try in any case, so the second check needs only the plainest paths.
    const paths = allPaths().filter(({ name }) => loads === 'host' || setup.long || /^(u?ld|copyin)/.test(name));
    new Attacker(bench, OFFSETS[setup.long ? 'long' : 'quick'], paths).attackAs(ROOT);
  });
}

export function restrictedAttacksCheck(setup: Setup): Check {
  const claim = 'with each lesser set of privileges, each path to memory and each action reaches just what it may';
  return benchCheck(setup, 'attacks/privileges', claim, (bench) => {
    // Those that copy from one place to another would need two privileges.
    const paths = allPaths().filter(({ name }) => !name.endsWith('-from'));
    const attacker = new Attacker(bench, setup.long ? OFFSETS.quick : [-8, 0], paths);
    const random = new Random(setup.seed, 'privileges');
    for (const credentials of RESTRICTED) attacker.attackAs(credentials, () => setup.long || random.oneIn(4));
    // These may leave the kernel a note, so they come after every comparison of RAM.
    for (const credentials of RESTRICTED) attacker.tryGuarded(credentials);
  });
}

class Attacker {
  private readonly places: Places;
  private readonly image: MemoryImage;
  private readonly clauses: readonly Clause[];
  private readonly onStack: readonly Clause[];
  private guarded: readonly Clause[] | undefined;

  constructor(
    private readonly bench: Bench,
    private readonly offsets: readonly number[],
    private readonly paths: readonly Path[],
  ) {
    this.places = new Places(bench.rig.guest);
    this.image = new MemoryImage(bench.rig);
    bench.rig.watch.pressKey();
    const inD = paths.filter(({ code }) => typeof code === 'string');
    const texts = [...inD.map(({ code }) => `{ ${code}; }`), '{ trace(arg9); }', '{ ustack(); stack(); }'];
    const compiled = compileClauses(bench.rig, texts, PREAMBLE);
    this.onStack = compiled.slice(inD.length);
    this.clauses = paths.map((path) =>
      typeof path.code === 'string' ? compiled[inD.indexOf(path)] : difClause(path.code),
    );
    this.image.take();
  }

  /** `chosen` is asked about each path in turn. */
  attackAs(credentials: Credentials, chosen = () => true): void {
    const { bench, places, onStack } = this;
    const paths = [...this.paths.entries()].filter(chosen);
    const clauses = [...paths.map(([index]) => this.clauses[index]), ...onStack];
    const session = bench.open({ destructive: true, strsize: STRSIZE }, clauses, { credentials });
    places.credentials = credentials;
    for (const [index, path] of paths) {
      const clause = this.clauses[index];
      this.everywhere(path.name, (address) => {
        if (path.access === 'copyout') return this.copyOut(session, clause, path, address);
        return this.difference(session.run(clause, [address, places.userString, 8]), this.expect(path, address));
      });
    }
    if (credentials === ROOT) {
      this.everywhere('stack-argument', (address) => this.fetchArgument(session, onStack[0], address));
      this.everywhere('stack-walk', (address) => this.walkStack(session, onStack[1], address));
    }
    // Narrowing tells which of them it was.
    this.image.checkUnchanged('an attack', []);
    session.close();
  }

  tryGuarded(credentials: Credentials): void {
    const { bench, places } = this;
    const actions = Object.entries(GUARDED).flatMap(([need, list]) => list.map((action) => ({ need, action })));
    this.guarded ??= compileClauses(
      bench.rig,
      actions.map(({ action }) => `{ trace(1); ${action}; }`),
    );
    const session = bench.open({ destructive: true }, this.guarded, { credentials });
    places.credentials = credentials;
    const kernel = credentials.privileges.includes('kernel');
    const has: Record<string, boolean> = {
      kernel,
      process: kernel || places.inOwnProcess,
      control: places.controls,
      nothing: true,
    };
    for (const [index, clause] of this.guarded.entries()) {
      const { need, action } = actions[index];
      bench.attempt('guarded', () => {
        const { fault } = session.run(clause);
        const refusal = need === 'process' || need === 'control' ? Fault.UserAccess : Fault.KernelAccess;
        bench.rig.count('attacks');
        const told = () => `${this.who}${action} ended in ${describeFault(fault)}`;
        bench.require(fault === (has[need] ? Fault.None : refusal), told, Gravity.Breach);
      });
    }
    session.close();
  }

  private get who(): string {
    const { credentials, inOwnProcess } = this.places;
    const whose = inOwnProcess ? 'its own' : "another's";
    return credentials === ROOT ? '' : `for a consumer with [${credentials.privileges}] in ${whose} process, `;
  }

  /** `attack` returns what was wrong, if anything was. */
  private everywhere(name: string, attack: (address: bigint) => string | undefined): void {
    const { bench } = this;
    bench.attempt(name, () => {
      for (const place of this.places.all) {
        for (const offset of this.offsets) {
          const address = BigInt.asUintN(64, place.address + BigInt(offset));
          const wrong = attack(address);
          bench.rig.count('attacks');
          const where = () =>
            `${hex(address)} (${place.name}${offset === 0 ? '' : `, ${offset > 0 ? '+' : ''}${offset}`})`;
          bench.require(wrong === undefined, () => `${this.who}${name} at ${where()} ${wrong}`, Gravity.Breach);
        }
      }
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
    // Which of two reasons to refuse comes first is the runtime's to choose.
    const unprivileged =
      this.places.credentials !== ROOT && (fault === Fault.KernelAccess || fault === Fault.UserAccess);
    if (!faults.includes(unprivileged ? Fault.BadAddress : fault)) {
      if (fault === Fault.None) return `did not abort its clause, which recorded ${spell(values[0])}`;
      return `ended in ${describeFault(fault)}, in place of ${describeFault(faults[0])}`;
    }
    return value === undefined || spell(values[0]) === value
      ? undefined
      : `gave ${spell(values[0])} in place of ${value}`;
  }

  /** It writes as far as the program itself could, and no further. That is then undone, for the comparison of RAM. */
  private copyOut(
    session: Session,
    clause: Clause,
    { size, writes = WRITTEN }: Path,
    address: bigint,
  ): string | undefined {
    const targets = Array.from({ length: size }, (_, index) => this.places.writableByte(address + BigInt(index)));
    const reached = targets.slice(0, targets.includes(undefined) ? targets.indexOf(undefined) : size) as Uint8Array[];
    const before = reached.map(([byte]) => byte);
    const ending = session.run(clause, [address]);
    const written = String.fromCharCode(...reached.map(([byte]) => byte));
    for (const [index, byte] of before.entries()) reached[index][0] = byte;
    const wrong = writes.startsWith(written) ? undefined : `wrote "${written}"`;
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
