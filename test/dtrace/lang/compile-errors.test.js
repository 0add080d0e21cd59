/** Every error that the D compiler can give: its tag, its words and its place. */
import t from 'tap';
import { TAGS } from '../../../dist/dtrace/lang/tags.js';
import { ProviderError } from '../../../dist/dtrace/probe.js';
import { errorOf, fakeCompiler } from '../../support/compiler.js';

const body = (statements) => `BEGIN { ${statements} }`;
const STRUCT = 'struct s { int a; int b : 3; }; struct s v;';
const TRANSLATOR = `${STRUCT} translator struct s < int i > { a = i; };`;
const CPP = { preprocessor: { enabled: true } };
const PROVIDER_TAGS = ['D_PROC_GRAB', 'D_PROC_LIB', 'D_PROC_FUNC'];
const many = (count, make) => Array.from({ length: count }, (_, index) => make(index));

// Each is a tag, a script, the start of the message, and any settings.
// biome-ignore format: a table
const CASES = [
  ['D_UNKNOWN', 'struct s { int a; int a; };', "failed to define member 'a'"],
  ['D_SYNTAX', body('x = 1 +;'), 'syntax error near ";"'],
  ['D_SYNTAX', 'BEGIN {', 'syntax error near end of input'],
  ['D_SYNTAX', 'BEGIN', 'expected predicate and/or actions following probe description'],
  ['D_SYNTAX', 'BEGIN /1/', 'expected actions { } following probe description and predicate'],
  ['D_SYNTAX', body('x = 1.5;'), 'floating-point constants are not permitted'],
  ['D_SYNTAX', body('printf("%y");'), 'format conversion #1 is undefined: %y'],
  ['D_SYNTAX', '/* open', 'end-of-file encountered before matching */'],
  ['D_EMPTY', '/* nothing */', 'empty D program translation unit'],
  ['D_LIMIT', body(`x = ${'('.repeat(300)}1${')'.repeat(300)};`), 'brackets are nested deeper than the limit of 256'],
  ['D_LIMIT', STRUCT + many(257, (n) => `translator struct s < struct t${n} *p > { };`).join(''), 'struct s has more translators'],
  ['D_CPP', '#if 1\n', 'unterminated #if', CPP],
  ['D_CPP', '#else\n', '#else without #if', CPP],
  ['D_CPP', '#include "absent.h"\n', 'absent.h: No such file or directory', CPP],
  ['D_CPP', '#define F(a) a\nF(1, 2)', 'macro "F" takes 1 arguments, but was given 2', CPP],
  ['D_CPP', '#if 1 / 0\n#endif\n', 'division by zero in #if', CPP],
  ['D_INT_OFLOW', body('x = 0x10000000000000000;'), 'constant 0x10000000000000000 results in integer overflow'],
  ['D_INT_DIGIT', body('x = 09;'), 'constant 09 contains invalid digit 9'],
  ['D_STR_NL', body('x = "a\n";'), 'newline encountered in string literal'],
  ['D_CHR_NL', body("x = '\n';"), 'newline encountered in character constant'],
  ['D_CHR_NULL', body("x = '';"), 'empty character constant'],
  ['D_CHR_OFLOW', body("x = 'ninechars';"), 'character constant is too long'],
  ['D_MACRO_UNDEF', body('x = $1;'), 'macro argument $1 is not defined'],
  ['D_MACRO_UNDEF', body('x = $targt;'), 'macro variable $targt is not defined'],
  ['D_MACRO_OFLOW', body('x = $1;'), 'macro argument $1 constant', { macroArguments: ['d', '99999999999999999999'] }],
  ['D_MACRO_UNUSED', body(''), "extraneous argument 'a' ($1 is not referenced)", { macroArguments: ['d', 'a'] }],

  ['D_PRAGERR', '#pragma D error not ready\n', '#error: not ready'],
  ['D_PRAGCTL_INVAL', '#define A 1\n', 'invalid control directive: #define'],
  ['D_PRAGMA_INVAL', '#pragma D nonsense\n', 'invalid D pragma: nonsense'],
  ['D_PRAGMA_UNUSED', '#pragma D attributes Stable x\nint y;', 'unused #pragma attributes'],
  ['D_PRAGMA_MALFORM', '#pragma D option\n', 'malformed #pragma option <option>=<val>'],
  ['D_PRAGMA_OPTSET', '#pragma D option loud\n', "failed to set option 'loud': Invalid option name"],
  ['D_PRAGMA_SCOPE', '#pragma D attributes Stable pid\n', '#pragma attributes cannot modify entity'],
  ['D_PRAGMA_DEPEND', '#pragma D depends_on provider tcp\n', 'program requires provider tcp'],
  ['D_ATTR_MIN', body('x = `uptime;'), 'attributes for symbol `uptime (Private/Private/Unknown)', { options: { amin: 'Evolving/Evolving/Common' } }],

  ['D_DECL_CHARATTR', 'long char c;', 'invalid type declaration: short and long'],
  ['D_DECL_VOIDATTR', 'unsigned void *p;', 'invalid type declaration: attributes'],
  ['D_DECL_SIGNINT', 'unsigned double d;', 'invalid type declaration: signed and unsigned'],
  ['D_DECL_LONGINT', 'long string s;', 'invalid type declaration: long and long long'],
  ['D_DECL_CLASS', 'this self int i;', 'only one storage class allowed in a declaration'],
  ['D_DECL_BADCLASS', 'static int i;', 'specified storage class not appropriate in D'],
  ['D_DECL_PARMCLASS', 'int a[extern int];', 'inappropriate storage class'],
  ['D_DECL_COMBO', 'int char c;', 'invalid type combination'],
  ['D_DECL_COMBO', 'unsigned unsigned u;', 'invalid type combination'],
  ['D_DECL_ARRSUB', 'int a[pid];', 'positive integral constant expression or tuple signature'],
  ['D_DECL_ARRNULL', 'char a[];', 'array declaration requires array dimension or tuple signature: a'],
  ['D_DECL_ARRBIG', 'char a[1L << 32];', 'array dimension too big'],
  ['D_DECL_IDRED', 'self int i; self char i;', 'identifier redeclared: self->i'],
  ['D_DECL_IDRED', 'enum a { X }; enum b { X };', 'identifier redeclared: X'],
  ['D_DECL_TYPERED', 'union u { int a; }; union u { int a; };', 'type redeclared: union u'],
  ['D_DECL_MNAME', 'struct s { int; };', 'member declaration requires a name'],
  ['D_DECL_SCOPE', 'struct s { int a`b; };', 'D scoping operator may not be used in a member name'],
  ['D_DECL_BFCONST', 'struct s { int a : pid; };', 'positive integral constant expression expected as bit-field size'],
  ['D_DECL_BFSIZE', 'struct s { char a : 9; };', 'bit-field too big for type: a'],
  ['D_DECL_BFTYPE', 'struct s { int *a : 1; };', 'invalid type for bit-field: a'],
  ['D_DECL_ENCONST', 'enum { A = pid };', "enumerator 'A' must be assigned to an integral constant expression"],
  ['D_DECL_ENOFLOW', 'enum { A = 0x7fffffff, B };', "enumerator 'B' value overflows INT_MAX"],
  ['D_DECL_USELESS', 'int;', 'useless declaration'],
  ['D_DECL_LOCASSC', 'this int a[string];', 'associative arrays may not be declared as local variables: a'],
  ['D_DECL_VOIDOBJ', 'void v;', 'cannot declare void object: v'],
  ['D_DECL_INCOMPLETE', 'struct absent v;', 'incomplete struct/union/enum struct absent: v'],
  ['D_DECL_PROTO_VARARGS', 'int a[int, ...];', 'array prototype may not use a variable-length argument list'],
  ['D_DECL_PROTO_TYPE', 'int a[void, int];', 'array prototype may not use parameter of type void: parameter #1'],
  ['D_DECL_PROTO_VOID', 'int f(void, int);', 'void must be sole parameter'],
  ['D_DECL_PROTO_NAME', 'int f(void v);', 'void parameter may not have a name: v'],
  ['D_DECL_PROTO_FORM', 'inline int a[int i, int i] = 1;', 'parameter is already declared in array prototype: i'],
  ['D_XLATE_REDECL', `${TRANSLATOR} translator struct s < int j > { };`, 'translator from int to struct s has already'],
  ['D_XLATE_NOCONV', TRANSLATOR + body('x = xlate <struct s> (1).b;'), 'translator does not define conversion for member: b'],
  ['D_XLATE_NONE', TRANSLATOR + body('x = xlate <struct s> ("").a;'), 'cannot translate from "string" to "struct s"'],
  ['D_XLATE_SOU', 'translator long < int i > { };', 'translator output type must be a struct or union'],
  ['D_XLATE_TYPE', `${STRUCT} translator struct s < void i > { };`, 'translator input type may not be void'],
  ['D_XLATE_MEMB', `${STRUCT} translator struct s < int i > { c = i; };`, 'translator member c is not a member of struct s'],
  ['D_XLATE_INCOMPAT', `${STRUCT} translator struct s < int i > { a = ""; };`, 'translator member a definition uses'],
  ['D_PROV_BADNAME', 'provider p1 { };', 'provider name may not end with a digit: p1'],
  ['D_PROV_INCOMPAT', 'provider p { probe a(int); }; provider p { probe a(); };', 'probe p:::a prototype mismatch'],
  ['D_PROV_PRDUP', 'provider p { probe a__b(); probe a__b(); };', 'duplicate probe declaration: p:::a-b'],
  ['D_PROV_PRARGLEN', `provider p { probe a(${many(256, () => 'int')}); };`, 'probe p:::a prototype exceeds 255'],
  ['D_PROV_PRXLATOR', 'provider p { probe a(int i) : (string i); };', 'translator for probe p:::a output argument #1'],

  ['D_IDENT_BADREF', body('a[1] = 1; x = sizeof (a);'), "associative array 'a' may not be referenced as scalar"],
  ['D_IDENT_UNDEF', 'inline int i = i + 1;', 'failed to resolve i: Unknown variable name'],
  ['D_IDENT_UNDEF', body('x = `absent;'), 'failed to resolve `absent: Unknown symbol name'],
  ['D_IDENT_UNDEF', body('printa(@a);'), 'unknown aggregation: @a'],
  ['D_SYM_BADREF', body('x = libc``errno;'), 'user symbol libc``errno'],
  ['D_SYM_NOTYPES', body('x = `untyped;'), 'no symbolic type information is available for kernel`untyped'],
  ['D_VAR_UNDEF', body('trace(self->x);'), 'self->x has not yet been declared or assigned'],
  ['D_FUNC_IDENT', body('"f"();'), 'function designator is not of function type'],
  ['D_FUNC_UNDEF', body('prinf("");'), 'undefined function name: prinf'],
  ['D_FUNC_IDKIND', body('pid();'), "scalar 'pid' may not be referenced as a function"],
  ['D_PROTO_LEN', body('substr("");'), 'substr( ) prototype mismatch: 1 arg passed, at least 2 expected'],
  ['D_PROTO_LEN', body('@[1] = count(); @ = count();'), '@[ ] prototype mismatch: 0 keys passed, 1 expected'],
  ['D_PROTO_ARG', body('strlen(1);'), 'strlen( ) argument #1 is incompatible with prototype:\n\tprototype: const char *\n\t argument: int'],
  ['D_ARGS_NONE', 'inline int a = args[0];', 'args[ ] may not be referenced outside of a probe clause'],
  ['D_ARGS_MULTI', 'fake::*a:entry { trace(args[1]); }', 'args[ ] may not be referenced because probe description fake::*a:entry'],
  ['D_ARGS_XLATOR', 'gamma:entry { args[1]->ticks; }', 'translator for args[1] from int to struct thread * is not defined'],
  ['D_ARGS_TYPE', 'gamma:entry { trace(args[0]); }', 'failed to resolve native type for args[0]'],
  ['D_ARGS_IDX', 'alpha:entry { trace(args[2]); }', 'index 2 is out of range for ::alpha:entry args[ ]'],
  ['D_REGS_IDX', body('trace(uregs[-1]);'), 'index -1 is out of range for array uregs'],
  ['D_KEY_TYPE', body('a[stack()] = 1;'), 'stack expression may not be used as associative array index: key #1'],
  ['D_ARR_BADREF', body('x = 1; x[1] = 1;'), 'cannot access scalar x as an associative array'],
  ['D_ARR_LOCAL', body('this->a[1] = 1;'), 'local variables may not be used as associative arrays: a'],
  ['D_ARR_BOUNDS', `int a[2]; ${body('a[2] = 1;')}`, 'index outside array bounds: 2, max is 2'],
  ['D_TYPE_MEMBER', body('curthread->tick;'), 'tick is not a member of struct thread'],

  ['D_OP_INT', body('~"";'), 'operator ~ requires an operand of integral type'],
  ['D_OP_SCALAR', body('"" && 1;'), 'operator && requires operands of scalar type'],
  ['D_OP_ARITH', body('"" * 2;'), 'operator * requires operands of arithmetic type'],
  ['D_OP_WRITE', body('curthread->ticks = 0;'), 'operator = can only be applied to a writable variable'],
  ['D_OP_WRITE', body('`uptime++;'), 'operator ++ can only be applied to a writable variable'],
  ['D_OP_LVAL', body('1 = 2;'), 'operator = requires modifiable lvalue as an operand'],
  ['D_OP_INCOMPAT', body('execname == 1;'), 'operands have incompatible types: "string" == "int"'],
  ['D_OP_VFPTR', `void *p; ${body('p++;')}`, 'operator ++ requires an operand of known size'],
  ['D_OP_ARRFUN', `char a[2]; ${body('a = "x";')}`, 'operator = may not be applied to operand of type "char [2]"'],
  ['D_OP_PTR', STRUCT + body('v->a;'), 'operator -> must be applied to a pointer'],
  ['D_OP_SOU', body('curthread.ticks;'), 'operator . cannot be applied to type "struct thread *"'],
  ['D_OP_INCOMPLETE', body('((struct absent *)0)->a;'), 'operator -> cannot be applied to a forward declaration'],
  ['D_OP_DYN', TRANSLATOR + body('1, xlate <struct s> (1);'), 'operator , operands cannot be of dynamic type'],
  ['D_OP_ACT', body('pid ? trace(1) : trace(2);'), 'action cannot be used in a conditional context'],
  ['D_DIV_ZERO', body('x = pid % (1 - 1);'), 'expression contains division by zero'],
  ['D_DEREF_NONPTR', body('*arg0;'), 'cannot dereference non-pointer type'],
  ['D_DEREF_VOID', body('*alloca(1);'), 'cannot dereference pointer to void'],
  ['D_DEREF_FUNC', body('*&`reboot;'), 'cannot dereference pointer to function'],
  ['D_ADDROF_LVAL', body('&(pid + 1);'), 'unacceptable operand for unary & operator'],
  ['D_ADDROF_VAR', STRUCT + body('&v;'), 'cannot take address of dynamic variable'],
  ['D_ADDROF_BITFIELD', STRUCT + body('&v.b;'), 'cannot take address of bit-field'],
  ['D_OFFSETOF_TYPE', body('offsetof(long, a);'), 'offsetof operand must be a struct or union type'],
  ['D_OFFSETOF_BITFIELD', STRUCT + body('offsetof(struct s, b);'), 'cannot take offset of a bit-field: b'],
  ['D_SIZEOF_TYPE', body('sizeof (struct absent);'), 'cannot apply sizeof to operand of unknown size'],
  ['D_SIZEOF_BITFIELD', STRUCT + body('sizeof (v.b);'), 'cannot apply sizeof to a bit-field'],
  ['D_STRINGOF_TYPE', STRUCT + body('stringof v;'), 'cannot apply stringof to a value of type struct s'],
  ['D_CAST_INVAL', STRUCT + body('(struct s)1;'), 'invalid cast expression: "int" to "struct s"'],

  ['D_PDESC_ZERO', 'fake::omega: { }', 'probe description fake::omega: does not match any probes'],
  ['D_PDESC_INVAL', 'a:b:c:d:e { }', 'invalid probe description "a:b:c:d:e": Overspecified probe description'],
  ['D_PDESC_INVAL', 'pid$1::: { }', 'invalid probe description "pid$1:::": Undefined macro variable'],
  ['D_PRED_SCALAR', 'BEGIN /execname/ { }', 'predicate result must be of scalar type'],
  ['D_PRED_SCALAR', 'int a[2]; BEGIN /a/ { }', 'predicate result must be of scalar type'],
  ...['!a;', 'a && 1;', 'a ? 1 : 2;', 'a++;'].map((text) => ['D_OP_SCALAR', `int a[2]; ${body(text)}`, 'operator ']),
  ['D_AGG_SCALAR', `int a[2]; ${body('@ = sum(a);')}`, 'sum( ) argument #1 must be of scalar type'],
  ['D_CAST_INVAL', body('(int)execname;'), 'invalid cast expression: "string" to "int"'],
  ['D_IDENT_UNDEF', body('!unset;'), 'failed to resolve unset'],
  ['D_LLQUANT_STEPVAL', body('@ = llquantize(1, 10, 0, 5, 400);'), 'llquantize( ) linear steps per magnitude'],
  ['D_CG_EXPR', body('x = count();'), 'aggregating function count( ) may not be called from a D expression'],
  ['D_CG_DYN', TRANSLATOR + body('xlate <struct s> (1);'), 'expression cannot evaluate to result of dynamic type'],
  ['D_NOREG', body(`a[${many(9, String)}] = 1;`), 'Insufficient registers to generate code'],
  ['D_COMM_COMM', body('commit(1); commit(2);'), 'commit( ) may not follow commit( )'],
  ['D_COMM_DREC', body('trace(1); commit(1);'), 'commit( ) may not follow data-recording action(s)'],
  ['D_SPEC_SPEC', body('speculate(1); speculate(2);'), 'speculate( ) may not follow speculate( )'],
  ['D_SPEC_COMM', body('commit(1); speculate(1);'), 'speculate( ) may not follow commit( )'],
  ['D_SPEC_DREC', body('stack(); speculate(1);'), 'speculate( ) may not follow data-recording action(s)'],
  ['D_ACT_SPEC', body('speculate(1); raise(SIGINT);'), 'destructive actions may not follow speculate( )'],
  ['D_EXIT_SPEC', body('speculate(1); exit(0);'), 'exit( ) may not follow speculate( )'],
  ['D_DREC_COMM', body('commit(1); trace(1);'), 'data-recording actions may not follow commit( )'],
  ...['trace', 'print'].flatMap((name) => [
    [`D_${name.toUpperCase()}_VOID`, body(`${name}((void)0);`), `${name}( ) may not be applied to a void expression`],
    [`D_${name.toUpperCase()}_DYN`, TRANSLATOR + body(`${name}(xlate <struct s *> (1));`), `${name}( ) may not be applied to a translated pointer`],
    [`D_${name.toUpperCase()}_AGG`, body(`@ = count(); ${name}(@);`), `${name}( ) may not be applied to an aggregation`],
  ]),
  ['D_TRACEMEM_ADDR', STRUCT + body('tracemem(v, 1);'), 'tracemem( ) argument #1 is incompatible'],
  ['D_TRACEMEM_SIZE', body('tracemem(0, pid);'), 'tracemem( ) argument #2 must be a non-zero positive'],
  ['D_TRACEMEM_DYNSIZE', body('tracemem(0, 1, "");'), 'tracemem( ) argument #3 is incompatible'],
  ['D_STACK_PROTO', body('stack(1, 2);'), 'stack( ) prototype mismatch: too many arguments'],
  ['D_STACK_SIZE', body('stack(0);'), 'stack( ) size must be a non-zero positive'],
  ['D_USTACK_FRAMES', body('ustack(pid);'), 'ustack( ) argument #1 must be'],
  ['D_USTACK_STRSIZE', body('ustack(1, pid);'), 'ustack( ) argument #2 must be'],
  ['D_USTACK_PROTO', body('ustack(1, 2, 3);'), 'ustack( ) prototype mismatch: too many arguments'],
  ['D_FREOPEN_INVALID', body('freopen(".");'), 'freopen( ) argument #1 cannot be "."'],
  ['D_PRINTF_DYN_PROTO', body('printf("%.*s");'), 'printf( ) prototype mismatch: conversion #1 (%s) is missing a corresponding ".*"'],
  ['D_PRINTF_DYN_TYPE', body('printf("%*d", "", 1);'), 'printf( ) argument #2 is incompatible with conversion #1'],
  ['D_PRINTF_AGG_CONV', body('printf("%@d", 1);'), '%@ conversion requires an aggregation'],
  ['D_PRINTF_ARG_PROTO', body('system("%d %d", 1);'), 'system( ) prototype mismatch: conversion #2 (%d) is missing'],
  ['D_PRINTF_ARG_TYPE', body('@[1] = count(); printa("%s", @);'), 'printa( ) argument #2 is incompatible with conversion #1'],
  ['D_PRINTF_ARG_EXTRA', body('printf("%d", 1, 2);'), 'printf( ) prototype mismatch: only 1 argument required'],
  ['D_PRINTF_ARG_FMT', body('printf(execname);'), 'printf( ) argument #1 is incompatible with prototype'],
  ['D_PRINTF_FMT_EMPTY', body('printf("");'), 'printf( ) format string is empty'],

  ['D_AGG_REDEF', body('@a = count(); @a = sum(1);'), 'aggregation redefined: @a'],
  ['D_AGG_FUNC', body('@a = 1;'), '@a must be assigned the result of an aggregating function'],
  ['D_AGG_MDIM', body('@a[1][2] = count();'), 'aggregation @a cannot be used as a multi-dimensional array'],
  ['D_AGG_COMM', body('commit(1); @ = count();'), 'aggregating actions may not follow commit( )'],
  ['D_AGG_SPEC', body('speculate(1); if (pid) @ = count();'), 'aggregating actions may not follow speculate( )'],
  ['D_AGG_NULL', body('@a[1];'), 'expression has null effect: @a'],
  ['D_AGG_SCALAR', body('@ = stddev("");'), 'stddev( ) argument #1 must be of scalar type'],
  ['D_PRINTA_AGGKEY', body('@a = count(); @b[1] = count(); printa("%@d", @a, @b);'), 'printa( ): @b has 1 key, but @a has 0 keys'],
  ['D_PRINTA_AGGPROTO', body('@a[""] = count(); @b[1] = count(); printa(@a, @b);'), 'printa( ): @b[ ] key #1 is incompatible with @a'],
  ...[['printa', '"%d", '], ['clear', ''], ['trunc', ''], ['normalize', '', ', 1']].flatMap(([name, before, after = '']) => [
    [`D_${name.toUpperCase()}_PROTO`, body(`${name}(${before.slice(0, -2)});`), `${name}( ) prototype mismatch`],
    [`D_${name.toUpperCase()}_AGGARG`, body(`${name}(${before}1${after});`), `${name}( ) argument #`],
    [`D_${name.toUpperCase()}_AGGBAD`, body(`${name}(${before}@a[1]${after});`), 'undefined aggregation: @a'],
  ]),
  ['D_TRUNC_SCALAR', body('@ = count(); trunc(@, "");'), 'trunc( ) argument #2 must be of scalar type'],
  ['D_NORMALIZE_SCALAR', body('@ = count(); normalize(@, "");'), 'normalize( ) argument #2 must be of scalar type'],
  ...Object.entries({
    BASETYPE: 'pid, 9', BASEVAL: '1L << 32, 9', LIMTYPE: '0, pid', LIMVAL: '0, 1L << 32', MISMATCH: '9, 0',
    STEPTYPE: '0, 9, 0', STEPVAL: '0, 9, 65536', STEPLARGE: '0, 9, 10', STEPSMALL: '0, 65536',
    MATCHBASE: '1, 10, 1', MATCHLIM: '0, 11, 1', MATCHSTEP: '0, 10, 2',
  }).map(([tag, rest]) => [`D_LQUANT_${tag}`, body(`@ = lquantize(1, 0, 10); @ = lquantize(1, ${rest});`), 'lquantize( ) ']),
  ...Object.entries({
    FACTORTYPE: 'pid, 0, 2, 10', FACTORVAL: '1, 0, 2, 10', LMAGTYPE: '10, pid, 2, 10', LMAGVAL: '10, -1, 2, 10',
    HMAGTYPE: '10, 0, pid, 10', HMAGVAL: '10, 0, 19, 10', STEPTYPE: '10, 0, 2, pid', STEPVAL: '10, 0, 2, 30',
    MATCHFACTOR: '20, 0, 2, 10', MATCHLMAG: '10, 1, 2, 10', MATCHHMAG: '10, 0, 3, 10', MATCHSTEPS: '10, 0, 2, 20',
  }).map(([tag, rest]) => [`D_LLQUANT_${tag}`, body(`@ = llquantize(1, 10, 0, 2, 10); @ = llquantize(1, ${rest});`), 'llquantize( ) ']),
  ['D_ID_OFLOW', `int ${many(65_000, (index) => `v${index}`)};`, 'cannot create v64256: limit on number of global variables'],
];

