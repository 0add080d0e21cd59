// Line tables and demangled names, against binutils.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import t from 'tap';
import { demangle } from '../../../dist/images/elf/demangle.js';
import { LineTable } from '../../../dist/images/elf/dwarf/lines.js';
import { Elf } from '../../../dist/images/elf/elf.js';
import { ARCHITECTURES, compile, compilerFor, lacks } from '../../support/compile.js';
import { corruptions, survives } from '../../support/corrupt.js';

const SOURCE = fileURLToPath(new URL('../../guest/traced/functions.c', import.meta.url));

for (const arch of ARCHITECTURES) {
  const skip = lacks(compilerFor(arch));
  for (const flags of [['-gdwarf-5'], ['-gdwarf-4', '-gz']]) {
    t.test(`${arch}, ${flags.join(' ')}: each address has the line that addr2line gives`, { skip }, async (t) => {
      const path = compile(arch, SOURCE, ['-O2', '-dynamic', ...flags]);
      const elf = new Elf(readFileSync(path));
      const { address, size } = elf.section('.text');
      const addresses = Array.from({ length: size }, (_, offset) => address + offset);
      const input = addresses.map((each) => each.toString(16)).join('\n');
      const expected = execFileSync(`${arch}-linux-gnu-addr2line`, ['-e', path], { input, encoding: 'utf8' })
        .trim()
        .split('\n')
        .map((line) => /^\/.*:[1-9]\d*/.exec(line)?.[0]);
      const table = new LineTable(elf);
      const found = addresses.map((each) => table.at(each)).map((at) => at && `${at.file}:${at.line}`);
      t.ok(new Set(expected).size > 20);
      t.same(found, expected);
    });
  }

  t.test(`${arch}: a damaged table is refused or read, and nothing else`, { skip }, async (t) => {
    const bytes = readFileSync(compile(arch, SOURCE, ['-O2', '-dynamic', '-gdwarf-5']));
    const { offset, size } = new Elf(bytes).section('.debug_line');
    const read = survives((copy) => new LineTable(new Elf(copy)).at(0x1000));
    t.doesNotThrow(() => fc.assert(fc.property(corruptions(bytes, offset, size), read), { seed: 1, numRuns: 150 }));
  });
}

t.test('C++ names are as c++filt gives them', { skip: lacks('c++filt') }, async (t) => {
  const names = ['_Z5riskyi', '_Z5riskyi.cold', '_ZNK2ns3Foo3barEPKc', '_ZN12_GLOBAL__N_13fooEv', '_ZN3FooclEi'];
  names.push('_Z3fooB5cxx11v', '_Z3fooB5cxx11i', '_ZN1A1fERNS_1BE', '_Znwm', '_ZdlPv', '_Zfoo', 'main', '_Rand');
  t.same(names.map(demangle), execFileSync('c++filt', names, { encoding: 'utf8' }).trim().split('\n'));
});

t.test("Rust's names lose their hashes, in both of its schemes", async (t) => {
  t.equal(demangle('_ZN4core3ptr13drop_in_place17h1234567890abcdefE'), 'core::ptr::drop_in_place');
  t.equal(demangle('_RNvCs1234_7mycrate3foo'), 'mycrate::foo');
});

t.test('a name that is nested without end comes back as it is', async (t) => {
  const name = `_Z1f${'P'.repeat(50_000)}i`;
  t.equal(demangle(name), name);
  t.equal(demangle('_Z1fPi'), 'f(int*)');
});
