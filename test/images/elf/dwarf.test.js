import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import fc from 'fast-check';
import t from 'tap';
import { readTypes } from '../../../dist/images/elf/dwarf/table.js';
import { Elf } from '../../../dist/images/elf/elf.js';
import { ARCHITECTURES, compile, compilerFor, lacks } from '../../support/compile.js';
import { corruptions, survives } from '../../support/corrupt.js';

const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));

function build(arch, ...flags) {
  const other = compile(arch, fixture('types-other.c'), ['-c', '-O2', ...flags]);
  return new Elf(readFileSync(compile(arch, fixture('types.c'), ['-nostdlib', '-O2', ...flags, other])), 'kernel');
}

/** A type in words, from the outside in. */
function spell(types, id) {
  const type = types[id];
  switch (type.kind) {
    case 'void':
      return 'void';
    case 'pointer':
      return `pointer to ${spell(types, type.to)}`;
    case 'qualified':
      return `${type.qualifier} ${spell(types, type.to)}`;
    case 'array':
      return `${type.length} of ${spell(types, type.of)}`;
    case 'function': {
      const parameters = type.parameters.map((parameter) => spell(types, parameter));
      return `(${[...parameters, ...(type.variadic ? ['...'] : [])].join(', ')}) to ${spell(types, type.returns)}`;
    }
    default:
      return type.name;
  }
}

/** Members, with those of anonymous structs and unions in their place. */
function flatten(types, struct, base = 0) {
  return struct.members.flatMap((member) => {
    const bitOffset = base + member.bitOffset;
    return member.name ? [{ ...member, bitOffset }] : flatten(types, types[member.type], bitOffset);
  });
}

function bitsSet(bytes, littleEndian) {
  const all = Array.from({ length: bytes.length * 8 }, (_, bit) => bit);
  return all.filter((bit) => (bytes[bit >> 3] >> (littleEndian ? bit % 8 : 7 - (bit % 8))) & 1);
}

function checkLayouts(t, elf, types) {
  const constants = elf.symbols.all.filter(({ name }) => /^(layout|only)_/.test(name));
  t.equal(constants.length, 18);
  for (const { name, address, size } of constants) {
    const [, kind, tag, memberName] = /^(layout|only)_([a-z]+)(?:__(\w+))?$/.exec(name);
    const struct = types.find((type) => type.kind === 'struct' && type.name === tag);
    const member = flatten(types, struct).find((candidate) => candidate.name === memberName);
    const bytes = elf.bytesAt(address, size);
    if (kind === 'layout') {
      t.equal(member ? member.bitOffset / 8 : struct.size, elf.cursor(bytes, name).s64(), name);
    } else {
      const bits = Array.from({ length: member.bitSize }, (_, i) => member.bitOffset + i);
      t.same(bits, bitsSet(bytes, elf.littleEndian), name);
    }
  }
}

function checkTypes(t, { types, symbols }) {
  const named = (name) => types.filter((type) => type.name === name);
  const members = Object.fromEntries(flatten(types, named('mixed')[0]).map((m) => [m.name, spell(types, m.type)]));
  t.match(members, {
    half: /^short$/,
    wide: 'long double',
    grid: '2 of 3 of int',
    text: /^restrict pointer to (const volatile|volatile const) char$/,
    callback: 'pointer to (pointer to node, ...) to int',
    counter: 'unsigned long long',
    tail: '0 of char',
  });
  t.same(named('colour')[0].values, { RED: -1, GREEN: 200, BLUE: 70000 });
  t.same(named('unsigned long'), [{ kind: 'integer', name: 'unsigned long', size: 8, signed: false }]);
  t.same(named('never_defined'), [{ kind: 'struct', name: 'never_defined', size: 0 }]);
  t.equal(named('node').length, 1, 'a type that two files use, and that refers to itself, is there once');
  t.match(named('hidden'), { length: 1, 0: { size: 8 } }, 'a declaration becomes the definition');
  t.equal(named('namesake').length, 2, 'two types of one name stay apart');
  t.equal(new Set(types.map((type) => JSON.stringify(type))).size, types.length, 'no entry is repeated');

  t.equal(types[symbols.namesake].size, 16, 'a name that is both static and global has the type of the global');
  t.equal(spell(types, symbols.table), '4 of int', 'a definition wins over a declaration');
  t.equal(spell(types, symbols._end), '0 of char', "a linker's symbol has its declared type");
  t.equal(spell(types, symbols.count), '(pointer to node_t, ...) to long');
  t.equal(spell(types, symbols.twice), '(unsigned short, pointer to node_t) to short');
  t.equal(spell(types, symbols._start), '() to void');
}

for (const arch of ARCHITECTURES) {
  const skip = lacks(compilerFor(arch));
  for (const version of [4, 5]) {
    t.test(`${arch}, DWARF ${version}`, { skip }, async (t) => {
      const elf = build(arch, `-gdwarf-${version}`);
      const table = readTypes(elf);
      checkLayouts(t, elf, table.types);
      checkTypes(t, table);
    });
  }

  t.test(`${arch}: damaged DWARF is refused or read, and nothing else`, { skip }, async (t) => {
    const { bytes } = build(arch, '-gdwarf-5');
    const debugging = new Elf(bytes).sections.filter(({ name }) => /^\.debug_(info|abbrev)$/.test(name));
    for (const { name, offset, size } of debugging) {
      const property = fc.property(
        corruptions(bytes, offset, size),
        survives((copy) => readTypes(new Elf(copy))),
      );
      t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 150 }), name);
    }
  });
}

t.test('DWARF that cannot be used is named, with the cure', { skip: lacks(compilerFor('x86_64')) }, async (t) => {
  t.throws(() => readTypes(build('x86_64')), /kernel has no DWARF .*compile it with -g/);
  t.throws(() => readTypes(build('x86_64', '-gdwarf-3')), /DWARF version 3.*plain -g/);
});

t.test('compressed DWARF gives the same types', { skip: lacks(compilerFor('x86_64')) }, async (t) => {
  t.same(readTypes(build('x86_64', '-g', '-gz')), readTypes(build('x86_64', '-g')));
});