t.test('each mistake gets its tag and its message', async (t) => {
  for (const [tag, script, start, settings] of CASES) {
    const error = errorOf(script, settings);
    t.same([error?.tag, error?.message.slice(0, start.length)], [tag, start], `${tag}: ${start.split('\n')[0]}`);
  }
  const tested = new Set([...CASES.map(([tag]) => tag), ...PROVIDER_TAGS]);
  t.same(
    TAGS.filter((tag) => !tested.has(tag)),
    [],
    'no tag is left out',
  );
});

t.test("an error has dtrace(1)'s first line, then the place and a hint", async (t) => {
  const error = errorOf('BEGIN\n{\n\ttrace(execnam);\n}\n');
  t.equal(
    error.render({ errtags: true }),
    'failed to compile script test.d: [D_IDENT_UNDEF] line 3: failed to resolve execnam: Unknown variable name\n' +
      '  \ttrace(execnam);\n  \t      ^^^^^^^ did you mean execname?',
  );
  t.same([error.line, error.column], [3, 8]);
  t.equal(
    errorOf('fake::alpa:entry', { kind: 'name' }).render(),
    'invalid probe specifier fake::alpa:entry: probe description fake::alpa:entry does not match any probes\n' +
      '  fake::alpa:entry\n        ^^^^ did you mean alpha?',
  );
  t.match(errorOf('BEGIN /x/', { kind: 'name' }).render(), 'BEGIN /x/: in predicate: failed to resolve x');
  t.match(errorOf('#line 70 "other.d"\n\nint;').render(), 'test.d: "other.d", line 71: useless declaration');
});

