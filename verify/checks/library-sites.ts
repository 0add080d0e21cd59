/** The corpus as libraries, which `puppet` maps, calls and unmaps. */
import { chooseImage } from '../../api/images.js';
import { ProviderError } from '../../dtrace/probe.js';
import { FileType } from '../../images/elf/elf.js';
import type { Entry } from '../../images/entries.js';
import { type Check, Gravity } from '../check.js';
import { assemble, type Specimen, specimenProgram } from '../corpus/index.js';
import { TEXT_OFFSET } from '../corpus/program.js';
import { ofProvider } from '../probes.js';
import { firingsOf, PUPPET, withPuppet } from '../puppet.js';
import type { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { specimensOf } from '../specimens.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

/** How many times over `puppet call` and `puppet crowd` make a specimen's calls, in their own process. */
const ROUNDS = { call: 4, crowd: 12 };

interface Library {
  readonly module: string;
  readonly specimen: Specimen;
  readonly path: string;
  /** As puppet takes them: the file, the function's offset, and the calls. */
  readonly words: readonly string[];
}

function librariesOf(setup: Setup): { libraries: Library[]; files: Entry[] } {
  const { architecture } = chooseImage(setup.boot);
  const libraries = specimensOf(architecture).flatMap(({ module, specimen }) => {
    const path = `/corpus/${module}`;
    const [{ address }] = assemble(specimen, TEXT_OFFSET).symbols.filter(({ name }) => name === 'f');
    const words = [`${path}.so`, ...[address, ...specimen.calls.flat()].map(String)];
    return specimen.calls.length > 0 ? { module, specimen, path, words } : [];
  });
  const files = libraries.flatMap(({ path, specimen }) =>
    [FileType.EXECUTABLE, FileType.SHARED].map((type): Entry => {
      const data = specimenProgram(architecture, specimen, type);
      return { type: 'file', path: type === FileType.SHARED ? `${path}.so` : path, mode: 0o755, data };
    }),
  );
  return { libraries, files };
}

export function librarySitesCheck(setup: Setup): Check {
  return {
    id: 'sites/library',
    claim:
      'each awkward function in a library, loaded and unloaded at far places, computes and fires as it does in a program',
    run(only) {
      const { libraries, files } = librariesOf(setup);
      return withPuppet(setup, { only, files }, async (rig) => {
        for (const [index, library] of libraries.entries())
          if (rig.admits(library.module)) await tryLibrary(rig, library, libraries[(index + 1) % libraries.length]);
        if (rig.admits('leaving')) await tryLeaving(rig, libraries[0], libraries[1]);
      });
    },
  };
}

async function tryLibrary(rig: Rig, { module, specimen, path, words }: Library, other: Library): Promise<void> {
  rig.watch.part = module;
  const argv = [PUPPET, 'call', other.words[0], ...words];
  const probes = { ...ofProvider('pid'), function: 'f' };
  const inProgram = (await firingsOf(rig, [path], probes, specimen.name)).map(([name]) => name);
  const fired = await firingsOf(rig, argv, probes, `a library with ${specimen.name}`, (pid) =>
    askForNoModule(rig, pid),
  );
  const inLibrary = fired.map(([name]) => name);
  const [is, should] = [inLibrary, new Array(ROUNDS.call).fill(inProgram).flat()].map((names) =>
    names.sort().join(' '),
  );
  if (is !== should)
    rig.report('count', Gravity.Damage, `in a library, ${specimen.name} fired [${is}] in place of [${should}]`);
  rig.stopIfHarmed();
}

/** One consumer has every probe of the function, and leaves. The other's must still go into each later copy. */
async function tryLeaving(rig: Rig, { specimen, words }: Library, other: Library): Promise<void> {
  const { watch } = rig;
  watch.part = 'leaving';
  const target = await hold(rig, [PUPPET, 'call', other.words[0], ...words]);
  const [clause] = compileClauses(rig, ['{ trace(0); }']);
  const on = (name: string) => [{ ...clause, description: { ...ofProvider(`pid${target.pid}`), function: 'f', name } }];
  let fired = 0;
  const leaving = new Tracer(rig, SMALL).enable(on('')).go();
  const staying = new Tracer(rig, SMALL, () => fired++).enable(on('entry')).go();
  watch.listener = ({ kind }) => {
    if (kind !== 'exit') return;
    watch.listener = undefined;
    leaving.state.close();
  };
  const ending = await target.run();
  watch.listener = undefined;
  for (const tracer of [leaving, staying]) tracer.stop();
  rig.count('firings', fired);
  const should = ROUNDS.call * specimen.calls.length;
  if (ending !== 'has exited' || fired !== should) {
    const what = `f:entry fired ${fired} times in place of ${should}, and the program ${ending}`;
    rig.report('count', Gravity.Damage, `after another consumer had left, ${what}`);
  }
}

/** A description that names a module must not spread to any other. */
function askForNoModule(rig: Rig, provider: string): void {
  try {
    const { length } = rig.system.framework.match({ ...ofProvider(provider), module: 'absent.so', name: 'entry' });
    rig.report(
      'module',
      Gravity.Breach,
      `a module that a static program lacks was not refused, and has ${length} probes`,
    );
  } catch (error) {
    if (!(error instanceof ProviderError)) throw error;
  }
}

export function crowdedCheck(setup: Setup): Check {
  return {
    id: 'sites/crowded',
    claim:
      'a process that leaves the tracer no room runs as it would untraced, and each probe that cannot fire is warned of',
    run() {
      const { libraries, files } = librariesOf(setup);
      return withPuppet(setup, { files }, (rig) => tryCrowd(rig, libraries[0]));
    },
  };
}

async function tryCrowd(rig: Rig, { specimen, words }: Library): Promise<void> {
  const { warnings, watch } = rig;
  const target = await hold(rig, [PUPPET, 'crowd', ...words]);
  const [clause] = compileClauses(rig, ['{ trace(0); }']);
  const on = (module: string, inFunction: string, name: string) => {
    return { ...clause, description: { provider: `pid${target.pid}`, module, function: inFunction, name } };
  };
  const fired = { inLibraries: 0, inProgram: 0 };
  const tracer = new Tracer(
    rig,
    SMALL,
    ({ enabled }) => fired[enabled.probe.function === 'f' ? 'inLibraries' : 'inProgram']++,
  );
  tracer.enable([on('', 'f', 'entry')]).go();
  // By now the program has taken the addresses that the tracer wants for it.
  watch.listener = ({ kind }) => {
    if (kind !== 'exit') return;
    watch.listener = undefined;
    tracer.enable([on('a.out', 'number', '')]);
  };
  const ending = await target.run();
  watch.listener = undefined;
  tracer.stop();

  const report = (message: string) => rig.report('room', Gravity.Damage, `with no room for the tracer, ${message}`);
  const warnedOf = warnings.filter((message) => /no room near it/.test(message)).length;
  const should = (ROUNDS.crowd - warnedOf) * specimen.calls.length;
  rig.count('firings', fired.inLibraries + fired.inProgram);
  rig.count('warnings', warnings.length);
  if (ending !== 'has exited') report(`a program ${ending}`);
  if (fired.inLibraries !== should || should === 0)
    report(`f:entry fired ${fired.inLibraries} times in place of ${should}`);
  if (fired.inProgram === 0 && !warnings.some((message) => /which are in use/.test(message)))
    report("the program's own probes never fired, and there was no warning");
}
