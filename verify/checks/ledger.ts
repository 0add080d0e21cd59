/**
 * Conservation, for every kind of drop: whatever a clause makes is kept, whole, or is counted as dropped, and never both.
 * A plain model says what each run should have done, and the counts are read after every one.
 */
import { hex } from '../../dtrace/dif/hex.js';
import type { TraceStatus } from '../../dtrace/runtime/interface.js';
import { type Bench, benchCheck, numberIn, type Recorded, spell } from '../bench/bench.js';
import type { Check } from '../check.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';
import { compileClauses } from '../tracer.js';

const STEPS = { quick: 300, long: 5000 };

/** Clauses that record their serial number in 16, 24 and 40 bytes, and one whose error takes 32. */
const RECORDING = [
  'trace(arg0);',
  'trace(arg0); trace(~arg0);',
  'trace(arg0); trace(1L); trace(2L); trace(arg0);',
  'this->x = *(char *)arg0;',
];
const RECORD_SIZES = [16, 24, 40, 32];
const FAULTING = 3;

const total = (counts: readonly number[]) => counts.reduce((sum, count) => sum + count, 0);
const serialOf = (record: Recorded) =>
  Number(record.kind === 'error' ? record.value : numberIn(record.values.flat()[0]));

/** Every count that a consumer is told. */
export function tally(status: TraceStatus): Record<string, number> {
  return {
    'principal drops': total(status.principalDrops),
    'aggregation drops': total(status.aggregationDrops),
    'dynamic variable drops': status.dynamicDrops,
    'speculative drops': status.speculativeDrops,
    'failed speculations': status.unavailableSpeculations,
    errors: status.errors,
    'errors in ERROR': status.errorsInError,
  };
}

export function ledgerCheck(setup: Setup): Check {
  const claim =
    'each record, aggregated value, variable and speculation is kept whole or counted as dropped, never both';
  return benchCheck(setup, 'drops/each', claim, (bench) => {
    const steps = STEPS[setup.long ? 'long' : 'quick'];
    const attempt = (name: string, sizes: readonly number[], run: (book: Book, size: number) => void) =>
      bench.attempt(name, () => {
        for (const size of sizes) run(new Book(bench, new Random(setup.seed, name, size), steps), size);
      });
    for (const policy of ['switch', 'fill', 'ring'] as const) {
      attempt(policy, [24, 39, 120, 127, 203], (book, size) => records(book, policy, size));
    }
    attempt('aggregations', [8, 101, 333, 1000], aggregations);
    bench.attempt('many-keys', () => manyKeys(bench, new Random(setup.seed, 'keys')));
    attempt('variables', [0, 47, 160, 333, 1001], variables);
    attempt('speculations', [16, 63, 80], speculations);
  });
}

/** The counts as the model has them. */
class Book {
  private readonly expected: Record<string, number> = {};

  constructor(
    readonly bench: Bench,
    readonly random: Random,
    readonly steps: number,
  ) {}

  compile(bodies: readonly string[], preamble = '') {
    return compileClauses(
      this.bench.rig,
      bodies.map((body) => `{ ${body} }`),
      preamble,
    );
  }

  add(count: string): void {
    this.expected[count] = (this.expected[count] ?? 0) + 1;
    this.bench.rig.count(count);
  }

  balance(status: TraceStatus, after: string): void {
    for (const [name, found] of Object.entries(tally(status))) {
      const expected = this.expected[name] ?? 0;
      this.bench.require(
        found === expected,
        () => `after ${after}, the count of ${name} is ${found} in place of ${expected}`,
      );
    }
  }

  same(what: string, found: readonly unknown[], expected: readonly unknown[]): void {
    this.bench.require(
      found.join() === expected.join(),
      () => `${what} [${found.join(' ')}] in place of [${expected.join(' ')}]`,
    );
  }
}

