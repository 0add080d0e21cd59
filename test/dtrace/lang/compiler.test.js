/** The D compiler, with its programs run on a guest that has no CPU. test/d/lang/ runs whole scripts on real ones. */
import fc from 'fast-check';
import t from 'tap';
import { validate } from '../../../dist/dtrace/dif/validator.js';
import { compile, errorOf, fakeCompiler, run } from '../../support/compiler.js';
import { USER } from '../../support/fake-guest.js';

// An evaluator of C's integer expressions, written from the standard. It gives undefined where C gives no answer.
const TYPES = [8, 16, 32, 64].flatMap((bits) => [true, false].map((signed) => ({ bits, signed })));
const INT = { bits: 32, signed: true };
const typeName = ({ bits, signed }) => `${signed ? '' : 'u'}int${bits}_t`;
const as = (type, value) => ({ type, value: (type.signed ? BigInt.asIntN : BigInt.asUintN)(type.bits, value) });
const promote = ({ type, value }) => as(type.bits < 32 ? INT : type, value);
const truth = (holds) => as(INT, holds ? 1n : 0n);
const result = (type, value) => (type.signed && as(type, value).value !== value ? undefined : as(type, value));

function balance(left, right) {
  const [a, b] = [promote(left).type, promote(right).type];
  const type = a.bits === b.bits ? { bits: a.bits, signed: a.signed && b.signed } : a.bits > b.bits ? a : b;
  return [type, as(type, left.value).value, as(type, right.value).value];
}

const balanced = (operate) => (left, right) => operate(...balance(left, right));
const shift = (operate) => (left, right) => {
  const { type, value } = promote(left);
  return right.value < 0 || right.value >= type.bits ? undefined : result(type, operate(value, right.value));
};
const BINARY = {
  '+': balanced((type, a, b) => result(type, a + b)),
  '-': balanced((type, a, b) => result(type, a - b)),
  '*': balanced((type, a, b) => result(type, a * b)),
  '/': balanced((type, a, b) => (b === 0n ? undefined : result(type, a / b))),
  '%': balanced((type, a, b) => (b === 0n ? undefined : result(type, a / b) && result(type, a % b))),
  '&': balanced((type, a, b) => as(type, a & b)),
  '|': balanced((type, a, b) => as(type, a | b)),
  '^': balanced((type, a, b) => as(type, a ^ b)),
  '<<': shift((value, count) => value * 2n ** count),
  '>>': shift((value, count) => value >> count),
  '<': balanced((_, a, b) => truth(a < b)),
  '<=': balanced((_, a, b) => truth(a <= b)),
  '>': balanced((_, a, b) => truth(a > b)),
  '>=': balanced((_, a, b) => truth(a >= b)),
  '==': balanced((_, a, b) => truth(a === b)),
  '!=': balanced((_, a, b) => truth(a !== b)),
  '&&': (a, b) => truth(a.value && b.value),
  '||': (a, b) => truth(a.value || b.value),
  '^^': (a, b) => truth(!a.value !== !b.value),
};
const UNARY = {
  '+': promote,
  '-': (a) => result(promote(a).type, -a.value),
  '~': (a) => as(promote(a).type, ~a.value),
  '!': (a) => truth(!a.value),
  ...Object.fromEntries(TYPES.map((type) => [`(${typeName(type)})`, (a) => as(type, a.value)])),
};

