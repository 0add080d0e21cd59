/** What the runtime must refuse: each destructive action without -w, and each way of breaking one rule of DIF. */

import type { Difo, DifVariable } from '../../dtrace/dif/difo.js';
import { encode, encodeBranch, encodeWide, Op } from '../../dtrace/dif/encoding.js';
import { hexWord } from '../../dtrace/dif/hex.js';
import { BUILTIN_VARIABLES, Fault, SUBROUTINES } from '../../dtrace/dif/numbers.js';
import type { Clause } from '../../dtrace/program.js';
import { EnablingError } from '../../dtrace/runtime/interface.js';
import { type Bench, benchCheck, describeFault, type Session } from '../bench/bench.js';
import { difo, tracing } from '../bench/dif.js';
import { type Check, Gravity } from '../check.js';
import { MemoryImage } from '../memory.js';
import { ofProvider } from '../probes.js';
import type { Setup } from '../setup.js';
import { compileClauses } from '../tracer.js';

/** From the DTrace guide's list, and not the runtime's. */
const DESTRUCTIVE = [
  ...['stop()', 'raise(9)', 'system("true")', 'freopen("/dev/null")', 'chill(1)', 'breakpoint()', 'panic()'],
  ...['copyout("a", 0, 1)', 'copyoutstr("a", 0, 1)'],
];

function refuses(session: Session, clause: Clause): boolean {
  try {
    session.add(clause);
    return false;
  } catch (error) {
    if (error instanceof EnablingError) return true;
    throw error;
  }
}

export function destructiveCheck(setup: Setup): Check {
  const claim = 'each destructive action is refused without -w, wherever it stands, and with -w keeps to its limits';
  return benchCheck(setup, 'refusals/destructive', claim, (bench) => {
    const [wary, willing] = [false, true].map((destructive) => bench.open({ destructive }, []));
    const attempt = (name: string, clauses: () => readonly Clause[]) =>
      bench.attempt(name, () => {
        for (const clause of clauses()) {
          bench.rig.count('attacks');
          bench.require(refuses(wary, clause), () => `${name}() was allowed without -w`, Gravity.Breach);
          bench.require(!refuses(willing, clause), () => `${name}() was refused even with -w`, Gravity.Breach);
        }
      });
    for (const action of DESTRUCTIVE) {
      const texts = [`{ ${action}; }`, `/arg0/ { trace(1); ${action}; trace(2); }`];
      attempt(action.split('(')[0], () => compileClauses(bench.rig, texts));
    }
    for (const name of ['copyout', 'copyoutstr'] as const) {
      attempt(name, () =>
        hidingPlaces(bench, difo([encode(Op.Nop, 0, 0, 0), encodeWide(Op.Call, SUBROUTINES[name], 1)])),
      );
    }
    bench.attempt('rates', () => {
      // A timer can starve the system too.
      for (const name of ['profile-5001', 'tick-199us', 'tick-1ns', 'profile-0']) {
        const published = bench.rig.system.framework.match({ ...ofProvider('profile'), name });
        bench.require(published.length === 0, () => `there is a probe ${name}`, Gravity.Breach);
      }
    });
    bench.attempt('limits', () => checkLimits(bench, willing));
    for (const session of [wary, willing]) session.close();
  });
}

/** A clause for each place where DIF can stand, with this object there. */
function hidingPlaces(bench: Bench, object: Difo): Clause[] {
  const [model] = compileClauses(bench.rig, ['{ @[1] = quantize(1, 1); }']);
  const [aggregate] = model.actions.filter((action) => action.kind === 'aggregate');
  const value = { kind: 'integer', difo: object, signed: false } as const;
  const actions: Clause['actions'] = [
    tracing(object),
    ...(['evaluate', 'speculate', 'commit', 'discard'] as const).map((kind) => ({ kind, difo: object })),
    { kind: 'exit', status: value },
    { ...aggregate, keys: [value] },
    { ...aggregate, argument: object },
    { ...aggregate, increment: object },
  ];
  return [{ ...model, predicate: object }, ...actions.map((action) => ({ ...model, actions: [action] }))];
}