function records(book: Book, bufpolicy: 'switch' | 'fill' | 'ring', bufsize: number): void {
  const { bench, random } = book;
  const clauses = book.compile(RECORDING);
  const session = bench.open({ bufpolicy, bufsize }, clauses);
  const where = `a ${bufpolicy} buffer of ${bufsize} bytes`;
  let held: { serial: number; start: number; end: number }[] = [];
  let [head, filled] = [0, false];
  const compare = () =>
    book.same(
      `${where} holds the records`,
      session.take().map(serialOf),
      held.map(({ serial }) => serial),
    );

  for (let serial = 1; serial <= book.steps / 3; serial++) {
    const kind = random.below(clauses.length);
    const size = RECORD_SIZES[kind];
    session.fire(clauses[kind], [serial]);
    if (kind === FAULTING && !filled) book.add('errors');
    if (bufpolicy === 'ring' && size <= bufsize) {
      // A new lap gives up what is left of the last but one, and each record overwrites those in its way.
      if (head + size > bufsize) [held, head] = [held.filter(({ start }) => start < head), 0];
      held = held.filter(({ start, end }) => start >= head + size || end <= head);
    }
    filled ||= bufpolicy === 'fill' && head + size > bufsize;
    if (!filled && head + size > bufsize) book.add('principal drops');
    else if (!filled) {
      held.push({ serial, start: head, end: head + size });
      head += size;
    }
    const status = session.tracer.state.status();
    book.balance(status, `record ${serial} for ${where}`);
    book.same(`after record ${serial}, ${where} is said to be full:`, [status.filled], [filled]);
    if (bufpolicy !== 'fill' && random.oneIn(9)) {
      compare();
      [held, head] = [[], 0];
    }
  }
  compare();
  session.close();
}

function aggregations(book: Book, aggsize: number): void {
  const { bench, random } = book;
  const bodies = ['@a[arg0] = count();', '@b[lltostr(arg0), (char)1] = sum(1);', '@c[arg0] = lquantize(arg1, 0, 3);'];
  const clauses = book.compile(bodies, '#pragma D option strsize=13');
  const session = bench.open({ aggsize, strsize: 13 }, clauses);
  const kept = new Map<string, number>();
  let dropped = 0;
  for (let step = 1; step <= book.steps; step++) {
    const [kind, key] = [random.below(clauses.length), random.below(12)];
    const name = `${'abc'[kind]}:${kind === 1 ? `"${key}"` : hex(key)}`;
    session.fire(clauses[kind], [key, random.below(7) - 2]);
    const status = session.tracer.state.status();
    // A key that is there already needs no room, and 100 bytes are enough for any one.
    const mayDrop = !kept.has(name) && (kept.size + 1) * 100 > aggsize;
    if (mayDrop && total(status.aggregationDrops) > dropped) {
      book.add('aggregation drops');
      dropped++;
    } else kept.set(name, (kept.get(name) ?? 0) + 1);
    book.balance(status, `value ${step} for an aggregation buffer of ${aggsize} bytes`);
    if (!random.oneIn(40) && step < book.steps) continue;
    const found = session.tracer.state.drainAggregations().map(({ aggregation, keys, data }) => {
      return `${aggregation.name.replace('@', '')}:${spell(keys[0])}=${total(data.map(Number))}`;
    });
    book.same(
      'the values that were not counted as dropped add up to',
      found,
      [...kept].map((entry) => entry.join('=')),
    );
    kept.clear();
  }
  session.close();
}

/** Among so many, a few are all but sure to have the same hash. */
function manyKeys(bench: Bench, random: Random): void {
  const count = 200_000;
  const [clause] = compileClauses(bench.rig, ['{ @[arg0] = count(); }']);
  const session = bench.open({ aggsize: 40 * count }, [clause]);
  for (let key = 0; key < count; key++) session.fire(clause, [random.below(2 ** 32) * 2 ** 20 + key]);
  const found = session.tracer.state.drainAggregations().length;
  bench.require(found === count, () => `${count} different keys were aggregated as ${found}`);
  session.close();
}

/** Arrays whose chunks are of three sizes, and a thread-local variable. */
const VARIABLES = [
  { place: 'number[arg0]', value: 'arg1', read: '$' },
  { place: 'wide[arg0, arg0 + 1, lltostr(arg0)]', value: 'arg1', read: '$' },
  { place: 'text[arg0]', value: 'arg1 ? lltostr(arg1) : NULL', read: '$ != NULL ? strtoll($) : 0' },
  { place: 'self->own', value: 'arg1', read: '$' },
];