/** Each has its text and its value. An operation that C leaves undefined gives way to its first operand. */
function expressions(depth) {
  const edges = [7, 8, 15, 16, 31, 32, 63].flatMap((bits) => [-1n, 0n].map((delta) => 2n ** BigInt(bits) + delta));
  const bits = fc.oneof(fc.bigInt(-4n, 40n), fc.constantFrom(...edges), fc.bigInt(0n, 2n ** 64n - 1n));
  // Adding a variable that is zero keeps the compiler from folding the leaf.
  const leaf = fc.tuple(fc.constantFrom(...TYPES), bits, fc.boolean()).map(([type, value, late]) => ({
    ...as(type, value),
    text: `(${typeName(type)})(${BigInt.asUintN(64, value)}UL${late ? ' + zero' : ''})`,
  }));
  if (depth === 0) return leaf;
  const inner = expressions(depth - 1);
  const named = (outcome, text, fallback) => (outcome ? { ...outcome, text: `(${text})` } : fallback);
  const binary = fc
    .tuple(fc.constantFrom(...Object.keys(BINARY)), inner, inner)
    .map(([operator, a, b]) => named(BINARY[operator](a, b), `${a.text} ${operator} ${b.text}`, a));
  const unary = fc
    .tuple(fc.constantFrom(...Object.keys(UNARY)), inner)
    .map(([operator, a]) => named(UNARY[operator](a), operator + a.text, a));
  const conditional = fc.tuple(inner, inner, inner).map(([test, a, b]) => {
    const [type, whenTrue, whenFalse] = balance(a, b);
    return named({ type, value: test.value ? whenTrue : whenFalse }, `${test.text} ? ${a.text} : ${b.text}`);
  });
  return fc.oneof(leaf, { arbitrary: binary, weight: 5 }, { arbitrary: unary, weight: 2 }, conditional);
}

t.test("random integer expressions have C's values, folded or not", async (t) => {
  const samples = fc.sample(expressions(4), { seed: 5, numRuns: Number(process.env.EXPRESSIONS ?? 250) });
  // The inline shows all 64 bits of the register, and not only those that a record would keep.
  const clauses = samples.map(
    ({ text }, index) => `inline long e${index} = ${text}; BEGIN { trace(${text}); trace(e${index}); }`,
  );
  const actual = run(`uint64_t zero; ${clauses.join('\n')}`);
  const wrong = samples.filter(
    ({ value }, at) => actual[2 * at] !== value || actual[2 * at + 1] !== BigInt.asIntN(64, value),
  );
  t.same(wrong.slice(0, 3), []);
  t.equal(actual.length, 2 * samples.length);
});

t.test('operators bind as in C', async (t) => {
  const traced = [
    '2 + 3 * 4',
    '1 << 2 + 1',
    '6 & 3 == 3',
    '1 | 2 ^ 3 & 4',
    '1 || 0 && 0',
    '1 ^^ 1 && 0',
    '1 || 1 ^^ 1',
    '20 - 5 - 3',
    '0 ? 1 : 0 ? 2 : 3',
    '-2 * -3',
    '!0 + 1',
    'sizeof (int) * 2',
    '(1, 2)',
  ];
  t.same(
    run(`BEGIN { ${traced.map((text) => `trace(${text});`).join('')} }`),
    [14, 8, 0, 3, 1, 1, 1, 12, 3, 6, 2, 8, 2].map(BigInt),
  );
});

t.test('an int keeps its overflow until a cast, an unsigned variable or a record cuts it off', async (t) => {
  const script = `uint_t declared; BEGIN {
    n = 5; trace(0L + n * 1000000000); trace(1L * (5 * 1000000000)); trace((long)(n * 1000000000));
    n = 1L << 40; declared = n + 7L; trace(n + 0L); trace(declared + 0L); trace(n); }`;
  t.same(run(script), [5_000_000_000n, 5_000_000_000n, 705_032_704n, 2n ** 40n, 7n, 0n]);
});

t.test('an expression that needs more than seven registers still has its value', async (t) => {
  const nested = Array.from({ length: 30 }, (_, index) => `x * ${index + 1} - (`).join('');
  const keys = 'x, x + 1, "three", x + 3, x + 4, x + 5, x + 6, strjoin("a", lltostr(x + 7))';
  const script = `BEGIN { x = 1; trace(${nested}0${')'.repeat(30)}); a[${keys}] = 40; a[${keys}] += 2; trace(a[${keys}]); }`;
  t.same(run(script), [-15n, 42n]);
  t.equal(errorOf(script, { options: { iregs: '4' } }).tag, 'D_NOREG');
});

