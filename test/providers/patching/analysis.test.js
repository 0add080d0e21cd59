import fc from 'fast-check';
import t from 'tap';
import { Analysis } from '../../../dist/providers/patching/analysis.js';
import { Code } from '../../../dist/providers/patching/code.js';
import { assemble, CORPUS, checkVerdict } from '../../../dist/verify/corpus/index.js';

const USER_TEXT = 0x400000;
const KERNEL_TEXT = -0x7ff00000;

const judgeWith = (sabotage) => (code, text) => new Analysis(code, new Set(sabotage)).verdict(text);

for (const [architecture, corpus] of Object.entries(CORPUS)) {
  t.test(`${architecture}: each awkward function gets its verdict`, async (t) => {
    for (const specimen of corpus) {
      const differences = [USER_TEXT, KERNEL_TEXT].flatMap((base) =>
        checkVerdict(architecture, specimen, base, judgeWith([])),
      );
      t.same(differences, [], specimen.name);
    }
  });

  t.test(`${architecture}: a linear sweep takes data for instructions`, async (t) => {
    for (const specimen of corpus.filter(({ foolsSweep }) => foolsSweep)) {
      const differences = checkVerdict(architecture, specimen, USER_TEXT, judgeWith(['site-analysis']));
      t.match(differences[0], /^instructions/, specimen.name);
    }
  });

  t.test(`${architecture}: whatever the bytes and symbols, every site is a proved instruction`, async (t) => {
    const place = fc.nat(80);
    const damage = fc.array(fc.tuple(place, fc.nat(255)), { maxLength: 6 });
    const strangers = fc.array(fc.tuple(place, place, fc.constantFrom('g', 'f.cold')), { maxLength: 2 });
    const property = fc.property(fc.constantFrom(...corpus), damage, strangers, (specimen, changes, extra) => {
      const { bytes, symbols } = assemble(specimen, USER_TEXT);
      for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
      const more = extra.map(([at, size, name]) => ({ ...symbols[0], name, address: USER_TEXT + at, size }));
      const code = new Code(architecture, [{ start: USER_TEXT, bytes, executable: true }], [...symbols, ...more]);
      const analysis = new Analysis(code);
      return code.functions.every((text) => {
        const { instructions, withheld, noEntry, loops, exits } = analysis.verdict(text);
        const sites = [...(noEntry ? [] : [text.start]), ...[...loops, ...exits].map(({ site }) => site)];
        const sound = (address) => code.regionAt(address) && !withheld.has(address);
        return instructions.every(sound) && sites.every((site) => instructions.includes(site));
      });
    });
    t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 600 }));
  });
}