function variables(book: Book, dynvarsize: number): void {
  const { bench, random } = book;
  const bodies = VARIABLES.flatMap(({ place, value, read }) => [
    `${place} = ${value};`,
    `trace(${read.replaceAll('$', place)});`,
  ]);
  const clauses = book.compile(bodies, '#pragma D option strsize=29');
  const session = bench.open({ dynvarsize, strsize: 29 }, clauses);
  const read = (kind: number, key: number) => Number(numberIn(session.run(clauses[2 * kind + 1], [key]).values[0]));
  const set = new Map<string, { kind: number; key: number; value: number }>();
  /** The kind of the variable that the last step freed. There must be room for one like it. */
  let freed: number | undefined;

  for (let step = 1; step <= book.steps; step++) {
    // It goes by turns from empty to overfull.
    const freeing = set.size > 0 && random.below(4) < (step % 100 < 60 ? 1 : 4);
    const chosen = freeing ? random.pick([...set.values()]) : undefined;
    const kind = chosen?.kind ?? (freed !== undefined && random.oneIn(2) ? freed : random.below(VARIABLES.length));
    const key = chosen?.key ?? (VARIABLES[kind].place.includes('arg0') ? random.below(40) : 0);
    const [name, value] = [VARIABLES[kind].place.replaceAll('arg0', String(key)), freeing ? 0 : step];
    session.fire(clauses[2 * kind], [key, value]);

    const mayDrop = !set.has(name) && freed !== kind && (set.size > 0 || dynvarsize < 100);
    if (mayDrop && read(kind, key) === 0) book.add('dynamic variable drops');
    else if (freeing) set.delete(name);
    else set.set(name, { kind, key, value });
    freed = freeing ? kind : undefined;
    book.balance(session.tracer.state.status(), `${name} = ${value}, with ${dynvarsize} bytes for variables`);
    for (const [each, entry] of [[name, { kind, key }] as const, ...(step % 10 === 0 ? set : [])]) {
      book.same(`after ${name} = ${value}, ${each} is`, [read(entry.kind, entry.key)], [set.get(each)?.value ?? 0]);
    }
  }
  session.close();
}

function speculations(book: Book, specsize: number): void {
  const { bench, random } = book;
  const [nspec, bufsize] = [3, 111];
  const bodies = ['got = speculation();', 'trace(got);', 'commit(arg1);', 'discard(arg1);'];
  const clauses = book.compile([...bodies, ...RECORDING.slice(0, 2).map((body) => `speculate(arg1); ${body}`)]);
  const [allocate, show, commit, discard, ...speculating] = clauses;
  const session = bench.open({ nspec, specsize, bufsize }, clauses);
  const active = new Map<number, { serials: number[]; size: number }>();
  let principal = { serials: [] as number[], size: 0 };
  const compare = () => {
    book.same('the committed records are', session.take().map(serialOf), principal.serials);
    principal = { serials: [], size: 0 };
  };

  for (let serial = 1; serial <= book.steps; serial++) {
    const clause = random.pick([
      allocate,
      allocate,
      commit,
      commit,
      discard,
      ...speculating,
      ...speculating,
      ...speculating,
    ]);
    const id = random.oneIn(20) ? nspec + 1 : random.below(nspec + 1);
    const own = active.get(id);
    // A speculative record needs room in the principal buffer too, and so does an error.
    if (clause === allocate || id > nspec || (speculating.includes(clause) && principal.size + 24 > bufsize)) compare();
    session.fire(clause, [serial, id]);
    if (clause === allocate) {
      const got = Number(numberIn(session.run(show).values[0]));
      const sound = active.size === nspec ? got === 0 : got >= 1 && got <= nspec && !active.has(got);
      bench.require(sound, () => `speculation() gave ${got} while [${[...active.keys()]}] of ${nspec} were in use`);
      if (got === 0) book.add('failed speculations');
      else active.set(got, { serials: [], size: 0 });
    } else if (id > nspec) {
      book.add('errors');
      session.take();
    } else if (own && speculating.includes(clause)) {
      const size = RECORD_SIZES[speculating.indexOf(clause)];
      if (own.size + size > specsize) book.add('speculative drops');
      else active.set(id, { serials: [...own.serials, serial], size: own.size + size });
    } else if (own) {
      active.delete(id);
      if (clause === commit && principal.size + own.size > bufsize) book.add('principal drops');
      else if (clause === commit)
        principal = { serials: [...principal.serials, ...own.serials], size: principal.size + own.size };
    }
    book.balance(session.tracer.state.status(), `step ${serial} with speculative buffers of ${specsize} bytes`);
  }
  compare();
  session.close();
}
