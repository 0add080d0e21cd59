import { readFileSync } from 'node:fs';
import t from 'tap';
import { OptionError, Options } from '../../dist/dtrace/options.js';

function optionsWith(settings) {
  const options = new Options();
  for (const [name, value] of Object.entries(settings)) options.set(name, value);
  return options;
}

t.test('values are read as dtrace(1) reads them', async (t) => {
  const cases = [
    ['bufsize', '512', 512],
    ['bufsize', '4K', 4096],
    ['bufsize', '0x10m', 16 << 20],
    ['bufsize', '010k', 8192],
    ['aggsize', '2t', 2 ** 41],
    ['switchrate', '10', 1e8],
    ['switchrate', '3Hz', 333333333],
    ['aggrate', '250us', 250e3],
    ['aggrate', '10msec', 1e7],
    ['statusrate', '2m', 120e9],
    ['statusrate', '1day', 86400e9],
    ['quiet', undefined, true],
    ['quiet', 'SeT', true],
    ['quiet', 'Disabled', false],
    ['aggsortkeypos', '2', 2],
    ['bufpolicy', 'ring', 'ring'],
    ['version', '1.2.0', '1.2'],
    ['amin', 'evolving/stable', ['Evolving', 'Stable', 'Common']],
  ];
  for (const [name, text, value] of cases) t.strictSame(optionsWith({ [name]: text })[name], value, `${name}=${text}`);
});

t.test('a bad value is refused and changes nothing', async (t) => {
  const cases = 'bufsize=-1 specsize=1b bufsize= switchrate=1x nspec=-72 quiet=please bufpolicy=big strsize=1g amin=a';
  for (const [name, value] of cases.split(' ').map((setting) => setting.split('='))) {
    const options = new Options();
    t.throws(() => options.set(name, value), { message: /^Invalid value for specified option/ }, `${name}=${value}`);
    t.strictSame(options, new Options());
    t.notOk(options.isSet(name));
  }
  for (const name of ['nosuch', 'set', '__proto__']) {
    t.throws(() => new Options().set(name), new OptionError('Invalid option name'));
  }
});

t.test('where an option is set decides whether it may be', async (t) => {
  const options = new Options();
  options.set('aggsortkey', undefined, 'setopt');
  t.ok(options.aggsortkey);
  t.throws(() => options.set('bufsize', '1m', 'setopt'), { message: 'Operation illegal when tracing is active' });
  t.throws(() => options.set('define', 'A', 'pragma'), { message: 'Option cannot be used from within a D program' });
});

t.test('an option with no meaning here says so, once', async (t) => {
  const options = optionsWith({ evaltime: 'main', pgmax: '4' });
  options.set('evaltime', 'postinit');
  t.strictSame(options.takeNotices(), [
    'option evaltime has no effect here: a command is always held at its first instruction',
  ]);
  t.strictSame(options.takeNotices(), []);
});

t.test('sizes past their limits are halved, or refused under bufresize=manual', async (t) => {
  const options = optionsWith({ bufsize: '3g', specsize: '64m', nspec: '4' });
  options.fitSizes();
  t.equal(options.bufsize, (3 * 2 ** 30) / 16);
  t.strictSame(options.takeNotices(), ['buffer size lowered to 192m', 'speculation size lowered to 16m']);
  t.throws(() => optionsWith({ aggsize: '100t', bufresize: 'manual' }).fitSizes(), { message: /^Not enough space/ });
});

t.test('the manual names every option', async (t) => {
  const manual = readFileSync(new URL('../../docs/options.md', import.meta.url), 'utf8');
  t.strictSame(
    Object.keys(new Options()).filter((name) => !manual.includes(`\`${name}\``)),
    [],
  );
});
