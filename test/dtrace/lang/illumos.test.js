/** Rules of illumos's compiler that C does not have. The expected values follow from dt_parser.c and dt_decl.c. */
import t from 'tap';
import { fakeCompiler, run } from '../../support/compiler.js';

// biome-ignore format: a table
const ACCEPTED = [
  ['a constant chooses an action', 'BEGIN { 1 ? trace(1) : 0; 0 ? trace(2) : 0; (int)2 > 1 ? trace(3) : trace(4); }', [1n, 3n]],
  ['so does an inline or an enumerator', 'inline int ON = 1; enum { OFF }; BEGIN { ON && !OFF ? trace(5) : 1; }', [5n]],
  ['the other arm is not checked', 'BEGIN { trace(1 ? "a" : unknown->member); trace(0 ? "b" : 2); }', ['a', 2n]],
  ['nor does it declare anything', 'BEGIN { 0 ? self->a = "s" : 1; 0 ? !b[1] : 1; self->a = 1; b = 2; trace(self->a + b); }', [3n]],
  ['it may be a format, or a target', 'int x, y; BEGIN { (0 ? x : y) = 7; printf(1 ? "%d" : "%s", y); }', [7n]],
  ['a unary operator declares', 'BEGIN { trace(!self->a + !this->b + !c[1] + !self->d["k"] + -e[1] + ~self->f); }', [3n]],
  ['as int64_t', 'BEGIN /!self->a/ { trace(sizeof (self->a)); self->a = 1L << 40; trace(self->a); }', [8n, 1n << 40n]],
  ['the body comes before the predicate', 'BEGIN /!self->a/ { self->a = (char)1; trace(sizeof (self->a)); }', [1n]],
  ['a declaration needs no type', 'self a; this b; BEGIN { trace(sizeof (self->a) + sizeof (this->b)); }', [8n]],
  ['an inline that renames can be assigned', 'int x; inline int y = x; BEGIN { y = 3; y++; trace(x); }', [4n]],
  ['and its members', 'struct s { int i; } a; inline struct s b = a; BEGIN { b.i = 6; trace(a.i); }', [6n]],
  ["an inline's parameter needs no name", 'inline int second[int, int n] = n; BEGIN { trace(second[1, 2]); }', [2n]],
  ['a bit-field of no width', 'struct s { char a; int : 0; char b; }; BEGIN { trace(offsetof(struct s, b)); }', [4n]],
  ["a function's size is its symbol's", 'BEGIN { trace(sizeof (`reboot)); }', [8n]],
  ['an array plus a number is an array', `char a[4]; BEGIN { a[1] = 'b'; a[2] = 'c'; printf("%s", a + 1); }`, ['bc']],
  ['more steps than a magnitude has values', 'BEGIN { @ = llquantize(1, 10, 0, 10, 1000); @b = llquantize(1, 2, 0, 9, 64); trace(1); }', [1n]],
  ['an index needs no brackets', 'BEGIN { trace(json("[7,[8]]", "1.0")); trace(json("{\\"1\\":9}", "[1]")); }', ['8', '9']],
];

t.test('it accepts what illumos does', async (t) => {
  for (const [rule, script, values] of ACCEPTED) t.same(run(script), values, rule);
});

t.test('a string of exactly strsize characters keeps them all', async (t) => {
  for (const full of ['abcdefgh', 'abcde']) {
    const [head, other] = [full.slice(0, -1), `${full.slice(0, -1)}_`];
    const script = `struct s { string a; string b; } s; BEGIN {
      x = "${full}"; y = "next"; self->x = "${full}!"; this->x = x; s.a = x; s.b = y; k["${full}"] = 1; k["${other}"] = 2;
      printf("%s%s%s%s%s%s", "${full}!", x, self->x, this->x, s.a, strjoin("${head}", "${full.at(-1)}"));
      printf("%d%d%d%d", strlen(x), sizeof (x), k[x], x == "${other}"); }`;
    const size = BigInt(full.length);
    t.same(run(script, { options: { strsize: `${size}` } }), [...Array(6).fill(full), size, size, 1n, 0n]);
  }
});

t.test('a script that needs $target is told when there is none', async (t) => {
  const notices = (predicate, target) => {
    const { compiler, options } = fakeCompiler({ macroVariables: { target } });
    compiler.compile({ kind: 'name', text: `BEGIN /${predicate}/` });
    return options.takeNotices();
  };
  t.same(notices('arg0 && pid == $target', 0), ['$target is 0, since no process was named with -c or -p']);
  t.same(notices('pid == $target', 5), []);
  t.same(
    [...notices('pid == $target || arg0', 0), ...notices('0 && pid == $target', 0)],
    [],
    'this one can do without',
  );
});

t.test('libraries are compiled in the order of their dependence', async (t) => {
  const { compiler, options } = fakeCompiler();
  const texts = {
    'a.d': '#pragma D depends_on library z.d\n#pragma D depends_on library procfs.d\ninline int A = Z + 1;',
    'b.d': '#pragma D depends_on provider tcp\ninline int B = nonsense;',
    'c.d': 'inline int C = nonsense;',
    'd.d': '#pragma D depends_on library d.d\n',
    'z.d': 'inline int Z = 1;',
  };
  compiler.addLibraries(new Map(Object.entries(texts).map(([name, text]) => [name, { name, text }])));
  t.match(options.takeNotices(), {
    length: 2,
    0: /c\.d: line 1: failed to resolve nonsense/,
    1: /requires library d\.d/,
  });
  t.doesNotThrow(() => compiler.compile({ kind: 'name', text: 'int two[A]; BEGIN { two[1] = Z; }' }));
});
