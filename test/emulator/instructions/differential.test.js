// Random computations from boundary states end as they do under QEMU's user mode. docs/processors.md lists what differs.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { compilerFor, lacks, qemuFor } from '../../support/compile.js';
import { eachGuest, LONG_TESTS, scratchFolder } from '../../support/guests.js';
import { ENGINES } from '../engines.js';
import { makeCases, recordOnHost, runInGuest } from './cases.js';
import { sparc } from './sparc.js';
import { x86 } from './x86.js';

t.setTimeout(900_000);

/** DTLAB_TEST_SEED and DTLAB_TEST_CASES make a different or a longer search. */
const SEED = Number(process.env.DTLAB_TEST_SEED ?? 1);
const COUNT = Number(process.env.DTLAB_TEST_CASES ?? (LONG_TESTS ? 40_000 : 3000));
const GUESTS = { x86_64: x86, sparc64: sparc };

function prepare(t, arch, count) {
  const { wellFormed } = GUESTS[arch];
  const made = makeCases(wellFormed, wellFormed.makeCase, SEED, count);
  const path = join(scratchFolder(t), 'cases');
  writeFileSync(path, made.file);
  return { ...made, path };
}

const needsWitnesses = (arch) => ({
  skip:
    lacks(compilerFor(arch), qemuFor(arch)) || (arch === 'x86_64' && process.arch !== 'x64' && 'needs an x86-64 host'),
});

eachGuest(t, 'registers, flags, memory and signal agree with QEMU', needsWitnesses, async (t, arch) => {
  const guest = GUESTS[arch];
  const { cases, stateAt, path } = prepare(t, arch, COUNT);
  const size = guest.wellFormed.stateSize;
  const { output } = await runInGuest(arch, 'record', path);
  t.equal(output.length, COUNT * size, 'every case ran');
  const qemu = recordOnHost(guest.qemu, arch, path);
  // QEMU has faults of its own, such as an x87 sine in double precision. Where it differs, the real processor decides.
  const host = arch === 'x86_64' ? recordOnHost([], arch, path) : qemu;

  const differences = [];
  let signalled = 0;
  for (const [index, each] of cases.entries()) {
    const viewIn = (states) => new DataView(states.buffer, states.byteOffset + index * size, size);
    signalled += guest.signalOf(viewIn(output)) === 0 ? 0 : 1;
    for (const states of [output, qemu]) guest.clearUnspecified?.(states.subarray(index * size, (index + 1) * size));
    if (output.compare(qemu, index * size, (index + 1) * size, index * size, (index + 1) * size) === 0) continue;
    const [before, ours, qemus, hosts] = [stateAt(each.state), ...[output, qemu, host].map(viewIn)].map((view) =>
      guest.partsOf(view, each),
    );
    for (const part of Object.keys({ ...ours, ...qemus })) {
      if (ours[part] === qemus[part] || ours[part] === hosts[part]) continue;
      if (guest.isKnownDifference?.(each, part, { before, ours, hosts })) continue;
      const code = Buffer.from(each.code).toString('hex');
      differences.push(`case ${index}, ${code}: ${part} is ${ours[part]}, not ${qemus[part]} or ${hosts[part]}`);
    }
  }
  t.same(differences.slice(0, 20), []);
  t.ok(signalled > 0 && signalled < COUNT / 3, `${signalled} of ${COUNT} ended in a signal`);
});

const wasm = ENGINES.find(({ name }) => name === 'wasm');
const needsBothEngines = (arch) => ({ skip: wasm.skip || lacks(compilerFor(arch)) });

eachGuest(t, 'both engines give the same bits, at the same time', needsBothEngines, async (t, arch) => {
  const { path } = prepare(t, arch, Math.ceil(COUNT / 4));
  const native = await runInGuest(arch, 'record', path, 'native');
  const other = await runInGuest(arch, 'record', path, 'wasm');
  const firstDifference = native.output.findIndex((byte, at) => byte !== other.output[at]);
  t.same([other.status, firstDifference, other.time], [0, -1, native.time]);
});
