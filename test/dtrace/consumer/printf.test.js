import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import t from 'tap';
import { decodeText, encodeText } from '../../../dist/dtrace/consumer/bytes.js';
import { printValue } from '../../../dist/dtrace/consumer/print.js';
import { applyFormat } from '../../../dist/dtrace/consumer/printf.js';
import { conversionsOf, parseFormat } from '../../../dist/dtrace/format.js';
import { bytes, int, KERNEL, string, symbolsFor } from '../../support/recorded.js';

const symbols = symbolsFor('little');
const printf = (format, ...values) => applyFormat(parseFormat(format), values, symbols);
const double = (value) => int(new BigUint64Array(Float64Array.of(value).buffer)[0], 8, false);

t.test('the parser takes flags and widths in any order', async (t) => {
  t.strictSame(parseFormat('%-8@d'), parseFormat('%@-8d'));
  t.match(conversionsOf(parseFormat('a%%%0*.*llx%?p%.05s')), [
    { name: 'llx', accepts: 'long', zero: true, width: '*', precision: '*' },
    { name: 'p', accepts: 'address', width: 16 },
    { name: 's', accepts: 'string', precision: 5, zero: false },
  ]);
});

t.test('the parser names the conversion that is wrong', async (t) => {
  const cases = {
    '%d %': '#2 name expected before end of format string',
    '%Z': '#1 is undefined: %Z',
    '%lls': '#1 is undefined: %lls',
    '%5%': '#1 cannot be combined with other format flags: %%',
    '%1.2.3d': "#1 has more than one '.' specified",
    '%**d': "#1 has more than one '*' specified for the output width",
    '%1$d': '#1 uses unsupported positional format (%n$)',
    '%9999999999d': '#1 has a width above the limit of 65536',
  };
  for (const [format, why] of Object.entries(cases)) {
    t.throws(() => parseFormat(format), { message: `format conversion ${why}` }, format);
  }
});

/** The host's printf(1), given every case at once. */
function hostPrintf(cases) {
  const argv = [cases.map(({ format }) => `${format}\n`).join(''), ...cases.map(({ text }) => text)];
  const { stdout, status } = spawnSync('printf', argv, { encoding: 'latin1', env: { ...process.env, LC_ALL: 'C' } });
  return status === 0 ? stdout.split('\n').slice(0, -1) : undefined;
}

/** A double, written exactly, so that printf(1) has nothing to round as it reads it into a long double. */
function hexFloat(value) {
  const bits = double(value).value;
  const exponent = Number((bits >> 52n) & 0x7ffn);
  const fraction = BigInt.asUintN(52, bits).toString(16).padStart(13, '0');
  return `${bits >> 63n ? '-' : ''}0x${exponent ? 1 : 0}.${fraction}p${Math.max(exponent, 1) - 1023}`;
}

const noPrintf = !hostPrintf([{ format: '%d', text: '1' }]) && 'the host has no printf(1)';

t.test('numbers and strings print as the C library prints them', { skip: noPrintf }, async (t) => {
  const amount = fc.option(fc.integer({ min: 1, max: 24 }), { nil: '', freq: 2 });
  const conversion = (letters, flags, values, datum, text = String) =>
    fc
      .tuple(fc.subarray([...flags]), amount, amount, fc.constantFrom(...letters), values)
      .map(([chosen, width, precision, letter, value]) => ({
        format: `[%${chosen.join('')}${width}${precision && `.${precision}`}${letter}]`,
        datum: datum(value),
        text: text(value),
      }));
  const integers = fc.oneof(fc.bigInt(-9n, 99n), fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));
  const doubles = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.integer({ min: -99999, max: 99999 }).map((n) => n / 16),
    fc.integer({ min: -8, max: 25 }).map((power) => 10 ** power),
  );
  const any = fc.oneof(
    conversion('di', '-+ 0', integers, (value) => int(value, 8)),
    conversion('u', '-0', integers, (value) => int(value, 8)),
    conversion('oxX', '-#0', integers, (value) => int(value, 8)),
    conversion('eEfgG', '-+ #0', doubles, double, hexFloat),
    conversion('s', '-', fc.string(), string),
  );
  const cases = fc.sample(any, { seed: 5, numRuns: 2000 });
  t.strictSame(
    cases.map(({ format, datum }) => printf(format, datum)),
    hostPrintf(cases),
  );
});

t.test("the argument's type decides its size and sign", async (t) => {
  t.equal(printf('%x %x %u %d', int(-1, 1), int(-1, 2), int(-1, 4), int(-1, 4)), 'ff ffff 4294967295 -1');
  t.equal(printf('%+d', int(2n ** 64n - 1n, 8, false)), '18446744073709551615');
});

t.test('a star takes a width or a precision, and a negative width aligns left', async (t) => {
  t.equal(
    printf('[%*d][%*d][%*.*s]', int(4), int(1), int(-4), int(2), int(4), int(2), string('abc')),
    '[   1][2   ][  ab]',
  );
  t.equal(printf('%*d', int(2 ** 31 - 1), int(1)).length, 65536);
});

