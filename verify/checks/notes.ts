/** USDT takes a program's notes at their word only as far as is safe. These are copies of `census` with one note changed. */
import { chooseImage } from '../../api/images.js';
import { byteString } from '../../dtrace/consumer/bytes.js';
import { Elf } from '../../images/elf/elf.js';
import type { Entry } from '../../images/entries.js';
import { type Check, Gravity } from '../check.js';
import { ofProvider } from '../probes.js';
import { Rig } from '../rig.js';
import type { Setup } from '../setup.js';
import { compileClauses, SMALL, Tracer } from '../tracer.js';
import { hold } from '../workload.js';

const PROGRAM = '/bin/census';
/** Offsets in a note. The probe's name follows that of the provider. */
const [NOP, BASE, SEMAPHORE, NAME] = [0, 8, 16, 24 + 'census\0'.length];

type Change = (note: DataView, elf: Elf) => void;

const moving =
  (field: number, distance: (elf: Elf) => number): Change =>
  (note, elf) =>
    note.setBigUint64(field, note.getBigUint64(field, elf.littleEndian) + BigInt(distance(elf)), elf.littleEndian);

/** What is done to the first of the probe's two notes, and whether there is still a probe, if only of the second. */
const CHANGES: Readonly<Record<string, readonly [Change, boolean]>> = {
  'no-nop': [moving(NOP, (elf) => (elf.architecture === 'sparc64' ? 4 : 1)), false],
  'no-code': [
    (note, elf) => note.setBigUint64(NOP, note.getBigUint64(SEMAPHORE, elf.littleEndian), elf.littleEndian),
    true,
  ],
  'odd-semaphore': [moving(SEMAPHORE, () => 1), false],
  'with-base': [moving(BASE, () => 0x1234), true],
  'another-name': [(note) => note.setUint8(NAME, 'V'.charCodeAt(0)), true],
};

export function notesCheck(setup: Setup): Check {
  return {
    id: 'sites/notes',
    claim:
      'a static probe whose note leads to no nop, or to a misaligned semaphore, is withheld, and one with a single site fires',
    run(only) {
      const census = chooseImage(setup.boot).entries.find(({ path }) => path === PROGRAM);
      const files = Object.entries(CHANGES).flatMap(([name, [change]]): Entry[] => {
        if (census?.type !== 'file') return [];
        const elf = new Elf(Uint8Array.from(census.data));
        const [{ description }] = elf.notes.filter(({ owner }) => owner === 'stapsdt');
        change(new DataView(description.buffer, description.byteOffset), elf);
        return [{ ...census, path: `/${name}`, data: elf.bytes }];
      });
      return Rig.run(setup, { only, files }, async (rig) => {
        if (files.length === 0) rig.skipped = `the image has no ${PROGRAM}`;
        for (const { path } of files) if (rig.admits(path)) await tryNotes(rig, path, CHANGES[path.slice(1)][1]);
      });
    },
  };
}

async function tryNotes(rig: Rig, path: string, isSound: boolean): Promise<void> {
  const { framework, streams } = rig.system;
  const report = (message: string) =>
    rig.report('notes', Gravity.Breach, `in ${path}, ${message}`, { suspects: [path] });
  const target = await hold(rig, [path]);
  const probes = framework.match({ ...ofProvider(`census${target.pid}`), module: path.slice(1), name: 'visit' });
  rig.count('programs');
  if (probes.length !== Number(isSound)) report(`there are ${probes.length} probes called visit`);
  rig.stopIfHarmed();
  if (!isSound) return;

  let printed = '';
  streams.listen((_, bytes) => {
    printed += byteString(bytes);
  });
  const tracer = new Tracer(rig, SMALL, () => rig.count('firings'));
  tracer.enableOn(probes, compileClauses(rig, ['{ trace(arg0); }'])).go();
  await target.run();
  tracer.stop();
  if (!rig.figures.firings) report('visit never fired');
  if (!printed.includes('semaphore: 1')) report("visit's semaphore was not raised");
}