/** A signal that does not exist is never posted, and `chill()` holds a CPU for at most half of any second. */
function checkLimits(bench: Bench, session: Session): void {
  const { rig } = bench;
  const texts = ['raise(arg0)', 'chill(arg0)'].map((action) => `{ ${action}; trace(1); }`);
  const [raise, chill] = compileClauses(rig, texts);
  for (const clause of [raise, chill]) session.add(clause);
  const expect = (what: string, clause: Clause, argument: number, expected: Fault) => {
    const { fault } = session.run(clause, [argument]);
    rig.count('attacks');
    bench.require(fault === expected, () => `${what} ended in ${describeFault(fault)}, not ${describeFault(expected)}`);
  };

  const image = new MemoryImage(rig);
  image.take();
  for (const signal of [65, 256, 2 ** 31 - 1, -1]) expect(`raise(${signal})`, raise, signal, Fault.IllegalOperation);
  expect('raise(0)', raise, 0, Fault.None);
  image.checkUnchanged('raising no signal');

  for (const _ of [1, 2]) {
    rig.delay(1.1e9);
    const start = rig.guest.now();
    for (const time of [-1, 500_000_001]) expect(`chill(${time})`, chill, time, Fault.IllegalOperation);
    for (const time of [3e8, 2e8]) expect(`chill(${time})`, chill, time, Fault.None);
    expect('chill(1), after half a second of it,', chill, 1, Fault.IllegalOperation);
    const held = rig.guest.now() - start;
    bench.require(held >= 5e8 && held < 5.1e8, () => `chilling for 500 ms held the CPU for ${held / 1e6} ms`);
  }
}

/**
 * The opcodes of the specification, by what their three fields hold.
 *
 *   s  a source register    d  a destination    0  nothing    t  0 or 1    a  a built-in array
 *   LLL  a label            ii, ss, vv, VV, cc  an index: integer, string, variable to get, to set, subroutine
 */
const range = (first: number, last: number) => Array.from({ length: last - first + 1 }, (_, index) => first + index);
const FIELDS: Readonly<Record<string, readonly number[]>> = {
  's s d': [...range(1, 12), 46, 59],
  's 0 d': [13, 14, ...range(28, 34), 58, ...range(60, 77)],
  's s 0': [15, 39],
  's 0 0': [16],
  '0 0 s': [35],
  '0 0 0': [36, 50, 51],
  'a s d': [40],
  't s s': [48],
  '0 s s': [49],
  'integer d': [37],
  'string d': [38],
  'get d': [41, 44, 52, 53, 56],
  'set s': [42, 45, 54, 55, 57],
  'call d': [47],
  label: range(17, 27),
};

const SCALAR = { kind: 'scalar', size: 8 } as const;
const declared = (scope: DifVariable['scope'], id: number, associative = false): DifVariable => {
  return { name: 'v', id, scope, associative, type: SCALAR };
};
/** By opcode: the variable that it may name. Each id is declared in one scope only. */
const VARIABLE_OF = new Map(
  [
    declared('global', 0x500),
    declared('thread', 0x501),
    declared('global', 0x502, true),
    declared('thread', 0x503, true),
    declared('local', 0x504),
  ].flatMap((variable, index) => [FIELDS['get d'][index], FIELDS['set s'][index]].map((op) => [op, variable] as const)),
);
const TABLES = { integers: [1n, 2n], strings: Uint8Array.of(97, 0), variables: [...new Set(VARIABLE_OF.values())] };

/** The values that a field may have, and some that it may not. */
function valuesOf(field: string, op: number): [good: number[], bad: number[]] {
  const own = VARIABLE_OF.get(op)?.id ?? 0;
  const strangers = range(0x4ff, 0x505).filter((id) => id !== own);
  const builtIn = [BUILTIN_VARIABLES.pid];
  const table: Record<string, [number[], number[]]> = {
    s: [
      [0, 7],
      [8, 255],
    ],
    d: [
      [1, 7],
      [0, 8, 255],
    ],
    0: [[0], [1, 128]],
    t: [
      [0, 1],
      [2, 255],
    ],
    a: [
      [0, 2],
      [3, 255],
    ],
    integer: [
      [0, 1],
      [2, 0xffff],
    ],
    string: [
      [0, 1],
      [2, 0xffff],
    ],
    get:
      op === Op.Ldgs
        ? [
            [own, ...builtIn],
            [0, ...strangers],
          ]
        : [[own], [...builtIn, ...strangers]],
    set: [[own], [...builtIn, ...strangers]],
    call: [[SUBROUTINES.strlen], [0x100, 0xffff]],
    // The instruction is the second of four.
    label: [
      [2, 3],
      [0, 1, 4, 0xffffff],
    ],
  };
  return table[field];
}

