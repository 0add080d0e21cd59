// Decides which checks to try on a mutant, and runs them in a process of their own.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { scriptIn } from './freeze.js';
import { meantFor } from './order.js';

const WORKER = fileURLToPath(new URL('worker.js', import.meta.url));
/** A mutant that takes this many times as long as the sound script, and a little more, has hung the host. */
const SLOWER = 3;
const GRACE = 3;

/** The limit is on CPU time, so a busy machine changes no verdict. */
export function runWorker(folder, job, seconds = 'unlimited') {
  const command = ['-c', `ulimit -t ${seconds}; exec "$@"`, 'sh', process.execPath, WORKER];
  const input = JSON.stringify({ folder, script: scriptIn(folder), ...job });
  const { stdout, stderr, status, signal } = spawnSync('sh', command, { input, encoding: 'utf8', maxBuffer: 2 ** 28 });
  if (signal === 'SIGINT' || signal === 'SIGTERM') process.exit(1);
  const events = stdout.split('\n').filter(Boolean).map(JSON.parse);
  const outOfTime = signal === 'SIGKILL' || signal === 'SIGXCPU';
  const crash = outOfTime ? 'it hung the host' : `it crashed: ${/^\w*Error.*/m.exec(stderr)?.[0] ?? signal ?? stderr}`;
  return {
    results: events.filter(({ id }) => id),
    last: events.at(-1)?.starting,
    crash: status === 0 ? undefined : crash,
  };
}

/**
 * The checks that reach the mutant, the most promising first: those that are meant for its file, and then those that
 * reach much of it in little time. Code that both guests share is tried on the first. `surveys` are by guest, and
 * `siblings` are the file's mutants, by index.
 */
export function checksFor(mutant, siblings, surveys) {
  for (const [arch, survey] of Object.entries(surveys)) {
    if (mutant.file.includes(arch === 'x86_64' ? 'sparc' : 'x86')) continue;
    const atLoad = mutant.atLoad || survey.some(({ id, reached }) => id === 'start-up' && reached.has(mutant.index));
    const checks = survey
      .filter(({ id }) => id !== 'start-up')
      .map(({ id, seconds, reached }) => ({
        id,
        seconds,
        reached,
        share: siblings.filter((each) => reached.has(each)).length,
      }))
      .filter(({ share }) => share > 0)
      .sort((a, b) => b.share ** 3 / b.seconds - a.share ** 3 / a.seconds);
    const reaching = checks.filter(({ reached }) => atLoad || reached.has(mutant.index));
    const meant = meantFor(mutant.file).flatMap((id) => checks.filter((check) => check.id === id));
    // V8 stops counting the calls of a function that it has inlined, so the file's other checks may reach it too.
    if (reaching.length > 0)
      return { arch, checks: [...new Set([...meant, ...reaching, ...checks])], meant: meant.length };
  }
  return { arch: undefined, checks: [] };
}

/** Goes on from `earlier`, until a check fails or those that have passed cost the sound script `effort` seconds. */
export function tryMutant(folder, mutant, { arch, checks, meant }, effort, earlier = { passed: [] }) {
  let spent = 0;
  const chosen = checks.filter(({ id, seconds }, index) => {
    if (index >= Math.max(meant, 1) && spent + seconds > effort) return false;
    spent += seconds;
    return !earlier.passed.includes(`${arch} ${id}`);
  });
  const outcome = {
    id: mutant.id,
    arch,
    passed: earlier.passed,
    reaching: { ...earlier.reaching, ...(arch && { [arch]: checks.length }) },
  };
  if (chosen.length === 0) return outcome;

  const limit = Math.ceil(SLOWER * chosen.reduce((total, { seconds }) => total + seconds, 0) + GRACE);
  const { results, last, crash } = runWorker(folder, { arch, mutant, checks: chosen.map(({ id }) => id) }, limit);
  const failed = results.find(({ harm }) => harm);
  const passed = [...earlier.passed, ...results.filter(({ harm }) => !harm).map(({ id }) => `${arch} ${id}`)];
  if (failed) return { ...outcome, passed, caughtBy: failed.id, harm: failed.harm };
  return crash ? { ...outcome, passed, caughtBy: last ?? 'start-up', harm: crash } : { ...outcome, passed };
}
