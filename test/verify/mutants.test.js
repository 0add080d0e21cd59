// The tool that measures the suite: which mutants it makes, and that it tells a caught one from a survivor.
import { runInThisContext } from 'node:vm';
import { buildSync } from 'esbuild';
import t from 'tap';
import { asCoreScript } from '../../scripts/build-bundle.js';
import { listMutants } from '../../scripts/mutants/mutate.js';
import { checksFor } from '../../scripts/mutants/trial.js';

const SOURCE = `const LIMIT = 8;
export function fits(size: number, notes: number[]): boolean {
  if (size < 0) throw new Error('below ' + 0);
  notes.push(size);
  return size <= LIMIT && true;
}`;

function bundled(sourcefile) {
  const stdin = { contents: SOURCE, sourcefile, loader: 'ts' };
  const { outputFiles } = buildSync({ stdin, format: 'cjs', write: false, sourcemap: 'external', outfile: 'out.js' });
  const [map, script] = ['.map', '.js'].map((end) => outputFiles.find(({ path }) => path.endsWith(end)).text);
  const text = asCoreScript(script);
  return { text, mutants: listMutants(text, JSON.parse(map)) };
}

t.test('conditions, bounds, constants and statements are mutated, but not messages', async (t) => {
  t.same(
    bundled('providers/fits.ts').mutants.map(({ id, kind, replacement, atLoad }) => [
      id.split('.ts:')[1],
      kind,
      replacement,
      atLoad,
    ]),
    [
      ['1:15#1', 'constant', '9', true],
      ['3:7#1', 'bound', '((size) <= (0))', false],
      ['3:7#2', 'condition', 'true', false],
      ['3:7#3', 'condition', 'false', false],
      ['3:14#1', 'constant', '1', false],
      ['4:3#1', 'statement', ';', false],
      ['5:10#1', 'bound', '((size) < (LIMIT))', false],
      ['5:10#2', 'condition', '((size <= LIMIT) || (true))', false],
      ['5:27#1', 'constant', 'false', false],
    ],
  );
  t.same(bundled('cli/fits.ts').mutants, []);
});

t.test('each mutant is a script that runs, and behaves otherwise than the original', async (t) => {
  const { text, mutants } = bundled('providers/fits.ts');
  const behaviour = (script) => {
    const module = {};
    runInThisContext(script)(module);
    const notes = [];
    const results = [-1, 0, 8, 9].map((size) => {
      try {
        return module.exports.fits(size, notes);
      } catch (error) {
        return error.message;
      }
    });
    return [results, notes];
  };
  t.same(behaviour(text), [
    ['below 0', true, true, false],
    [0, 8, 9],
  ]);
  for (const { id, start, end, replacement } of mutants) {
    t.notSame(behaviour(text.slice(0, start) + replacement + text.slice(end)), behaviour(text), id);
  }
});

t.test(
  'checks that reach a mutant are tried first, the cheap ones before the rest, on the guest that it concerns',
  async (t) => {
    const check = (id, seconds, ...reached) => ({ id, seconds, reached: new Set(reached) });
    const surveys = {
      x86_64: [check('slow', 9, 0, 1), check('elsewhere', 1, 1), check('quick', 1, 0, 1)],
      sparc64: [check('other', 1, 0, 2)],
    };
    const tried = (file, index) => {
      const { arch, checks } = checksFor({ file, index }, [0, 1, 2, 3], surveys);
      return [arch, ...checks.map(({ id }) => id)];
    };
    t.same(tried('providers/site.ts', 0), ['x86_64', 'quick', 'slow', 'elsewhere']);
    t.same(tried('providers/sparc/site.ts', 0), ['sparc64', 'other']);
    t.same(tried('providers/site.ts', 2), ['sparc64', 'other']);
    t.same(tried('providers/site.ts', 3), [undefined]);
  },
);