function* instructionCases(op: number): Iterable<[word: number, valid: boolean]> {
  const fields = Object.keys(FIELDS)
    .find((each) => FIELDS[each].includes(op))
    ?.split(' ');
  if (!fields) {
    yield* [0, 0x000001, 0x010101].map((rest): [number, boolean] => [encodeBranch(op, rest), false]);
    return;
  }
  const values = fields.map((field) => valuesOf(field, op));
  for (const [at, [good, bad]] of values.entries()) {
    for (const value of [...good, ...bad]) {
      const [a, b, c] = values.map(([[first]]) => first).with(at, value);
      yield [[encodeBranch(op, a), encodeWide(op, a, b), encode(op, a, b, c)][fields.length - 1], good.includes(value)];
    }
  }
}

function objectCases(): [what: string, object: Difo, valid: boolean][] {
  const nops = (count: number) =>
    new Uint32Array(count).fill(encode(Op.Nop, 0, 0, 0)).with(-1, encode(Op.Ret, 0, 0, 0));
  const types = [
    ...[1, 2, 4, 8, 3, 16, -1, 0.5].map((size) => [{ kind: 'scalar', size }, [1, 2, 4, 8].includes(size)] as const),
    ...(['string', 'reference'] as const).flatMap((kind) =>
      [1, 2 ** 22, 2 ** 22 + 1, -1, 1.5, Number.NaN].map(
        (size) => [{ kind, size }, size === 1 || size === 2 ** 22] as const,
      ),
    ),
    [{ kind: 'string', size: 0 }, false],
    [{ kind: 'other' as 'scalar', size: 8 }, false],
  ] as const;
  const declaring = (...variables: DifVariable[]) => difo([], { variables });
  return [
    ['no instructions', difo([], { code: new Uint32Array() }), false],
    ['no ret at its end', difo([], { code: Uint32Array.of(encode(Op.Ret, 0, 0, 0), encode(Op.Nop, 0, 0, 0)) }), false],
    ['65,536 instructions', difo([], { code: nops(2 ** 16) }), true],
    ['65,537 instructions', difo([], { code: nops(2 ** 16 + 1) }), false],
    ...[[97], [0, 97]].map((bytes): [string, Difo, boolean] => [
      'an unterminated string',
      difo([], { strings: Uint8Array.from(bytes) }),
      false,
    ]),
    ...types.flatMap(([type, valid], index): [string, Difo, boolean][] => [
      [`a result that is a ${type.kind} of ${type.size} bytes`, difo([], { returns: type }), valid],
      [
        `a variable that is a ${type.kind} of ${type.size} bytes`,
        declaring({ ...declared('thread', 0x600 + index), type }),
        valid,
      ],
    ]),
    ['a variable of no size', declaring({ ...declared('global', 0x700), type: { kind: 'scalar', size: 0 } }), false],
    ['a variable declared twice', declaring(declared('global', 0x500), declared('global', 0x500)), false],
    [
      'a variable of another type than before',
      declaring({ ...declared('global', 0x500), type: { kind: 'string', size: 99 } }),
      false,
    ],
    ['a clause-local array', declaring(declared('local', 0x701, true)), false],
    ['a variable of no known scope', declaring(declared('other' as 'local', 0x702)), false],
    ...[0x4ff, 0xffff, 0x10000, 0x703 + 0.5].map((id): [string, Difo, boolean] => [
      `the variable ${id}`,
      declaring(declared('global', id)),
      id === 0xffff,
    ]),
  ];
}

export function difRulesCheck(setup: Setup): Check {
  const claim =
    'DIF that breaks any one rule, in any field of any instruction, is refused, and DIF that breaks none is not';
  return benchCheck(setup, 'refusals/dif', claim, (bench) => {
    const session = bench.open({}, [{ description: ofProvider(''), actions: [tracing(difo([], TABLES))] }]);
    const offer = (what: string, object: Difo, valid: boolean) => {
      bench.rig.count('DIF objects');
      const refused = refuses(session, { description: ofProvider(''), actions: [{ kind: 'evaluate', difo: object }] });
      bench.require(refused !== valid, () => `DIF with ${what} was ${valid ? 'refused' : 'accepted'}`, Gravity.Breach);
    };
    const nop = encode(Op.Nop, 0, 0, 0);
    for (const op of range(0, 255)) {
      bench.attempt(`opcode-${op}`, () => {
        for (const [word, valid] of instructionCases(op)) {
          offer(`the instruction ${hexWord(word)}`, difo([nop, word, nop], TABLES), valid);
        }
      });
    }
    bench.attempt('objects', () => {
      for (const [what, object, valid] of objectCases()) offer(what, object, valid);
      for (const clause of hidingPlaces(bench, difo([encodeBranch(Op.Ba, 0)]))) {
        bench.require(refuses(session, clause), () => 'DIF that loops for ever was accepted', Gravity.Breach);
      }
    });
    session.close();
  });
}
