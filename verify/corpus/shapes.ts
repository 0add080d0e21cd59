/**
 * Awkward functions, generated as products: each way to reach code or to name data, with each thing that may lie there.
 * assembler.ts explains the lines. What a function must return is left to the processor.
 */
import type { Address, Architecture } from '../../emulator/cpu.js';
import { sparcShapes } from './sparc-shapes.js';
import type { Shape } from './specimen.js';

/** These hold an address in 32 bits, or an instruction that may trap, so they cannot run in the kernel. Only their verdicts are judged, as if at this place. */
export function placeOf({ source }: Shape): Address | undefined {
  if (/hix/.test(source)) return -0x40000000;
  return / raw |-absolute|-immediate|entry4 \.\w(;|$)/.test(source) ? 0x400000 : undefined;
}

export function shapesOf(architecture: Architecture): Shape[] {
  const isX86 = architecture === 'x86_64';
  return [
    ...afterCalls(isX86 ? ['name', 'name-absolute', 'name-immediate', 'name-wide'] : ['name']),
    ...readingThemselves(isX86 ? ['read', 'read-absolute'] : ['read']),
    ...tables(isX86 ? ['switch8', 'switch4', 'switch-absolute'] : ['switch8', 'switch4']),
    ...coldParts(),
    ...sizeless(),
    { name: 'three names', source: 'also:; f:; too:; + inc 1; R ret' },
    ...landingPads(),
    ...sideDoors(),
    ...(isX86 ? unmovable() : sparcShapes()),
  ];
}

/** What x86-64 must not run out of line, by the manual, each beside the nearest thing that it may. */
function* unmovable(): Iterable<Shape> {
  const lines = [
    ...['- raw 9d', '+ raw 9c', '- raw fb', '+ raw fa', '- raw 8ed0', '+ raw 8ed8', '+ raw 8cd0', '- raw 0f34'],
    ...['- raw 678b0500000010', '+ raw 678b00', '- raw 8b0500000070', '- raw 8b0500000090', '+ raw 8b0500000010'],
    ...['- raw c7f800000000', '+ raw c7c000000000', '- raw 64ff10', '- raw 67ff10', '- raw f0ffd0', '+ raw 64ffd0'],
  ];
  for (const line of lines) yield { name: `the instruction ${line.slice(6)}`, source: `f:; + inc 1; ${line}; R ret` };
  for (const stop of ['cb', 'ca0000', '48cf', '480f07', '0f35', '0faa', 'ff28', 'ff18', '0f0b']) {
    const source = `f:; + ifzero .out; ${stop === '0f0b' ? '+' : '-'} raw ${stop}; - data; .out:; R ret`;
    yield { name: `data after the instruction ${stop}`, source };
  }
}

const ENDLESS = {
  loops: '- inc 1; - jump g',
  'loops before padding': '- jump g; - nop; - nop',
  'is illegal': '- illegal',
  'ends in a call': '- call h',
  'ends in a trap': '- ifzero g; - trap',
};
const RETURNING = {
  returns: '- ret',
  'returns before a loop': '- ret; - jump g',
  'holds bytes that do not decode': '- hop .x; - entry4 276824070; - entry4 101058054; .x:; - ret',
  'jumps away': '- jump h',
  'branches away': '- inc -1; - ifzero h; - jump g',
  'runs on': '- inc 1',
  'runs on through padding': '- inc 1; - nop',
  'runs on from a branch': '- ifzero g',
  'is only padding': '- nop',
};

function* afterCalls(namings: readonly string[]): Iterable<Shape> {
  const calling = (after: string, g: string) =>
    `f:; + ifzero .out; + open; + call g; ${after}; .out:; R ret; end f; g:; ${g}; end g; h:; - ret`;
  for (const [does, g] of Object.entries(ENDLESS))
    yield { name: `data after a call to a function that ${does}`, source: calling('- data', g), arguments: [0] };
  for (const [does, g] of Object.entries(RETURNING))
    yield { name: `code after a call to a function that ${does}`, source: calling('+ close; R ret', g) };
  yield {
    name: 'code after a call into the middle of an endless function',
    source: calling('+ close; R ret', '- jump g; .in:; - inc 1; - illegal').replace('call g', 'call .in'),
    arguments: [0],
  };

  for (const call of ['call g', 'call-via g', 'trap']) {
    const some = call === 'trap' ? [0] : undefined;
    const around = (before: string, after: string, g: string) =>
      `f:; + ifzero .out; + open; ${before}; + ${call}; .d:; ${after}; .out:; R ret; end f; g:; - ${g}`;
    yield { name: `code after ${call}`, source: around('', '+ close; R ret', 'ret'), arguments: some };
    for (const name of namings) {
      const source = around(`+ ${name} .d`, '- data; - close; - jump .out', 'ret-past');
      const noReturn = 'may come back';
      yield { name: `data that ${name} names after ${call}`, source, noReturn, arguments: some };
      const code = around(`+ ${name} .d`, '- close; - ret', 'ret');
      yield { name: `code that ${name} names after ${call}`, source: code, noReturn, arguments: some };
    }
    yield {
      name: `data after ${call} that only another path reads`,
      source: `f:; + ifzero .on; + ${call}; .d:; - data; .on:; + read .d; R ret; end f; g:; - ret`,
      arguments: [0],
    };
    yield {
      name: `padding after ${call}`,
      source: `f:; + ifzero .out; + jump .on; .out:; R ret; .on:; + ${call}; - nop; - nop; end f; g:; - ret`,
      arguments: [0],
    };
  }
}

