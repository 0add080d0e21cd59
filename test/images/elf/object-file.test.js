// The guest runs a library whatever state its tables are in, so reading them must never fail.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { readRelocations } from '../../../dist/images/elf/dynamic.js';
import { Elf } from '../../../dist/images/elf/elf.js';
import { ObjectFile } from '../../../dist/images/elf/object-file.js';
import { Analysis } from '../../../dist/providers/patching/analysis.js';
import { Code } from '../../../dist/providers/patching/code.js';
import { ARCHITECTURES, compile, compilerFor, lacks } from '../../support/compile.js';
import { corruptions, survives } from '../../support/corrupt.js';
import { LONG_TESTS } from '../../support/guests.js';
import { MODULE_SOURCES } from '../../support/modules.js';

const PARTS = /^\.(dynamic|dyns(ym|tr)|rela\.|eh_frame$|note|debug_(info|abbrev|line)$)/;
const numRuns = LONG_TESTS ? 60 : 8;

function readEverything(bytes, arch) {
  const file = new ObjectFile('/lib/damaged.so', new Elf(bytes));
  for (const symbol of file.symbols.functions()) {
    file.lineAt(symbol.address);
    if (typeof file.types !== 'string') file.types.prototypeOf(symbol);
  }
  survives(() => readRelocations(file.elf, () => true))();
  survives(() => {
    const analysis = new Analysis(Code.ofFile(file, arch, 2 ** 28));
    for (const text of analysis.code.functions) analysis.verdict(text);
  })();
}

for (const arch of ARCHITECTURES) {
  for (const flags of [['-g'], ['-g', '-gz'], ['-s', '-rdynamic', '-fasynchronous-unwind-tables']]) {
    t.test(`${arch}, ${flags[0]}: damage costs only what is damaged`, { skip: lacks(compilerFor(arch)) }, async (t) => {
      const bytes = readFileSync(compile(arch, join(MODULE_SOURCES, 'typed.c'), ['-O2', '-dynamic', ...flags]));
      for (const { name, offset, size } of new Elf(bytes).sections.filter(({ name }) => PARTS.test(name))) {
        const property = fc.property(corruptions(bytes, offset, size), (copy) => readEverything(copy, arch));
        t.doesNotThrow(
          () => fc.assert(property, { seed: 1, numRuns, endOnFailure: true, includeErrorInReport: true }),
          name,
        );
      }
    });
  }
}