t.test("D's own conversions", async (t) => {
  const inRead = int(BigInt.asUintN(64, BigInt(KERNEL + 0x1c)), 8, false);
  const stack = { kind: 'stack', frames: [KERNEL + 0x104, KERNEL] };
  t.equal(printf('%a %a %p %#p', inRead, int(8), int(255), int(255)), 'kernel`read+0x1c 0x8 ff 0xff');
  t.equal(printf('%A', { kind: 'ufunc', address: 0x1010n, program: 1 }), 'ls`main');
  t.equal(printf('%k', stack), '\nkernel`write+0x4\nkernel`read\n');
  t.equal(printf('%k', { kind: 'stack', frames: [KERNEL + 0x200] }), '\nkernel`write+0x100\n', 'a final call');
  t.equal(printf('%-2k', stack), '\n  kernel`write+0x4\n  kernel`read\n');
  t.equal(printf('%S|%C%C|%c', string('a"\n\x01\xff'), int(9), int(0), int(0xe9)), 'a\\"\\n\\001\\377|\\t\\0|\xe9');
  t.equal(printf('%s', bytes(104, 105, 0, 33)), 'hi');
  t.equal(printf('%wc%ws', int(0x20ac), bytes(0xe9, 0, 0, 0, 0, 0, 0, 0)), Buffer.from('€é').toString('latin1'));
  const time = int(BigInt(Date.UTC(2001, 8, 9, 1, 46, 40)) * 1_000_000n, 8);
  t.equal(printf('%Y|%T', time, time), '2001 Sep  9 01:46:40|Sun, 09 Sep 2001 01:46:40 UTC');
});

t.test('floats are read in the format of the guest', async (t) => {
  const format = parseFormat('%g');
  t.equal(applyFormat(format, [int(0x3fc00000)], symbols), '1.5');
  t.equal(applyFormat(format, [bytes(0, 0, 0, 0, 0, 0, 0, 0xc0, 0, 0xc0, 0, 0, 0, 0, 0, 0)], symbols), '-3');
  t.equal(applyFormat(format, [bytes(0xc0, 0, 0x80, ...new Array(13).fill(0))], symbolsFor('big')), '-3');
});

t.test('any bytes survive being decoded, and valid UTF-8 reads as itself', async (t) => {
  const awkward = fc.array(
    fc.constantFrom(0x41, 0x80, 0xa0, 0xb2, 0xbb, 0xbf, 0xc0, 0xc2, 0xe0, 0xed, 0xef, 0xf0, 0xf4),
  );
  const raw = fc.sample(awkward, { seed: 1, numRuns: 2000 }).map((codes) => String.fromCharCode(...codes));
  t.strictSame(raw.map(decodeText).map(encodeText), raw);
  const valid = ['\ufeff', '\u{1f480}', ...fc.sample(fc.string({ unit: 'binary' }), { seed: 1, numRuns: 200 })];
  t.strictSame(
    valid.map((text) => decodeText(Buffer.from(text).toString('latin1'))),
    valid,
  );
});

t.test('print() takes a struct apart, in either byte order', async (t) => {
  const char = { kind: 'integer', name: 'char', size: 1, signed: true, character: true };
  const short = { kind: 'integer', name: 'short', size: 2, signed: true, character: false };
  const point = {
    kind: 'struct',
    name: 'struct point',
    size: 2,
    members: [{ name: 'x', layout: short, bitOffset: 0 }],
  };
  const members = [
    { name: 'low', layout: short, bitOffset: 0, bitSize: 3 },
    { name: 'high', layout: short, bitOffset: 3, bitSize: 9 },
    { name: 'name', layout: { kind: 'array', name: 'char [3]', size: 3, element: char, length: 3 }, bitOffset: 16 },
    { name: 'state', layout: { kind: 'enum', name: 'enum state', size: 1, values: { RUN: 2 } }, bitOffset: 40 },
    {
      name: 'at',
      layout: { kind: 'array', name: 'struct point [1]', size: 2, element: point, length: 1 },
      bitOffset: 48,
    },
  ];
  const layout = { kind: 'struct', name: 'struct s', size: 8, members };
  const images = { little: [0x0f, 0x04, 104, 105, 0, 2, 1, 0], big: [0xe8, 0x10, 104, 105, 0, 2, 0, 1] };
  for (const [order, image] of Object.entries(images)) {
    const { text, value } = printValue(bytes(...image), layout, symbolsFor(order));
    t.strictSame(value, { low: -1n, high: 0x81n, name: 'hi', state: 'RUN', at: [{ x: 1n }] }, order);
    t.strictSame(text.split('\n'), [
      'struct s {',
      '    short low :3 = 0x7',
      '    short high :9 = 0x81',
      '    char [3] name = [ "hi" ]',
      '    enum state state = RUN',
      '    struct point [1] at = [ ',
      '        struct point {',
      '            short x = 0x1',
      '        }',
      '    ]',
      '}',
    ]);
  }
});
