/** A statement can fault wherever it has an operand. Wherever that is, it has then done nothing, and dropped nothing. */
import { type Bench, benchCheck, describeFault, type Session } from '../bench/bench.js';
import { Places } from '../bench/places.js';
import type { Check } from '../check.js';
import { firstDifference } from '../memory.js';
import type { Setup } from '../setup.js';
import { compileClauses } from '../tracer.js';
import { tally } from './ledger.js';

const PREAMBLE = `#pragma D option strsize=29
struct block { char bytes[13]; };
long after, number, numbers[long], pairs[string, long], mixed[long, string, string], byBlock[struct block, long];
string text, texts[long], names[string];
struct block block, blocks[string];
self long own, owns[string, long];
self string note;
this string local;`;

/** In bytes. It is enough for all the static variables, and for the dynamic ones. */
const ROOM = 1024;

/** Each # is a number, each $ a string and each & a struct. */
const STATEMENTS = [
  ...['number = #', 'number += # + #', 'numbers[#] = #', 'numbers[#]++', 'pairs[$, #] = #', 'pairs[$, #] += #'],
  ...['mixed[#, $, $] = #', 'byBlock[&, #] = #', 'number = pairs[$, #]', 'pairs[$, #] = 0', 'self->own = #'],
  ...['self->owns[$, #] = #', 'text = $', 'texts[#] = $', 'names[$] = $', 'text = toupper($)', 'self->note = $'],
  ...['this->local = $', 'block = &', 'blocks[$] = &', 'number = 1 + ($ < $)', 'number = 1 + strlen($)'],
  ...['@a[#, $] = count()', '@b[$, $, #] = sum(#)', '@c[&] = max(#)', '@d[$] = quantize(#, #)'],
  ...['@e = lquantize(#, 0, 9, 1, #)', 'printf("%d %s %d", #, $, #)', 'trace(&)', 'tracemem((char *)$, 13, #)'],
  ...['speculate(#); trace($); trace(#)', 'commit(#)', 'discard(#)', 'exit(#)', 'raise(# - 1)', 'chill(#)'],
];

/** Each operand, sound and faulty. `arg0` is an address, and `arg1` that of a long string. */
const OPERANDS: Readonly<Record<string, readonly [sound: string, faulty: string]>> = {
  '#': ['1', '((int)*(long *)arg0)'],
  $: ['stringof((char *)arg1)', 'stringof((char *)arg0)'],
  '&': ['*(struct block *)arg1', '*(struct block *)arg0'],
};

const spell = (statement: string, faulty: number) =>
  statement.replace(/[#$&]/g, (kind, at) => OPERANDS[kind][Number(at === faulty)]);

export function abortsCheck(setup: Setup): Check {
  const claim =
    'a statement that faults, in any operand, leaves one error and changes no variable, aggregation or count';
  return benchCheck(setup, 'drops/aborts', claim, (bench) => {
    const places = new Places(bench.rig.guest);
    const top = places.all.find(({ name }) => name === "the top of the stack's page")?.address ?? 0n;
    // Nothing can be read at the first, and only a few bytes at the second.
    const addresses = [8n, top - 4n];
    for (const statement of STATEMENTS)
      bench.attempt(statement.replaceAll(' ', ''), () => {
        // With no room for variables, one that was made before the fault would be counted as dropped.
        for (const room of [ROOM, 0]) tryOperands(bench, statement, addresses, places.kernelString, room);
      });
    bench.attempt('afterwards', () => tryAfterwards(bench));
  });
}

function tryOperands(
  bench: Bench,
  statement: string,
  addresses: readonly bigint[],
  string: bigint,
  dynvarsize: number,
): void {
  const spellings = [...statement.matchAll(/[#$&]/g)].map(({ index }) => spell(statement, index));
  // A key is put together in scratch memory, which can run out too.
  if (/^@\w\[|^\w+\[/.test(statement)) spellings.push(`alloca(${ROOM}); ${spell(statement, -1)}`);
  const mayGoOn = !/^(speculate|commit)/.test(statement);
  const texts = ['number = speculation()', spell(statement, -1), ...spellings].map(
    (each, index) => `{ ${each}; ${index > 1 && mayGoOn ? 'after++;' : ''} }`,
  );
  const clauses = compileClauses(bench.rig, texts, PREAMBLE);
  const [prepare, sound, ...faulty] = clauses;
  const session = bench.open({ destructive: true, strsize: 29, dynvarsize, scratchsize: ROOM }, clauses);
  session.fire(prepare);
  // First with nothing set, and then with what the statement itself sets. A trace that has exited runs no more.
  for (const round of statement.startsWith('exit') ? [1] : [1, 2]) {
    for (const [index, clause] of faulty.entries()) {
      for (const address of addresses) {
        const before = stateOf(session);
        const { fault } = session.run(clause, [address, string]);
        const after = stateOf(session);
        const what = `${spellings[index]}, which ended in ${describeFault(fault)},`;
        bench.rig.count('attacks');
        bench.require(after.errors === before.errors + 1, () => `${what} was not counted as one error`);
        bench.require(after.counts === before.counts, () => `${what} left the counts at ${after.counts}`);
        bench.require(after.aggregated === 0, () => `${what} aggregated a value`);
        bench.require(
          firstDifference(after.variables, before.variables) === undefined,
          () => `${what} changed a variable`,
        );
      }
    }
    if (round === 1) session.fire(sound, [0, string]);
    bench.require(
      session.take().every(({ kind }) => kind === 'data'),
      () => `${texts[1]} was aborted`,
    );
  }
  session.close();
}

/** These have no operand whose evaluation would find that the clause has faulted already. */
const UNCONDITIONAL = ['@a = count()', '@b[stack()] = count()', 'ustack()', 'stop()', 'printf("x")', ''];

/** Nothing runs after a fault, whether that was in the predicate or in an earlier statement. */
function tryAfterwards(bench: Bench): void {
  const [, faulty] = OPERANDS['#'];
  const texts = UNCONDITIONAL.flatMap((then) => [`/${faulty} == 0/ { ${then} }`, `{ number = ${faulty}; ${then} }`]);
  const clauses = compileClauses(bench.rig, texts, PREAMBLE);
  const session = bench.open({ destructive: true, strsize: 29 }, clauses);
  for (const [index, clause] of clauses.entries()) {
    session.fire(clause, [8n]);
    const kinds = session.take().map(({ kind }) => kind);
    const { aggregated } = stateOf(session);
    bench.rig.count('attacks');
    bench.require(
      kinds.join() === 'error' && aggregated === 0,
      () => `${texts[index]} faulted, and left the records [${kinds}] and ${aggregated} aggregated values`,
    );
  }
  session.close();
}

function stateOf({ tracer: { state } }: Session) {
  const status = state.status();
  const { errors, ...drops } = tally(status);
  const { bytes, dynamic, statics } = state.space;
  return {
    errors,
    counts: JSON.stringify({ ...drops, exit: status.exit }),
    aggregated: state.drainAggregations().length,
    variables: Buffer.concat(
      [dynamic, statics].map(({ start, end }) => bytes.subarray(start, Math.min(end, start + ROOM))),
    ),
  };
}
