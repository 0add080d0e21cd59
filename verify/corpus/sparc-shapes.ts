/** SPARC builds an address in several steps. Each way to do so is tried with each way for control to pass meanwhile. */
import { hexWord } from '../../dtrace/dif/hex.js';
import type { Shape } from './specimen.js';

const KEEP = '+ or %g0 %o7 %o5';
const PUT_BACK = '+ or %g0 %o5 %o7';
const NEAR = '.pc:; + rdpc %o2; + add %o2 .d-.pc %o2';

/** Each leaves the address of `.d` in %o1, and only with its last instruction. */
const BUILDING = {
  add: '.pc:; + rdpc %o2; + add %o2 .d-.pc %o1',
  sub: '.pc:; + rdpc %o2; + sub %o2 .pc-.d %o1',
  'two registers': '.pc:; + rdpc %o2; + or %g0 .d-.pc %o3; + add %o2 %o3 %o1',
  'a call': `${KEEP}; .pc:; + call .next; .next:; + add %o7 .d-.pc %o2; ${PUT_BACK}; + or %g0 %o2 %o1`,
  'a thunk': `${KEEP}; + or %g0 .d-.pc-4 %o2; .pc:; + call-bare thunk; + add %o2 4 %o2; ${PUT_BACK}; + or %o2 0 %o1`,
  'six instructions':
    '+ sethi hh(.d) %o2; + or %o2 hm(.d) %o2; + sllx %o2 32 %o2; + sethi lm(.d) %o3; + or %o3 lo(.d) %o3; + or %o2 %o3 %o1',
  'sethi and xor': '+ sethi hix(.d) %o2; + xor %o2 lox(.d) %o1',
  'bits that overlap': `${NEAR}; + or %o2 %o2 %o2; + xor %o2 341 %o2; + xor %o2 341 %o1`,
  'a shift by a register': `${NEAR}; + or %g0 65 %o3; + sllx %o2 %o3 %o3; + sub %o3 %o2 %o1`,
};

const SPOIL = 'or %g0 0 %o1';
const USE = '+ ldub %o1 0 %o0; R ret';

/** LAST stands for the last instruction of the building. */
const PASSING = {
  'straight on': `LAST; ${USE}`,
  'with an index': 'LAST; + or %g0 4 %o3; + sub %o1 4 %o1; + ldub %o1 %o3 %o0; R ret',
  "in a jump's slot": `+ ba .use; LAST; - data; .use:; ${USE}`,
  'in the slot of a branch that is taken': `+ brz .use; LAST; R ret; .use:; ${USE}`,
  'in the slot of a branch that is not': `+ brz .out; LAST; ${USE}; .out:; R ret`,
  'in an annulled slot': `+ brz,a .use; LAST; R ret; .use:; ${USE}`,
  'past an annulled slot': `LAST; + brz,a .out; + ${SPOIL}; ${USE}; .out:; R ret`,
  'on one side of a branch': `LAST; + ifzero .use; + ${SPOIL}; R ret; .use:; ${USE}`,
  'past ba,a': `LAST; + ba,a .use; - ${SPOIL}; .use:; ${USE}`,
  'past bn,a': `LAST; + bn,a g; - ${SPOIL}; ${USE}`,
  'in the slot of bn': `+ bn g; LAST; ${USE}`,
  "in a call's slot": `${KEEP}; + call-bare g; LAST; ${PUT_BACK}; ${USE}`,
  'with the load in a slot': 'LAST; R jmpl %o7 8 %g0; + ldub %o1 0 %o0',
  'past stores': `LAST; ${['stb', 'sth', 'stw', 'stx'].map((store) => `+ ${store} %o6 2175 %o1`).join('; ')}; ${USE}`,
};

/** These are nearly thunks. What they leave in %o2 is no address, and %o1 still is. */
const LOOKALIKES = ['- jmpl %o7 8 %g0; - add %o7 %o2 %o3', '- jmpl %o7 8 %g0; - add %g0 %o1 %o1', '- inc 0; - ret'];

