import t from 'tap';
import { parseTraceArguments, splitCommand } from '../../dist/api/command/arguments.js';

const MACHINE = { arch: 'value', run: 'value', bail: 'flag' };
const parse = (...argv) => parseTraceArguments(argv, MACHINE);

t.test('flags cluster, and a value may be attached or follow', async (t) => {
  for (const argv of [['-qwn', 'BEGIN'], ['-qwnBEGIN'], ['-q', '-64', '-w', '-n', 'BEGIN']]) {
    const { sources, options } = parse(...argv);
    t.strictSame(sources, [{ kind: 'name', text: 'BEGIN' }]);
    t.strictSame(
      options.map(({ name }) => name),
      ['quiet', 'destructive'],
    );
  }
});

t.test('sources keep their order, and operands may come anywhere', async (t) => {
  const parsed = parse(
    'one',
    '-P',
    'p',
    '-m',
    'm',
    'two',
    '-f',
    'f',
    '-i',
    '3',
    '-s',
    'a.d',
    '-',
    '--',
    '-5',
    '--arch',
  );
  t.strictSame(
    parsed.sources.map(({ kind }) => kind),
    ['provider', 'module', 'function', 'id', 'script'],
  );
  t.strictSame(parsed.operands, ['one', 'two', '-', '-5', '--arch']);
});

t.test('a value is taken as it is, even if it looks like an option', async (t) => {
  const parsed = parse('-n', '--arch', '--run', '-q', '-o', '-l');
  t.match(parsed, { sources: [{ text: '--arch' }], extra: { run: ['-q'] }, output: '-l', mode: 'trace' });
});

t.test('-x splits at the first equals sign, in order with -b', async (t) => {
  t.strictSame(parse('-l', '-xdefine=A=1', '-b', '1m', '-x', 'errtags').options, [
    { flag: '-x define', name: 'define', value: 'A=1' },
    { flag: '-b', name: 'bufsize', value: '1m' },
    { flag: '-x errtags', name: 'errtags' },
  ]);
});

t.test('the preprocessor and process options keep their order', async (t) => {
  const parsed = parse('-lC', '-DA=1', '-UA', '-I', 'inc', '-p', '7', '-c', 'ls  -l /');
  t.strictSame(parsed.macros, [{ define: 'A=1' }, { undefine: 'A' }]);
  t.strictSame(parsed.includePaths, ['inc']);
  t.strictSame(parsed.processes, [{ pid: 7 }, { command: ['ls', '-l', '/'] }]);
});

t.test('long options mix in, in both spellings', async (t) => {
  const parsed = parse('--run=a=b', '-evn', 'x', '--format', 'json', '--run', 'c', '--bail', '--explain');
  t.strictSame(parsed.extra, { run: ['a=b', 'c'], bail: [''] });
  t.match(parsed, { format: 'json', explain: true, verbose: true, compileOnly: true });
});

t.test('listing, the version and help need no probes', async (t) => {
  t.equal(parse('-l').mode, 'list');
  t.equal(parse('-V').mode, 'version');
  t.ok(parse('--help').help);
});

t.test('quotes keep the words of a command together', async (t) => {
  t.strictSame(splitCommand(`sh -c 'echo  a|wc' "b \\" c" d\\ e '' f"g"h`), [
    'sh',
    '-c',
    'echo  a|wc',
    'b " c',
    'd e',
    '',
    'fgh',
  ]);
});

t.test('bad usage says what is wrong', async (t) => {
  const cases = [
    [[], /no probes specified/],
    [['-j'], /illegal option -- j/],
    [['--constructor'], /illegal option -- constructor/],
    [['-qn'], /requires an argument -- n/],
    [['--arch'], /requires an argument -- arch/],
    [['--bail=1'], /takes no argument/],
    [['--format=xml'], /choose from text, json, folded/],
    [['-p', 'init'], /invalid pid: init/],
    [['-c', ' '], /needs a command/],
    [['-c', "echo 'a"], /unfinished quote/],
    [['-lV'], /only one of/],
    [['-lh'], /only one of/],
    ...['-a', '-32'].map((flag) => [[flag], new RegExp(`^${flag} has no meaning here: `)]),
  ];
  for (const [argv, message] of cases) {
    t.throws(() => parse(...argv), { message, name: 'UsageError' }, argv.join(' '));
  }
});
