/**
 * Rules 9 and 10 on the bench, where the check chooses the CPU for each firing, and can put one CPU's firing in the middle
 * of another's. A plain model says what each must come to.
 */
import type { Clause } from '../../dtrace/program.js';
import { type Arguments, type Bench, benchCheck, numberIn, type Session, spell } from '../bench/bench.js';
import type { Check } from '../check.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';
import { onSeveralCpus } from '../several-cpus.js';
import { compileClauses } from '../tracer.js';

const STEPS = { quick: 1500, long: 20_000 };

export function sharingCheck(setup: Setup): Check {
  const claim =
    'CPUs that share speculations and variables lose nothing, double nothing and see nothing that has been freed';
  const checkOn = (boot: Setup['boot']) =>
    benchCheck({ ...setup, boot: { ...setup.boot, ...boot } }, 'drops/shared', claim, (bench) => {
      bench.attempt('speculations', () =>
        speculations(bench, new Random(setup.seed, 'shared'), STEPS[setup.long ? 'long' : 'quick']),
      );
      bench.attempt('variables', () => variables(bench));
    });
  return { ...checkOn({}), run: (only) => onSeveralCpus(setup, (boot) => checkOn(boot).run(only)) };
}

function fireOn({ rig }: Bench, cpu: number, session: Session, clause: Clause, given: Arguments = []): void {
  rig.guest.machine.onCpu(cpu, () => session.fire(clause, given));
}

/** One that is in use: its records by CPU, and what is to become of them if it awaits the cleaner. */
interface Speculation {
  readonly records: Map<number, number[]>;
  fate?: 'commit' | 'discard';
}

function speculations(bench: Bench, random: Random, steps: number): void {
  const nspec = 3;
  const bodies = ['trace(-speculation());', 'speculate(arg1); trace(arg0);', 'commit(arg1);', 'discard(arg1);'];
  const clauses = compileClauses(
    bench.rig,
    bodies.map((body) => `{ ${body} }`),
  );
  const [allocate, speculate, commit, discard] = clauses;
  const session = bench.open({ nspec }, clauses);
  const inUse = new Map<number, Speculation>();
  const principals = bench.rig.guest.cpus.map((): number[] => []);
  const failures = { unavailable: 0, busy: 0 };
  const same = (what: string, found: unknown, expected: unknown) => {
    const [is, should] = [found, expected].map((each) => JSON.stringify(each));
    bench.require(is === should, () => `on several CPUs, ${what} ${is} in place of ${should}`);
  };

  /** Reading the buffers brings the cleaner round. */
  function read(): void {
    for (const [id, { records, fate }] of [...inUse].sort(([a], [b]) => a - b)) {
      if (fate === 'commit') for (const [cpu, serials] of records) principals[cpu].push(...serials);
      if (fate) inUse.delete(id);
    }
    const taken = session.take();
    bench.rig.count('records', taken.length);
    for (const [cpu, expected] of principals.entries()) {
      const own = taken.filter((record) => record.cpu === cpu);
      const found = own.map((record) =>
        record.kind === 'data' ? Number(BigInt.asIntN(32, numberIn(record.values.flat()[0]))) : 'an error',
      );
      same(`CPU ${cpu}'s records are`, found, expected.splice(0));
    }
  }

  for (let serial = 1; serial <= steps; serial++) {
    const clause = random.pick([allocate, allocate, speculate, speculate, speculate, speculate, commit, discard]);
    const [cpu, id] = [random.below(principals.length), 1 + random.below(nspec)];
    const own = inUse.get(id);
    fireOn(bench, cpu, session, clause, [serial, id]);
    if (clause === allocate) {
      const free = [1, 2, 3].find((each) => !inUse.has(each));
      principals[cpu].push(-(free ?? 0));
      if (free) inUse.set(free, { records: new Map() });
      else failures[[...inUse.values()].some(({ fate }) => fate) ? 'busy' : 'unavailable']++;
    } else if (own && !own.fate && clause === speculate) {
      own.records.set(cpu, [...(own.records.get(cpu) ?? []), serial]);
    } else if (own && !own.fate) {
      if (clause === commit) principals[cpu].push(...(own.records.get(cpu) ?? []));
      own.records.delete(cpu);
      own.fate = clause === commit ? 'commit' : 'discard';
      if (own.records.size === 0) inUse.delete(id);
    }
    const { unavailableSpeculations: unavailable, busySpeculations: busy } = session.tracer.state.status();
    same(`after step ${serial}, the failed speculations are`, { unavailable, busy }, failures);
    if (random.oneIn(12) || serial === steps) read();
  }
  session.close();
}

/** Between two clauses of one firing, which hold the address of a variable, another CPU frees it and sets others. */
function variables(bench: Bench): void {
  const { watch, guest } = bench.rig;
  const clauses = compileClauses(
    bench.rig,
    [
      '{ names[arg0] = lltostr(arg0); }',
      '{ this->mine = arg0; this->text = lltostr(arg0); this->held = (char *)names[arg0]; }',
      '{ trace(stringof(this->held)); trace(this->text); trace(lltostr(this->mine)); }',
      '{ names[arg0] = 0; this->mine = 0; this->text = lltostr(0); }',
    ],
    '#pragma D option strsize=29',
  );
  const [set, hold, use, free] = clauses;
  const session = bench.open({ dynvarsize: 400, strsize: 29 }, [set, free]);
  const probe = bench.newProbe();
  for (const clause of [hold, use]) session.add(clause, probe);
  const cpus = guest.cpus.length;
  // There is room for only a few, so each round needs the memory that the last has freed.
  for (let round = 0; round < 20; round++) {
    const [cpu, other] = [round % cpus, (round + 1) % cpus];
    const keys = [1, 2, 3, 4].map((key) => 10 * round + key);
    for (const key of keys.slice(0, 2)) fireOn(bench, cpu, session, set, [key]);
    watch.listener = (event) => {
      if (event.kind !== 'clause' || event.enabled.clause.actions !== use.actions) return;
      for (const key of keys.slice(0, 2)) fireOn(bench, other, session, free, [key]);
      for (const key of keys.slice(2)) fireOn(bench, other, session, set, [key]);
    };
    const held = keys[round % 2];
    guest.machine.onCpu(cpu, () => bench.fire(probe, [held]));
    watch.listener = undefined;
    for (const key of keys.slice(2)) fireOn(bench, other, session, free, [key]);

    const found = session
      .take()
      .flatMap((record) => (record.kind === 'data' ? record.values.flat().map(spell) : 'an error'));
    const should = new Array(3).fill(`"${held}"`);
    bench.rig.count('firings within a firing of another CPU', 4);
    bench.require(
      found.join() === should.join(),
      () => `while another CPU freed a variable, a clause read ${found} in place of ${should}`,
    );
    const { dynamicDrops } = session.tracer.state.status();
    bench.require(dynamicDrops === 0, () => `after ${round} rounds, freed variables had not made room for new ones`);
  }
  session.close();
}