t.test('a chain of operators may be far longer than the limit on nesting', async (t) => {
  t.same(run(`BEGIN { x = 1; trace(${Array(3000).fill('x').join(' + ')}); }`), [3000n]);
});

t.test('args[] has the types and the mapping of the probes that match', async (t) => {
  const script = 'alpha:entry, beta:entry { trace(args[0]); trace(sizeof (args[1])); } delta:entry { trace(args[0]); }';
  const fire = (guest) => {
    guest.fire('alpha:entry', [0x1_ffff_ffffn]);
    guest.fire('delta:entry', [1, 0x1_8000]);
  };
  t.same(run(script, { fire }), [-1n, 8n, -0x8000n]);
  t.ok(
    compile('provider late { probe go(int i, char *s) : (string s); }; late1:::go { trace(args[0]); }', {
      options: { zdefs: '' },
    }),
  );
});

t.test('probes are not asked for their arguments unless args[] is used', async (t) => {
  const { guest, compiler } = fakeCompiler();
  let asked = 0;
  for (const definition of guest.provider.unpublished) definition.arguments = () => asked++;
  compiler.compile({ kind: 'name', text: 'fake::: { trace(arg0); }' });
  t.equal(asked, 0);
});

t.test('each kind of specifier fills in a description from its own end', async (t) => {
  const described = (kind, text) =>
    compile(text, { kind }).clauses.map(({ description }) => Object.values(description).join(':'));
  t.same(described('provider', 'fake'), ['fake:::']);
  t.same(described('module', 'fake:kernel'), ['fake:kernel::']);
  t.same(described('function', 'alpha, kernel:beta /1/'), ['::alpha:', ':kernel:beta:']);
  t.same(described('name', 'BEGIN END'), [':::BEGIN', ':::END']);
  t.same(described('id', '2'), ['::::2']);
});

t.test("a consumer's scripts share their variables, types and aggregations", async (t) => {
  const { compiler } = fakeCompiler();
  const [first, second] = [
    'uint8_t* p; typedef char tiny; BEGIN { x = 1; @a = count(); }',
    'END { @a = count(); trace((tiny)x); }',
  ].map((text) => compiler.compile({ kind: 'name', text }).clauses[0].actions);
  t.equal(first[1].aggregation, second[0].aggregation);
  t.same(first[0].difo.variables, second[1].value.difo.variables);
});

t.test('macro arguments are integers, names or strings, as their text decides', async (t) => {
  const macroArguments = ['test.d', '-0x10', 'pid', 'two words', 'BEGIN'];
  const script = '$4 { trace($0); trace($1); trace($2); trace($$2); trace($3); trace($$1); trace($target); }';
  t.same(run(script, { macroArguments, macroVariables: { target: 9 } }), [
    'test.d',
    -16n,
    100n,
    'pid',
    'two words',
    '-0x10',
    9n,
  ]);
  t.same(run('#pragma D option defaultargs\nBEGIN { trace($1); trace($$2); }'), [0n, '']);
});

t.test("the kernel's types, symbols and constants are there, and a script's own names hide them", async (t) => {
  const fire = (guest) => {
    guest.bytesAt(guest.kernelSymbol('uptime').address, 4).set([1, 1, 1, 1]);
    guest.fire('alpha:entry');
  };
  const script = `struct thread { char a; }; inline int ENOENT = 7; alpha:entry {
    trace(sizeof (struct thread)); trace(sizeof (struct kernel\`thread)); trace((\`tick_t)\`uptime);
    trace(ENOENT); trace(O_CREAT); trace(R_SP); tick_t = 3; trace(tick_t); trace(\`reboot == &\`reboot); }`;
  t.same(run(script, { fire }), [1n, 4n, 0x01010101n, 7n, 64n, 1n, 3n, 1n]);
});

