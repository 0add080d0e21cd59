/** A firing runs each clause that it should, once, and no other: through a consumer's life, beside another, and in ERROR. */
import type { Clause } from '../../dtrace/program.js';
import { BEGIN_ID, END_ID, ERROR_ID } from '../../dtrace/runtime/own-provider.js';
import { type Bench, benchCheck, numberIn, Session } from '../bench/bench.js';
import type { Check } from '../check.js';
import { ofProvider } from '../probes.js';
import type { Setup } from '../setup.js';
import { compileClauses } from '../tracer.js';

const on = (id: number, clause: Clause): Clause => ({ ...clause, description: { ...ofProvider(''), id } });

export function firingsCheck(setup: Setup): Check {
  const claim =
    "each clause runs once for each firing in its consumer's life, and ERROR once for each clause that is aborted";
  return benchCheck(setup, 'drops/firings', claim, (bench) => {
    /** A record is told by its first value, and an error as "!". */
    const expect = (what: string, session: Session, should: string) => {
      const records = session.take().map((each) => (each.kind === 'error' ? '!' : numberIn(each.values.flat()[0])));
      bench.rig.count('records', records.length);
      bench.require(
        records.join(' ') === should,
        () => `${what}, the records were [${records.join(' ')}] in place of [${should}]`,
      );
    };
    const compile = (...texts: string[]) => compileClauses(bench.rig, texts);
    bench.attempt('life', () => life(bench, expect, compile));
    bench.attempt('errors', () => errors(bench, expect, compile));
    bench.attempt('exit', () => exitAtEnd(bench, expect, compile));
    bench.attempt('keys', () => keys(bench, compile));
    bench.attempt('fill', () => fill(bench, expect, compile));
    bench.attempt('cpu', () => oneCpu(bench, expect, compile));
    bench.attempt('actions', () => everyAction(bench, expect, compile));
    bench.attempt('predicates', () => predicates(bench, expect, compile));
  });
}

type Expect = (what: string, session: Session, should: string) => void;
type Compile = (...texts: string[]) => Clause[];

function life(bench: Bench, expect: Expect, compile: Compile): void {
  const probe = bench.newProbe();
  const [first, second] = [1, 2].map(() => {
    const session = new Session(bench, {});
    const [begin, end, ...clauses] = compile(
      '{ trace(100); }',
      '{ trace(200); }',
      '/arg0 == 3/ { exit(7); }',
      '{ trace(arg0); }',
    );
    session.tracer.enable([on(BEGIN_ID, begin), on(END_ID, end)]);
    for (const clause of clauses) session.add(clause, probe);
    return session;
  });
  bench.fire(probe, [0]);
  first.tracer.go();
  bench.fire(probe, [1]);
  second.tracer.go();
  bench.fire(probe, [2]);
  first.close();
  for (const argument of [4, 3, 5]) bench.fire(probe, [argument]);
  second.close();
  bench.fire(probe, [6]);
  expect('for a consumer that was stopped', first, '100 1 2 200');
  expect('for a consumer that called exit(7)', second, '100 2 4 7 200');
  const { exit } = second.tracer.state.status();
  bench.require(exit === 7, () => `after exit(7), the consumer is told to exit with ${exit}`);
}

function exitAtEnd(bench: Bench, expect: Expect, compile: Compile): void {
  const session = new Session(bench, {});
  session.tracer.enable(compile('{ exit(1); }', '{ trace(2); }').map((clause) => on(END_ID, clause))).go();
  session.close();
  expect('when END called exit(1)', session, '1 2');
}

/** Whatever kind of key comes first, firings are counted apart just if the next differs. */
function keys(bench: Bench, compile: Compile): void {
  const kinds = [
    'stack()',
    'ustack()',
    'ustack(1)',
    'sym(0)',
    'usym(0)',
    '""',
    '"abcd"',
    'execname',
    '(char)1',
    '(short)1',
  ];
  const clauses = compile(...kinds.map((kind, index) => `{ @k${index}[${kind}, arg0, (char)arg1] = count(); }`));
  const session = bench.open({}, clauses);
  for (const [index, clause] of clauses.entries()) {
    for (const given of [
      [1, 0],
      [2 ** 32 + 1, 0],
      [1, 1],
      [1, 256],
    ])
      session.fire(clause, given);
    const counts = session.tracer.state
      .drainAggregations()
      .map(({ data }) => data[0])
      .join(' ');
    bench.require(
      counts === '2 1 1',
      () => `after the key ${kinds[index]}, firings were counted as [${counts}] in place of [2 1 1]`,
    );
  }
  session.close();
}

function errors(bench: Bench, expect: Expect, compile: Compile): void {
  const probe = bench.newProbe();
  const [seen, bad, again, ...clauses] = compile(
    ...['{ trace(50 + arg4); }', '{ trace(*(int *)0); }', '{ trace(60); }'],
    ...['{ trace(1); trace(1 / arg0); }', '/1 == *(int *)arg0/ { trace(2); }', '{ trace(3); }'],
  );
  const session = new Session(bench, {});
  session.tracer.enable([seen, bad, again].map((clause) => on(ERROR_ID, clause)));
  for (const clause of clauses) session.add(clause, probe);
  session.tracer.go();
  bench.fire(probe, [0]);
  expect('after a division by zero and a bad predicate', session, '! 54 60 ! 51 60 3');
  const { errors: counted, errorsInError } = session.tracer.state.status();
  bench.require(
    counted === 2 && errorsInError === 2,
    () => `2 errors, and 2 in ERROR, were counted as ${counted} and ${errorsInError}`,
  );
  session.close();
}