/** An access is taken to cover 16 bytes. */
const COVERED = '- inc 1; - inc 2; - inc 3; - inc 4';

function* readingThemselves(reads: readonly string[]): Iterable<Shape> {
  for (const read of reads) {
    yield { name: `code that it will ${read}`, source: `f:; + inc 1; .d:; ${COVERED}; + ${read} .d; R ret` };
    yield { name: `a start that it will ${read}`, source: `f:; ${COVERED}; + ${read} f; R ret`, noEntry: 'as data' };
    yield {
      name: `a loop that it will ${read}`,
      source: `f:; + inc -1; + ifzero .out; + jump .d; .out:; + ${read} .d; R ret; .d:; - jump f`,
      noEntry: 'branch back',
      arguments: [1],
    };
  }
  yield { name: 'code that it only names', source: 'f:; + name .d; .d:; + inc 1; R ret' };
  yield { name: 'data that lies between code', source: 'f:; + read .d; + jump .on; .d:; - data; .on:; + inc 1; R ret' };
  yield {
    name: 'code that runs into named data',
    source: 'f:; + ifzero .on; + inc 1; d_table:; - data; end d_table; .on:; R ret',
    noReturn: 'runs out',
    arguments: [0],
  };
}

/** What may follow a table, and look like one more entry. Each is the start of case 0, the function's end, and that. */
const STRAYS: Readonly<Record<string, readonly [first: string, last: string, entry: string, noReturn?: string]>> = {
  'another function': ['', '', 'g'],
  'the middle of an instruction': ['', '', '.b+1'],
  'data that it reads': ['+ read .d', '.d:; - data', '.d', 'indirect jump'],
  'bytes beyond data that it reads': ['+ read .d', '.d:; - data; .e:; - data', '.e', 'indirect jump'],
  'bytes beyond named data': ['', 'd_table:; - data; end d_table; .e:; - data', '.e', 'indirect jump'],
  'named data': ['', 'd_table:; - data; end d_table', 'd_table', 'runs out'],
};

function* tables(jumps: readonly string[]): Iterable<Shape> {
  for (const jump of jumps) {
    const entry = (label: string) => (jump === 'switch4' ? `- entry4 ${label}-.t` : `- entry8 ${label}`);
    const table = (...labels: string[]) => `- align; .t:; ${labels.map(entry).join('; ')}`;
    const cases = '.a:; + inc 1; R ret; .b:; + inc 2; R ret';
    const start = `f:; R ${jump} .t`;
    yield { name: `${jump} after its table`, source: `${table('.b', '.a')}; ${start}; ${cases}` };
    yield { name: `${jump} with its table inside`, source: `${start}; ${table('.a', '.b')}; ${cases}` };
    yield {
      name: `${jump} with padding between its cases`,
      source: `${start}; .a:; R ret; - nop; - nop; .b:; + inc 2; R ret; end f; ${table('.b', '.a')}`,
    };
    yield {
      name: `${jump} to a cold part`,
      source: `${start}; .a:; R ret; end f; f.cold:; .b:; + inc 2; R ret; end f.cold; ${table('.a', '.b')}`,
    };
    yield {
      name: `${jump} in a cold part`,
      source: `f:; + jump f.cold; end f; f.cold:; R ${jump} .t; ${cases}; end f.cold; ${table('.a', '.b')}`,
    };
    yield {
      name: `${jump} with a case that its table leaves out`,
      source: `${start}; .a:; R ret; - inc 2; - ret; end f; ${table('.a', '.a')}`,
      noReturn: 'indirect jump',
    };
    for (const [what, [first, last, stray, noReturn]] of Object.entries(STRAYS)) {
      const body = cases.replace('.a:', `.a:; ${first}`);
      const source = `${start}; ${body}; ${last}; end f; g:; - ret; end g; ${table('.a', '.b', stray)}`;
      yield { name: `${jump} whose table seems to lead on to ${what}`, source, noReturn };
    }
  }
  yield {
    name: 'a table that ends where something else is named',
    source: `f:; + name .u; R switch4 .t; .a:; R ret; .d:; - data; end f; - data; - data
      - align; .t:; - entry4 .a-.t; - entry4 .a-.t; .u:; - entry4 .d-.t`,
    noReturn: 'indirect jump',
  };
  yield {
    name: 'a table with no indirect jump',
    source: 'f:; + name .t; R ret; .d:; - data; end f; - align; .t:; - entry8 .d',
  };
}

