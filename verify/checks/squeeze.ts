/**
 * Canaries for what subroutines and actions allocate for themselves. Each runs again and again with less scratch memory
 * left, so that every one of its allocations in turn is the last that fits, and lies against the canary.
 */
import { hex } from '../../dtrace/dif/hex.js';
import { Fault } from '../../dtrace/dif/numbers.js';
import type { Clause } from '../../dtrace/program.js';
import { type Bench, benchCheck, describeFault, type Ending, type Session, spell } from '../bench/bench.js';
import { Places } from '../bench/places.js';
import { CALLABLE, typeOf } from '../bench/prototypes.js';
import { CANARY } from '../canaries.js';
import type { Check } from '../check.js';
import { Random } from '../random.js';
import type { Setup } from '../setup.js';
import { compileClauses } from '../tracer.js';

/** With its terminator, one is whole words and one is not. A string can end just where scratch memory does. */
const STRING_SIZES = [15, 21];
const ROOM = 160;
const CALLS = { quick: 4, long: 60 };

const NUMBERS = [
  '0',
  '1',
  '2',
  '10',
  '15',
  '16',
  '20',
  '21',
  '26',
  '36',
  '1000',
  '-1',
  '-3',
  '-1000',
  '0x8000000000000000',
];
const LITERALS = ['""', '"a"', '"/"', '"/a/./b/../c//"', '"-123456789012"', '"{\\"a\\":\\"bcdef\\"}"'];
/** What these give differs from one call to the next. */
const UNREPEATABLE = ['rand', 'speculation'];

/** `$` stands for a string in the kernel that is too long. */
const STATEMENTS = [
  'trace($)',
  'trace(execname)',
  'printf("%s %d %s", $, 1, $)',
  'tracemem((char *)$, 13)',
  'trace($ == $)',
  'keyed[$, 1] = 1; trace(keyed[$, 1])',
  'text = $; trace(text)',
  'self->text = $; trace(self->text)',
  '@a[$, 1, $] = count(); trace(1)',
  '@b[strjoin($, "a"), ustack(2)] = quantize(strlen($)); trace(1)',
  '@c[usym(1), sym(2), (char)3] = sum(strlen(toupper($))); trace(1)',
  'ustack(1); stack(1)',
  'trace((char)1); trace((short)2); usym(3)',
];

export function squeezeCheck(setup: Setup): Check {
  const claim =
    'each subroutine and action stays within what it allocates, and gives the same or runs out when squeezed';
  return benchCheck(setup, 'bounds/allocations', claim, (bench) => {
    const places = new Places(bench.rig.guest);
    for (const strsize of STRING_SIZES) {
      const cases = casesFor(new Random(setup.seed, strsize), places, CALLS[setup.long ? 'long' : 'quick']);
      const texts = cases.map(([, statements]) => `{ this->taken = alloca(arg0); ${statements}; }`);
      const clauses = compileClauses(bench.rig, texts, `#pragma D option strsize=${strsize}`);
      const session = bench.open({ strsize, scratchsize: ROOM + strsize + 1, bufsize: 1001 }, clauses);
      for (const [index, [name, statements]] of cases.entries()) {
        bench.attempt(name, () => squeeze(bench, session, clauses[index], statements));
      }
      session.close();
    }
  });
}

function casesFor(random: Random, places: Places, calls: number): [name: string, statements: string][] {
  const long = () => `stringof((char *)${hex(places.kernelString + BigInt(random.below(8)))})`;
  const argument = (type: string) => {
    if (type === 'const char *') return random.oneIn(3) ? random.pick(LITERALS) : long();
    if (type === 'uintptr_t') return hex(places.userString);
    return `(${type})${type.endsWith('*') ? hex(places.kernelString) : random.pick(NUMBERS)}`;
  };
  const subroutines = CALLABLE.filter(
    ({ name, returns }) => /string|\*$/.test(returns) && !UNREPEATABLE.includes(name),
  );
  return [
    ...STATEMENTS.map((statements, index): [string, string] => [
      `action-${index + 1}`,
      statements.replaceAll('$', long),
    ]),
    ...subroutines.flatMap(({ name, parameters, returns }) =>
      Array.from({ length: calls }, (): [string, string] => {
        const given = parameters.filter((parameter) => !parameter.startsWith('[') || random.oneIn(2));
        const call = `${name}(${given.map((parameter) => argument(typeOf(parameter))).join(', ')})`;
        return [name, `trace(${call}${returns === 'string' ? '' : ' != NULL'})`];
      }),
    ),
  ];
}

function squeeze(bench: Bench, session: Session, clause: Clause, statements: string): void {
  const { rig } = bench;
  const { space, options } = session.tracer.state;
  const { scratch, principal } = space.cpus[rig.guest.context.cpu];
  const told = ({ fault, values }: Ending) => (fault === Fault.None ? values.map(spell).join() : describeFault(fault));
  let recordSize = 0;
  rig.watch.listener = (event) => {
    if (event.kind === 'record') recordSize = event.bytes.length;
  };

  let roomy: string | undefined;
  for (let taken = 0; taken <= options.scratchsize; taken += 8) {
    for (const { start, end } of [scratch, principal]) space.bytes.fill(CANARY, start, end);
    const ending = session.run(clause, [taken]);
    const what = () => `with ${options.scratchsize - taken} bytes of scratch memory left, ${statements}`;
    rig.count('runs');
    const dead = (start: number, end: number, pattern: number) =>
      space.bytes.subarray(start, end).some((byte) => byte !== pattern);
    bench.require(!dead(scratch.end, scratch.end + 64, CANARY), () => `${what()} wrote past the end of it`);
    bench.require(!dead(scratch.start, scratch.start + taken, 0), () => `${what()} wrote in an earlier allocation`);
    const spilled = ending.fault === Fault.None && dead(principal.start + recordSize, principal.end, CANARY);
    bench.require(!spilled, () => `${what()} wrote past the end of its record`);
    roomy ??= told(ending);
    const sound = ending.fault === Fault.NoScratch || told(ending) === roomy;
    bench.require(sound, () => `${what()} gave ${told(ending)} in place of ${roomy}`);
  }
}