t.test('hints name the way out', async (t) => {
  const hints = {
    'trace(“hi”);': 'this is a typographic double quote (U+201C): type " instead',
    'trace("hi”);\n': '” is a typographic quote, and does not close it: type " instead',
    'x = 2 – 1;': 'this is a typographic dash (U+2013): type - instead',
    'x = 1\ny = 2;': 'is a ";" missing from the line before?',
    'while (1) x = 1;': 'D has no loops, so that every clause ends',
    'int i;': 'declarations go outside clauses',
    'self->x = 1; trace(x);': 'did you mean self->x?',
    'execname = "ls";': 'to compare, write ==',
    "execname == 'ls';": 'a string goes in double quotes: "ls"',
    "'ls' != execname;": 'a string goes in double quotes: "ls"',
    'execname == ls;': 'a string goes in double quotes: "ls"',
    'trace(uptime);': "the kernel's variable is `uptime",
    'printf("%s", arg0);': 'for a string in the process use copyinstr(), or else stringof()',
  };
  for (const [statements, hint] of Object.entries(hints)) t.equal(errorOf(body(statements)).hint, hint);
});

t.test("a description that matches only withheld probes gives the provider's reason", async (t) => {
  const { guest, compiler } = fakeCompiler();
  guest.provider.withheld = () => [
    { provider: 'fake', module: 'kernel', function: 'trap', name: 'entry', reason: 'it takes traps' },
  ];
  t.throws(() => compiler.compile({ kind: 'name', text: 'trap:entry' }), {
    hint: 'fake:kernel:trap:entry is withheld: it takes traps',
  });
});