export function* sparcShapes(): Iterable<Shape> {
  const reading = (rest: string, g = '- ret') =>
    `f:; + inc 0; .d:; - inc 1; - inc 2; - inc 3; - inc -6; ${rest}; end f
    g:; ${g}; end g; thunk:; - jmpl %o7 8 %g0; - add %o7 %o2 %o2`;
  for (const [way, building] of Object.entries(BUILDING)) {
    const split = building.lastIndexOf(';');
    for (const [where, passing] of Object.entries(PASSING)) {
      const rest = `${building.slice(0, split)}; ${passing.replace('LAST', building.slice(split + 1))}`;
      yield { name: `its own code read by ${way}, ${where}`, source: reading(rest) };
    }
  }
  for (const [index, g] of LOOKALIKES.entries()) {
    const rest = `${BUILDING.add}; + or %g0 %o1 %o3; ${KEEP}; + call g; ${PUT_BACK}; ${USE}`;
    yield { name: `its own code read after what is not quite a thunk, ${index + 1}`, source: reading(rest, g) };
  }

  for (const [how, call] of Object.entries({ call: '+ call-bare g', jmpl: '+ name g; + jmpl %o1 0 %o7' })) {
    const around = (rest: string) => `f:; + open; ${rest}; end f; g:; - inc 5; - ret`;
    yield {
      name: `data that the slot of a ${how} steps over`,
      source: around(`${call}; + add %o7 8 %o7; - data; + close; R ret`),
    };
    yield {
      name: `data after a tail ${how}`,
      source: around(`${call.replace(/\+ (?=call|jmpl)/, 'R ')}; + close; - data`),
      noReturn: how === 'jmpl' ? 'indirect jump' : undefined,
    };
    for (const slot of ['add %o7 2 %o3', 'add %o3 8 %o3', 'sub %o7 8 %o3'])
      yield { name: `code after a ${how} with ${slot}`, source: around(`${call}; + ${slot}; + close; R ret`) };
  }
  // Only a jump to 8 beyond %o7 or %i7, which links nothing, is a return. These stay within the function.
  for (const [register, offset] of [
    ['%o1', 0],
    ['%o1', 8],
    ['%o7', 0],
    ['%o7', 12],
    ['%g1', 8],
  ] as const) {
    const aim = (label: string) => `+ name ${label}; + sub %o1 ${offset} ${register}`;
    yield {
      name: `a jump to ${register} + ${offset} within it`,
      source: `f:; ${KEEP}; + ifzero .on; ${aim('.on')}; R jmpl ${register} ${offset} %g0; + nop; .on:; ${PUT_BACK}; R ret`,
    };
    yield {
      name: `a call of ${register} + ${offset}`,
      source: `f:; + open; ${aim('g')}; + jmpl ${register} ${offset} %o7; + nop; + close; R ret; end f; - data; - data; g:; - ret`,
    };
  }
  for (const [does, slot] of Object.entries({
    'reads %pc': '+ rdpc %o1',
    traps: '+ trap',
    'turns the window': '+ save %o6 -176 %o6',
  })) {
    const source = `f:; + ifzero .out; R jmpl %o7 8 %g0; ${slot}; .out:; R ret`;
    yield { name: `a return whose slot ${does}`, source, noReturn: 'its delay slot', arguments: [0] };
  }
  for (const leave of ['R return %i7 8 %g0; + nop', 'R jmpl %i7 8 %g0; + restore %g0 %g0 %g0']) {
    const source = `f:; + open; + ifzero .out; + inc -1; + call f; .out:; ${leave}`;
    yield { name: `a call of itself, and ${leave.split(' ')[1]}`, source, arguments: [0, 2] };
  }
  yield {
    name: 'its own code read by rd %pc in a slot',
    source: reading(`+ ba .use; .pc:; + rdpc %o2; .use:; + add %o2 .d-.pc %o1; ${USE}`),
  };
  // By the manual, each of these has %o1's number in its rd field, and leaves %o1 as it was.
  const arithmetic = [0x30, 0x32, 0x34, 0x35, 0x36, 0x37, 0x3b].map((op3) => [2, op3]);
  const memory = [
    4, 5, 6, 7, 0xe, 0x14, 0x15, 0x16, 0x17, 0x1e, 0x20, 0x21, 0x22, 0x23, 0x24, 0x25, 0x26, 0x27, 0x2d, 0x30, 0x32,
    0x33, 0x34, 0x36, 0x37, 0x3d,
  ];
  for (const [op, op3] of [...arithmetic, ...memory.map((each) => [3, each])]) {
    const word = hexWord((op << 30) | (9 << 25) | (op3 << 19) | (16 << 14));
    yield { name: `its own code read past ${word}`, source: reading(`${BUILDING.add}; + raw ${word}; ${USE}`) };
  }
  for (const slot of ['add %o5 0 %o7', 'add %g0 %o5 %o7', 'sub %o5 0 %o7'])
    yield { name: `a tail call by ${slot}`, source: `f:; ${KEEP}; R call-bare g; + ${slot}; - data; end f; g:; - ret` };
  yield {
    name: 'a table of 32-bit addresses',
    source: `f:; + name .t; + sllx %o0 2 %o2; + ldsw %o1 %o2 %o2; R jmpl %o2 0 %g0; + nop
      .a:; R ret; .b:; + inc 2; R ret; end f; .t:; - entry4 .b; - entry4 .a`,
  };
  yield {
    name: 'an address that is carried into a case',
    source: reading('+ name .d; + or %g0 %o1 %o3; + inc 0; R switch4 .t; .a:; + ldub %o3 0 %o0; R ret').concat(
      '; .t:; - entry4 .a-.t; - entry4 .a-.t',
    ),
  };
  for (const [what, gap] of Object.entries({ nops: '- nop; - nop', data: '- nop; - inc 1' })) {
    yield {
      name: `a branch over ${what} between cases`,
      source: `f:; R switch4 .t; .a:; R ret; - hop .b; ${gap}; .b:; R ret; end f; .t:; - entry4 .a-.t; - entry4 .b-.t`,
      noReturn: what === 'data' ? 'indirect jump' : undefined,
    };
  }
  for (const [what, slot] of Object.entries({ illegal: '- illegal', 'beyond its end': 'end f; - nop' })) {
    yield {
      name: `a delay slot that is ${what}`,
      source: `f:; + ifzero .out; + jump .on; .out:; R ret; .on:; - ba .out; ${slot}`,
      noReturn: 'runs out',
      arguments: [0],
    };
  }
}
