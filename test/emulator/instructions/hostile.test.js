// No instruction, in any state, ends the host or harms the kernel. An engine that aborts takes this file with it.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { eachGuest, LONG_TESTS, scratchFolder } from '../../support/guests.js';
import { needsCompiler } from '../../support/programs.js';
import { makeCases, runInGuest } from './cases.js';
import { sparc } from './sparc.js';
import { x86 } from './x86.js';

t.setTimeout(3_600_000);

/**
 * DTLAB_TEST_SEED and DTLAB_TEST_RUNS make a different or a longer search. A run is one instruction from one state. Each
 * batch takes the next seed, and a guest of its own.
 */
const SEED = Number(process.env.DTLAB_TEST_SEED ?? 1);
const RUNS = Number(process.env.DTLAB_TEST_RUNS ?? (LONG_TESTS ? 1_500_000 : 50_000));
const BATCH = Math.min(40_000, Math.ceil(RUNS / 24));

eachGuest(t, 'random instructions from boundary states harm only their program', needsCompiler, async (t, arch) => {
  const { hostile } = { x86_64: x86, sparc64: sparc }[arch];
  const path = join(scratchFolder(t), 'cases');
  for (let done = 0, seed = SEED; done < RUNS; seed++) {
    writeFileSync(path, makeCases(hostile, hostile.makeCase, seed, BATCH).file);
    const { status, output, answers } = await runInGuest(arch, 'survive', path);
    const [cases, runs, signals] = String(output).match(/\d+/g).map(Number);
    t.same([status, cases, answers], [0, BATCH, true], `seed ${seed}: ${cases} instructions, ${runs} runs`);
    t.ok(signals > cases / 4 && signals < runs / 4, `${signals} runs ended in a signal`);
    done += runs;
  }
});