t.test("a provider's refusal becomes a compile error at the description", async (t) => {
  const { guest, compiler } = fakeCompiler();
  for (const tag of PROVIDER_TAGS) {
    guest.provider.provide = () => {
      throw new ProviderError('not today', tag);
    };
    t.throws(() => compiler.compile({ kind: 'script', text: '\nfake::: { }' }), { tag, message: 'not today', line: 2 });
  }
});

t.test('whatever would take too long or too much memory is refused', async (t) => {
  const selfInclude = { preprocessor: { enabled: true, readInclude: () => '#include "self.h"\n' } };
  const doubling = (define) => many(40, (index) => define(index + 1, index)).join('\n');
  const chain = many(2000, (index) => `inline int i${index + 1} = 1 + i${index};`).join('');
  const excesses = [
    [' '.repeat(4 * 1024 * 1024 + 1), 'larger than the limit'],
    [body(`x = ${'- '.repeat(5000)}1;`), 'nested deeper'],
    [body(`${'x = '.repeat(5000)}1;`), 'nested deeper'],
    [body(`${'if (1) x = 1; else '.repeat(5000)};`), 'nested deeper'],
    [`${many(2000, () => 'BEGIN')} { ${'stop();'.repeat(400)} }`, 'larger than the limit'],
    [`char big[5 << 20]; ${body('big[0] = 1;')}`, 'over the limit'],
    [`int ${'*'.repeat(300)}p;`, 'nested deeper'],
    [`BEGIN { ${'!'.repeat(3_000_000)}`, 'nested deeper'],
    [
      `inline int i0 = pid; ${doubling((a, b) => `inline int i${a} = i${b} + i${b};`)} ${body('i40;')}`,
      'DIF instructions',
    ],
    [`inline int i0 = pid; ${chain} ${body('i2000;')}`, 'too large once its inlines'],
    [`#define M0 x\n${doubling((a, b) => `#define M${a} M${b} M${b}`)}\nM40`, 'macro expansion exceeds', CPP],
    [`#define F(a) a\n${'F('.repeat(300)}1${')'.repeat(300)}`, 'macro calls are nested', CPP],
    [`#if ${'('.repeat(5000)}1\n#endif`, 'nested deeper', CPP],
    ['#include "self.h"\n', '#include is nested deeper than the limit of 32', selfInclude],
  ];
  for (const [script, words, settings] of excesses)
    t.match(errorOf(script, settings), { tag: 'D_LIMIT', message: words }, words);
});