t.test('a userland pointer reads the process, and a plain one does not', async (t) => {
  const script =
    'struct s { long n; char *text; }; alpha:entry { p = (userland struct s *)arg0; trace(p->n); trace(stringof(p->text)); }';
  const fire = (guest) => guest.fire('alpha:entry', [guest.putIntegers(8, [77, guest.putString('hello', USER)], USER)]);
  t.same(run(script, { fire }), [77n, 'hello']);
});

for (const [byteOrder, bytes] of Object.entries({ little: 0x0000_f9fdn, big: 0xbfc9_0000n })) {
  t.test(`bit-fields lie where a ${byteOrder}-endian C compiler puts them`, async (t) => {
    const script = `union { struct { unsigned a : 3; int b : 7; unsigned c : 6; }; uint32_t all; } u;
      BEGIN { u.a = 13; u.b = ${byteOrder === 'little' ? 63 : -1}; u.c = ${byteOrder === 'little' ? 62 : 9}; trace(u.all); trace(u.a - 6); }`;
    t.same(run(script, { byteOrder }), [bytes, -1n]);
  });
}

t.test('stability is the weakest of all that a program uses', async (t) => {
  const statements = (script) => compile(script).stability.statements.join('/');
  t.equal(statements('BEGIN { trace(pid); }'), 'Stable/Stable/Common');
  t.equal(statements('BEGIN { trace(`uptime); }'), 'Private/Private/Unknown');
  t.equal(
    statements('inline int i = `uptime;\n#pragma D attributes Evolving/Stable/ISA i\nBEGIN { trace(i); }'),
    'Evolving/Stable/ISA',
  );
  t.same(compile('alpha:entry { }').stability.descriptions, ['Unstable', 'Unstable', 'Common']);
  t.same(compile('fake::alpha:entry { }').stability.descriptions, ['Evolving', 'Evolving', 'Common']);
});

t.test('each instruction knows the text that it came from', async (t) => {
  const { difo } = compile('BEGIN { trace((arg0 + 1) * arg1); }').clauses[0].actions[0].value;
  const { source, spans, typeName } = difo.debug;
  t.same(
    spans.map((span) => source.slice(...span)),
    ['arg0', '1', '(arg0 + 1)', 'arg1', source, source],
  );
  t.same([source, typeName], ['(arg0 + 1) * arg1', 'int64_t']);
});

t.test('a script reads the same however an editor saved it', async (t) => {
  const text = '#pragma D option quiet\n/* “naïve” */\nBEGIN\n{\n\ttrace("€5 café");\n}\n';
  const utf16 = Buffer.from(text, 'utf16le');
  const windows1252 = Buffer.from(text.replace('“', '\x93').replace('”', '\x94').replace('€', '\x80'), 'latin1');
  const variants = {
    'UTF-8 with a mark': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(text.replaceAll('\n', '\r\n')),
    CR: Buffer.from(text.replaceAll('\n', '\r')),
    'UTF-16LE with a mark': Buffer.from(`\ufeff${text}`, 'utf16le'),
    'UTF-16BE with a mark': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'UTF-16LE': utf16,
    'UTF-16BE': Buffer.from(utf16).swap16(),
    'Windows-1252': windows1252,
    'no-break spaces': text.replace('\t', '\u00a0\u00a0'),
  };
  for (const [name, variant] of Object.entries(variants)) t.same(run(variant), ['€5 café'], name);
});

