import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import t from 'tap';
import { FrameTable } from '../../../dist/images/elf/cfi.js';
import { Elf } from '../../../dist/images/elf/elf.js';
import { checkProgram } from '../../../dist/images/elf/program.js';
import { findEntry } from '../../../dist/images/entries.js';
import { openBundledImage } from '../../../dist/images/host.js';
import { ARCHITECTURES, compile, compilerFor, lacks } from '../../support/compile.js';
import { corruptions, survives } from '../../support/corrupt.js';

const SOURCE = fileURLToPath(new URL('fixtures/symbols.c', import.meta.url));
const bundledProgram = (arch) => findEntry(openBundledImage(arch).entries, '/bin/fib').data;

function readEverything(bytes) {
  const elf = new Elf(bytes);
  const frames = new FrameTable(elf);
  for (const { name, address } of elf.symbols.functions()) {
    elf.symbols.byName(name);
    elf.symbols.byAddress(address);
    elf.bytesAt(address, 4);
    frames.ruleAt(address);
  }
  return [elf.notes, elf.loadable];
}

for (const arch of ARCHITECTURES) {
  t.test(`${arch}: a program built with glibc`, { skip: lacks(compilerFor(arch)) }, async (t) => {
    const path = compile(arch, SOURCE);
    const elf = checkProgram(readFileSync(path), arch, path);
    const { symbols } = elf;

    const byNm = execFileSync(`${arch}-linux-gnu-nm`, ['--defined-only', '--format=posix', path], { encoding: 'utf8' });
    const ours = new Set(symbols.all.map(({ name, address }) => `${name} ${address.toString(16)}`));
    const theirs = byNm
      .trim()
      .split('\n')
      .map((line) => line.split(' '));
    const addressed = theirs.filter(([name]) => name !== '');
    t.same(
      addressed.filter(([name, , address]) => !ours.has(`${name} ${address}`)),
      [],
      'has the symbols that nm lists',
    );
    t.equal(elf.entry, symbols.byName('_start').address);
    t.match(symbols.byName('main'), { type: 'function', binding: 'global' });
    t.match(
      elf.notes.find(({ section }) => section === '.note.ABI-tag'),
      { owner: 'GNU', type: 1 },
    );

    const { address } = symbols.byName('outer');
    const nameAt = (offset) => symbols.byAddress(address + offset)?.name;
    t.same([0, 7, 8, 15, 16, 31].map(nameAt), ['outer', 'outer', 'inner', 'inner', 'outer', 'outer'], 'nested symbols');
    t.same([32, 33].map(nameAt), ['gap', undefined], 'a label covers only its own address');
    t.same(
      symbols.startingAt(address).map(({ name }) => name),
      ['outer', '__outer'],
    );
    t.equal(symbols.byAddress(symbols.byName('__libc_malloc').address + 4).name, 'malloc', 'the public name wins');

    t.equal(Buffer.from(elf.bytesAt(address, 8)).toString(), '12345678');
    t.equal(elf.bytesAt(8, 1), undefined);
    t.equal(elf.bytesAt(address, 1 << 30), undefined);
  });

  t.test(`${arch}: programs that cannot run`, { skip: lacks(compilerFor(arch)) }, async (t) => {
    const check =
      (...flags) =>
      () =>
        checkProgram(readFileSync(compile(arch, SOURCE, flags)), arch, 'prog');
    t.throws(check('-c'), /^prog is an object file.*gcc -static/);
    t.doesNotThrow(check('-dynamic'));
    t.throws(check('-dynamic', '-shared', '-fPIC'), /^prog is a shared library/);
    // Debian's glibc for SPARC has no start-up code for these.
    if (arch === 'x86_64') t.doesNotThrow(check('-dynamic', '-static-pie'));
  });

  t.test(`${arch}: damage gives a message, never a raw exception`, async (t) => {
    const bytes = bundledProgram(arch);
    for (const length of [4, 63, 64, 200, bytes.length >> 1, bytes.length - 1]) {
      t.throws(() => readEverything(bytes.subarray(0, length)), /the file is truncated/, `cut to ${length} bytes`);
    }
    const elf = new Elf(bytes);
    const parts = {
      headers: { offset: 0, size: 256 },
      sections: { offset: elf.sectionTable.offset },
      symbols: elf.section('.symtab'),
      frames: elf.section('.eh_frame'),
    };
    for (const [name, { offset, size }] of Object.entries(parts)) {
      const property = fc.property(corruptions(bytes, offset, size), survives(readEverything));
      t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 150 }), name);
    }
  });
}

t.test('addresses in the top half are negative', async (t) => {
  const { kernel } = openBundledImage('x86_64');
  const { name, address } = kernel.symbols.functions().at(-1);
  t.ok(address >= -0x80000000 && address < 0);
  t.equal(kernel.symbols.byAddress(address).name, name);
});

t.test('a file that is not for the guest is refused with the cause and the cure', async (t) => {
  const check = (bytes, arch) => () => checkProgram(bytes, arch, 'prog');
  const patched = (offset, byte) => Uint8Array.from(bundledProgram('x86_64')).fill(byte, offset, offset + 1);
  t.throws(
    check(bundledProgram('x86_64'), 'sparc64'),
    /prog is built for x86_64, but the guest is sparc64; use --arch x86_64, or .*sparc64-linux-gnu-gcc -static/,
  );
  t.throws(
    check(patched(18, 183), 'x86_64'),
    /built for aarch64, but the guest is x86_64; build it with "gcc -static"/,
  );
  t.throws(check(patched(4, 1), 'x86_64'), /32-bit program; build it for 64 bits/);
  t.throws(check(patched(16, 4), 'x86_64'), /an ELF file, but not an executable/);
  t.throws(check(Buffer.from('int main() {}'), 'x86_64'), /is not an executable; build a program/);
  t.throws(check(new Uint8Array(), 'x86_64'), /is not an executable/);
  t.throws(check(Buffer.from('#!/bin/sh\r\n'), 'x86_64'), /has Windows line ends/);
  t.throws(check(Buffer.from('\ufeff#!/bin/sh\n'), 'x86_64'), /has a byte-order mark/);
  t.equal(checkProgram(Buffer.from('#!/bin/sh\n'), 'x86_64', 'script'), undefined, 'a script is accepted');
});