/** Once a record has not fitted, not even a smaller one is taken, and END has the room that was kept for it. */
function fill(bench: Bench, expect: Expect, compile: Compile): void {
  for (const last of ['trace(2L); trace(2L); trace(2L);', 'this->x = *(char *)0;', 'commit(held);']) {
    const [end, ...clauses] = compile(
      ...['{ trace(200L); }', '{ held = speculation(); }', '{ speculate(held); trace(3L); }'],
      ...['{ trace(1L); }', `{ ${last} }`, '{ @ = count(); }'],
    );
    const [allocate, speculate, small, large, count] = clauses;
    const session = new Session(bench, { bufpolicy: 'fill', bufsize: 71 });
    session.tracer.enable([on(END_ID, end)]);
    for (const clause of clauses) session.add(clause);
    session.tracer.go();
    for (const clause of [allocate, speculate, speculate, small, small, large, small, count]) session.fire(clause);
    const counted = session.tracer.state.drainAggregations().length;
    bench.require(counted === 0, () => `a clause ran after ${last} had filled the buffer`);
    session.close();
    expect(`when ${last} filled the buffer`, session, '1 1 200');
  }
}

function oneCpu(bench: Bench, expect: Expect, compile: Compile): void {
  const own = bench.rig.guest.context.cpu;
  for (const cpu of [own, own + 1]) {
    const [begin, clause] = compile('{ trace(100); }', '{ trace(1); }');
    const session = new Session(bench, { cpu });
    session.tracer.enable([on(BEGIN_ID, begin)]);
    session.add(clause);
    session.tracer.go();
    session.fire(clause);
    expect(`with the option cpu=${cpu}, on CPU ${own}`, session, cpu === own ? '100 1' : '100');
    session.close();
  }
}

/** What follows an action in its clause is run, unless the action fails. Then nothing is, and no record is left. */
function everyAction(bench: Bench, expect: Expect, compile: Compile): void {
  const actions = [
    ...['trace($)', 'trace((char)$)', 'trace(lltostr($))', 'tracemem((char *)alloca($ + 8), 8)', 'sym($)', 'usym($)'],
    ...['x = $', 'self->x = $', 'a[$] = 1', 'text = lltostr($)', 'commit($)', 'discard($)', 'raise($)', 'chill($)'],
    ...[
      '@a[$] = count()',
      '@b = sum($)',
      '@c = quantize(1, $)',
      'stack(); x = $',
      'ustack(); x = $',
      'clear(@b); x = $',
    ],
  ];
  const [show, ...clauses] = compile(
    '{ ran += 0; trace(ran); }',
    ...actions.map((action) => `{ ${action.replace('$', '(int)(1 / arg0 - 1)')}; ran++; }`),
  );
  const session = bench.open({ destructive: true }, [show, ...clauses]);
  for (const [index, clause] of clauses.entries()) {
    session.fire(clause, [1]);
    session.take();
    session.fire(clause, [0]);
    session.fire(show);
    expect(`after ${actions[index]} had worked once and failed once`, session, `! ${index + 1}`);
  }
  session.close();
}

/** A predicate decides whether a clause is counted at all, so each comparison is tried where the halves of a value differ. */
function predicates(bench: Bench, expect: Expect, compile: Compile): void {
  const values = [0n, 1n, -1n, 2n ** 31n, 2n ** 32n, 2n ** 32n + 1n, -(2n ** 63n), 2n ** 63n - 1n];
  const orders: Record<string, (a: bigint, b: bigint) => boolean> = {
    '==': (a, b) => a === b,
    '!=': (a, b) => a !== b,
    '<': (a, b) => a < b,
    '<=': (a, b) => a <= b,
    '>': (a, b) => a > b,
    '>=': (a, b) => a >= b,
  };
  const unsigned = (value: bigint) => BigInt.asUintN(64, value);
  const tests: [string, (a: bigint, b: bigint) => boolean][] = [
    ['arg0', (a) => a !== 0n],
    ['!arg0', (a) => a === 0n],
    ...Object.entries(orders).flatMap(([sign, holds]): [string, (a: bigint, b: bigint) => boolean][] => [
      [`arg0 ${sign} arg1`, holds],
      [`(uint64_t)arg0 ${sign} (uint64_t)arg1`, (a, b) => holds(unsigned(a), unsigned(b))],
      [
        `lltostr(arg0) ${sign} lltostr(arg1)`,
        (a, b) => holds(BigInt(Number(`${a}` > `${b}`)), BigInt(Number(`${b}` > `${a}`))),
      ],
    ]),
  ];
  const probe = bench.newProbe();
  const session = new Session(bench, {});
  for (const clause of compile(...tests.map(([text], index) => `/${text}/ { trace(${index}); }`)))
    session.add(clause, probe);
  session.tracer.go();
  for (const a of values) {
    for (const b of values) {
      bench.fire(probe, [a, b]);
      expect(
        `for predicates on ${a} and ${b}`,
        session,
        tests.flatMap(([, holds], index) => (holds(a, b) ? index : [])).join(' '),
      );
    }
  }
  session.close();
}
