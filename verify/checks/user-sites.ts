/** The corpus as programs. The pid provider must publish just the expected probes, and each must run with all enabled. */

import { chooseImage } from '../../api/images.js';
import type { Entry } from '../../images/entries.js';
import type { FunctionSite } from '../../providers/patching/function-probes.js';
import { type Check, Gravity } from '../check.js';
import { assemble, type Specimen, specimenProgram } from '../corpus/index.js';
import { longSpecimen } from '../corpus/long.js';
import { LOAD_ADDRESS, TEXT_OFFSET } from '../corpus/program.js';
import { nameOf } from '../names.js';
import { ofProvider, probesOf } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { specimensOf } from '../specimens.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';
import { hold } from '../workload.js';
import { PLAIN_CLAUSE } from './transparency.js';

/** In characters of a listing. */
const LONGEST_SPELLED = 10_000;
const FOLDER = '/corpus';
const PID = { name: 'pid', providers: ['pid'] };

/** In nanoseconds, for one program. */
const TIME_LIMIT = 0.2e9;

export function userSitesCheck(setup: Setup): Check {
  const claim =
    'each awkward function in a program gets just the expected probes, and computes the same with all enabled';
  return programsCheck(setup, 'sites/user', claim, specimensOf);
}

export function longSitesCheck(setup: Setup): Check {
  const claim =
    "a function whose copies overflow a process's scratch pages computes the same with every instruction probed";
  return programsCheck(setup, 'sites/long', claim, (architecture) => [
    { module: 'long', specimen: longSpecimen(architecture) },
  ]);
}

function programsCheck(setup: Setup, id: string, claim: string, corpus: typeof specimensOf): Check {
  return {
    id,
    claim,
    run(only) {
      const { architecture } = chooseImage(setup.boot);
      const specimens = corpus(architecture);
      const files = specimens.map(({ module, specimen }): Entry => {
        return {
          type: 'file',
          path: `${FOLDER}/${module}`,
          mode: 0o755,
          data: specimenProgram(architecture, specimen),
        };
      });
      return Rig.run(setup, { only, files }, async (rig) => {
        for (const { module, specimen } of specimens) {
          await trySpecimen(rig, module, specimen);
          rig.stopIfHarmed();
        }
        rig.count('firings', rig.watch.firingsWithClauses);
        if (rig.parts.size === 0) rig.skipped = 'there is no such probe in the corpus';
      });
    },
  };
}

async function trySpecimen(rig: Rig, module: string, specimen: Specimen): Promise<void> {
  const limit = rig.guest.now() + TIME_LIMIT * Math.max(1, rig.probeCost / 10_000);
  rig.deadline = () => limit;
  const target = await hold(rig, [`${FOLDER}/${module}`]);
  // Asked for by this name first, the function is not published under an alias.
  const published = rig.system.framework.match({ ...ofProvider(`pid${target.pid}`), function: 'f' });
  if (specimen.listing.length < LONGEST_SPELLED) checkSpelledOut(rig, module, specimen, target.pid);
  const probes = probesOf(rig, PID, target.pid);
  if (probes.length > 0) rig.count('functions');

  const tracer = new Tracer(rig, SMALL).enableOn(probes, compileClauses(rig, [PLAIN_CLAUSE])).go();
  const ending = await target.run();
  tracer.stop();
  if (ending !== 'has exited') {
    const what = ending === 'exited with status 1' ? 'returned the wrong result' : `crashed: it ${ending}`;
    const message = `in a program, ${specimen.name} ${what} when probed`;
    rig.report('result', Gravity.Damage, message, { suspects: probes.map(nameOf) });
  }

  const [is, should] = [new Set(published.map(({ name }) => name)), new Set(expectedProbes(specimen))];
  for (const name of new Set([...is, ...should])) {
    const part = `pid$target:${module}:f:${name}`;
    if (is.has(name) === should.has(name) || !rig.admits(part)) continue;
    const wrong = is.has(name) ? 'is published, and must not be' : 'is withheld, and should not be';
    rig.report('verdict', Gravity.Breach, `${part} ${wrong}`, { suspects: [part] });
  }
}

/** A script may name any byte, by its offset or by its address. It gets a probe only where a pattern would find one. */
function checkSpelledOut(rig: Rig, module: string, specimen: Specimen, pid: number): void {
  const expected = new Set(expectedProbes(specimen));
  const [{ address, size }] = assemble(specimen, LOAD_ADDRESS + TEXT_OFFSET).symbols.filter(({ name }) => name === 'f');
  for (let offset = 0; offset < size; offset++) {
    const name = offset.toString(16);
    for (const [inFunction, spelled] of [
      ['f', name],
      ['-', (address + offset).toString(16)],
    ]) {
      const [probe] = rig.system.framework.match({
        provider: `pid${pid}`,
        module,
        function: inFunction,
        name: spelled,
      });
      const part = `pid$target:${module}:${inFunction}:${spelled}`;
      const place = (probe?.site as FunctionSite | undefined)?.point;
      if (place === (expected.has(name) ? address + offset : undefined) || !rig.admits(part)) continue;
      const wrong = expected.has(name) ? 'is withheld, and should not be' : 'is published, and must not be';
      rig.report('spelled', Gravity.Breach, `${part} ${wrong}, when it is spelled out`, { suspects: [part] });
    }
  }
}

/** From the marks in the listing, which specimen.ts explains. */
function expectedProbes(specimen: Specimen): string[] {
  const { symbols, lines } = assemble(specimen, 0);
  const [{ address: start, size }] = symbols.filter(({ name }) => name === 'f');
  const patchable = lines.filter(({ address, mark }) => mark !== '-' && address >= start && address < start + size);
  return [
    ...(specimen.noEntry ? [] : ['entry']),
    ...(specimen.noReturn || !lines.some(({ mark }) => mark === 'R') ? [] : ['return']),
    ...patchable.map(({ address }) => (address - start).toString(16)),
  ];
}
