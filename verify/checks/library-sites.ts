/** The corpus as libraries, which `puppet` maps, calls and unmaps. */
import { chooseImage } from '../../api/images.js';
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

export function librarySitesCheck(setup: Setup): Check {
  return {
    id: 'sites/library',
    claim: 'each awkward function in a library, loaded twice at far places, computes and fires as it does in a program',
    run(only) {
      const { architecture } = chooseImage(setup.boot);
      const specimens = specimensOf(architecture).filter(({ specimen }) => specimen.calls.length > 0);
      const files = specimens.flatMap(({ module, specimen }) =>
        [FileType.EXECUTABLE, FileType.SHARED].map((type): Entry => {
          const path = `/corpus/${module}${type === FileType.SHARED ? '.so' : ''}`;
          return { type: 'file', path, mode: 0o755, data: specimenProgram(architecture, specimen, type) };
        }),
      );
      return withPuppet(setup, { only, files }, async (rig) => {
        for (const { module, specimen } of specimens) if (rig.admits(module)) await tryLibrary(rig, module, specimen);
      });
    },
  };
}

async function tryLibrary(rig: Rig, module: string, specimen: Specimen): Promise<void> {
  rig.watch.part = module;
  const path = `/corpus/${module}`;
  const [{ address }] = assemble(specimen, TEXT_OFFSET).symbols.filter(({ name }) => name === 'f');
  const argv = [PUPPET, 'call', `${path}.so`, ...[address, ...specimen.calls.flat()].map(String)];
  const probes = { ...ofProvider('pid'), function: 'f' };
  const inProgram = (await firingsOf(rig, [path], probes, specimen.name)).map(([name]) => name);
  const inLibrary = (await firingsOf(rig, argv, probes, `a library with ${specimen.name}`)).map(([name]) => name);
  const [is, should] = [inLibrary, [...inProgram, ...inProgram]].map((names) => names.sort().join(' '));
  if (is !== should)
    rig.report('count', Gravity.Damage, `in a library, ${specimen.name} fired [${is}] in place of [${should}]`);
  rig.stopIfHarmed();
}