function* coldParts(): Iterable<Shape> {
  const endings = { returns: 'R ret', 'jumps back': '+ jump .back', 'branches back': '+ ifzero .back; R ret' };
  for (const part of ['f.cold', 'f.cold.12', 'fragment', 'unnamed']) {
    for (const [does, ending] of Object.entries(endings)) {
      // With no name, no frame and no way back, it is a function like any other.
      const isOwn = part !== 'unnamed' || does !== 'returns';
      const cold = `${part}:; + inc 3; ${ending}; end ${part}`;
      yield {
        name: `${part} that ${does}`,
        source: `f:; ${isOwn ? '+' : 'R'} ifzero ${part}; .back:; + inc 1; R ret; end f; g:; - ret; end g
          ${isOwn ? cold : cold.replace(/[+R] /g, '- ')}`,
      };
    }
  }
  for (const [other, target] of Object.entries({ unnamed: 'f', g: '.back' })) {
    yield {
      name: `${other} that is no cold part, and jumps to ${target}`,
      source: `f:; R ifzero ${other}; .back:; + inc 1; R ret; end f; ${other}:; - inc 3; - jump ${target}`,
    };
  }
}

/** It has the room up to the next function, of whatever kind. */
function* sizeless(): Iterable<Shape> {
  for (const next of ['g', 'unnamed']) {
    const around = (f: string) =>
      `h:; - ret; end h; f:; end f; ${f}; ${next}:; - ret; end ${next}; - data; last:; - ret`;
    yield { name: `no size, and a jump to ${next}`, source: around(`R ifzero ${next}; + inc 1; R ret`) };
    yield { name: `no size, and a way on into ${next}`, source: around('+ inc 1'), noReturn: 'runs out' };
  }
}

function* landingPads(): Iterable<Shape> {
  const others = (f: string) => `g:; - nop; pad0:; - ret; end g; ${f}; h:; pad9:; - ret`;
  yield { name: 'landing pads', source: others('f:; R ret; pad1:; + inc 1; R ret; - data; pad2:; R ret; end f') };
  yield {
    name: 'a landing pad in a cold part',
    source: others('f:; + ifzero f.cold; R ret; end f; f.cold:; R ret; pad1:; + inc 1; R ret; end f.cold'),
  };
}

/** `f` calls `g`, which goes on in the middle of `f`. So `f`'s return instruction runs twice for one call. */
function* sideDoors(): Iterable<Shape> {
  const rest = '+ open; + call g; + close; .in:; + inc 1; R ret; end f';
  for (const transfer of ['jump', 'hop', 'ifzero', 'ifzero-near']) {
    // A function that is short, or near, would hide a distance that is a little wrong.
    const gap = /hop|near/.test(transfer) ? '' : '- data; '.repeat(40);
    const g = `g:; - inc 0; - ${transfer} .in; - ret; end g`;
    yield { name: `a side door by ${transfer} forwards`, source: `${g}; ${gap}; f:; ${rest}` };
    yield { name: `a side door by ${transfer} backwards`, source: `f:; ${rest}; ${gap}; ${g}` };
  }
  for (const other of ['g.cold', 'fragment', 'unnamed']) {
    const source = `f:; ${rest}; g:; - jump ${other}; end g; ${other}:; - jump .in`;
    yield { name: `a side door from another function's ${other}`, source };
  }
  yield { name: 'a side door by a call', source: `f:; ${rest}; g:; - open; - call .in; - close; - ret` };
  yield {
    name: 'a call of itself, which returns into it',
    source: 'f:; + ifzero .out; + open; + inc -1; + call f; + close; .out:; R ret',
    arguments: [0, 2],
  };
  yield {
    name: 'a side door, and no entry probe',
    source: `f:; ${COVERED}; + read f; ${rest}; g:; - jump .in`,
    noEntry: 'as data',
    noReturn: 'jumps into it',
  };
}