t.test('the preprocessor follows C', async (t) => {
  const preprocessor = { enabled: true };
  const expands = (definitions, use) =>
    run(`${definitions}\n#define S(...) #__VA_ARGS__\n#define X(...) S(__VA_ARGS__)\nBEGIN { trace(X(${use})); }`, {
      preprocessor,
    })[0];
  t.equal(expands('#define A B + 1\n#define B A * 2', 'A'), 'A * 2 + 1', 'no macro expands within itself');
  t.equal(expands('#define F(x) (x)\n#define G F', 'G(1) F'), '(1) F', 'a result is scanned again with what follows');
  t.equal(expands('#define J(a, b) a ## b\n#define xy 3', 'J(x, y) J(, z) J(w,)'), '3 z w');
  t.equal(expands('#define P(f, a...) p(f, ## a)', 'P(1) P(1, 2, 3)'), 'p(1) p(1,2, 3)');
  t.equal(expands('#define L 1 \\\n + /* a\nb */ 2 // c', 'L "q\\n" __LINE__'), '1 + 2 "q\\n" 6');
  const holds = (condition) =>
    expands(`#define ON 1\n#if ${condition}\n#define R y\n#elif 1\n#define R n\n#endif`, 'R') === 'y';
  t.same(
    ['defined ON && !defined(OFF)', '-1 < 0u', 'OFF || 2 * 3 == 6', '0 && 1 / 0', "'a' == 97 ? 1 : 0"].map(holds),
    [true, false, true, false, true],
  );
  t.same(run('#define N -1\n#define WHEN entry\nfake::alpha:WHEN { } BEGIN { trace(-N); }', { preprocessor }), [1n]);
});

t.test('-D, -U and -I apply, and an error names the included file', async (t) => {
  const files = {
    'inc/a.h': '#pragma once\n#include "b.h"\ninline int a = B;',
    'inc/b.h': '#define B 2',
    'inc/bad.h': '\nint;',
  };
  const macros = [{ define: 'ONE' }, { define: 'TWICE(x)=2*x' }, { define: 'GONE' }, { undefine: 'GONE' }];
  const preprocessor = { enabled: true, macros, includePaths: ['inc'], readInclude: (path) => files[path] };
  const script =
    '#include <a.h>\n#include <a.h>\n#include <sys/errno.h>\n#if ENOENT == 2 && !defined GONE\nBEGIN { trace(TWICE(a) + ONE); }\n#endif';
  t.same(run(script, { preprocessor }), [5n]);
  t.match(errorOf('#include <bad.h>', { preprocessor }).render(), 'test.d: "inc/bad.h", line 2: useless declaration');
  t.equal(errorOf('#include <a.h>\n/*\n*/\nint;', { preprocessor }).line, 4);
});

t.test('a mangled script gives valid DIF or a compile error, and nothing else', async (t) => {
  const words = `typedef struct s { int a : 3 ; string n ; char c [ 4 ] ; } s_t ; enum e { A , B = 2 } ; self s_t v ;
    translator s_t < int i > { a = i ; n = "x" ; c = "y" ; } ; inline s_t * w [ int k ] = xlate < s_t * > ( k ) ;
    alpha:entry / args [ 0 ] > B && ! pid / { self -> v = * w [ 1 ] ; x [ "k" , 1 ] += sizeof ( s_t ) ;
    if ( self -> v . a ++ ) { @ [ w [ 2 ] -> c , stack ( ) ] = quantize ( arg0 ? 1 : 2 ) ; } else print ( self -> v ) ;
    printf ( "%s %d" , stringof args [ 1 ] , ( char ) \`uptime ) ; printa ( @ ) ; }`.split(/\s+/);
  const index = fc.nat(words.length - 1);
  const edits = fc.sample(fc.array(fc.tuple(index, fc.option(index)), { maxLength: 2 }), {
    seed: 5,
    numRuns: Number(process.env.MANGLINGS ?? 300),
  });
  let compiled = 0;
  for (const edit of edits) {
    const mangled = [...words];
    for (const [at, from] of edit) mangled[at] = words[from] ?? '';
    if (errorOf(mangled.join(' '))) continue;
    compiled++;
    JSON.stringify(compile(mangled.join(' ')), (_, value) => (value?.code ? validate(value) : value));
  }
  t.ok(compiled > 0 && compiled < edits.length, `${compiled} of ${edits.length} compile`);
});
