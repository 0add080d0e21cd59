// One process for one job, which it reads from its standard input: to run checks on a mutant until one fails, or to
// survey the sound script, noting what each check costs and reaches. It prints a line of JSON as each check starts and ends.
import { appendFileSync, existsSync, readFileSync, renameSync, writeFileSync, writeSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { runInThisContext } from 'node:vm';

const { folder, script, arch, mutant, checks, check, shard, starts, survey, surveyed } = JSON.parse(
  readFileSync(0, 'utf8'),
);
const tell = (event) => writeSync(1, `${JSON.stringify(event)}\n`);
const cpuTime = () => Object.values(process.cpuUsage()).reduce((user, system) => user + system) / 1e6;

function load(text) {
  const module = { exports: {} };
  const url = pathToFileURL(script).href;
  runInThisContext(text, { filename: script })(module, createRequire(url), url, (name) => import(name));
  return module.exports.Suite;
}

/** The list of providers and the untraced runs are the same for every mutant, so the survey's are kept. */
async function keep(name, measure) {
  const path = join(folder, `${name}-${arch}.bin`);
  if (mutant && !existsSync(path)) return measure();
  if (!existsSync(path)) {
    // Another shard must never see half of it.
    writeFileSync(`${path}.${process.pid}`, serialize(await measure()));
    renameSync(`${path}.${process.pid}`, path);
  }
  return deserialize(readFileSync(path));
}

/** Which of `starts`, by index, have run since this was last called. */
async function reached(inspector, length) {
  const { result } = await inspector.post('Profiler.takePreciseCoverage');
  const ran = new Uint8Array(length);
  for (const { ranges } of result.find(({ url }) => url.endsWith('suite.cjs'))?.functions ?? []) {
    for (const { startOffset, endOffset, count } of ranges) ran.fill(count > 0 ? 1 : 0, startOffset, endOffset);
  }
  return starts.flatMap((start, index) => (ran[start] ? index : []));
}

const text = readFileSync(script, 'utf8');
const inspector = mutant ? undefined : new Session();
inspector?.connect();
await inspector?.post('Profiler.enable');
await inspector?.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });

const suite = await load(
  mutant ? text.slice(0, mutant.start) + mutant.replacement + text.slice(mutant.end) : text,
).plan({ arch, check, shard }, keep);
const note = async (result) =>
  appendFileSync(survey, `${JSON.stringify({ ...result, reached: await reached(inspector, text.length) })}\n`);
// What has run so far, such as the making of a table, bears on every check.
if (survey) await note({ id: 'start-up' });
for (const id of checks ?? suite.checks.map((each) => each.id).filter((each) => !surveyed.includes(each))) {
  tell({ starting: id });
  const before = cpuTime();
  // This is `verify --bail`, but for the search for a smallest set of probes. A check that has vanished passes.
  const { harms = [] } = (await suite.checks.find((each) => each.id === id)?.run(undefined)) ?? {};
  const seconds = cpuTime() - before;
  const result = { id, seconds, harm: harms[0]?.message };
  tell(result);
  if (survey) await note(result);
  if (mutant && harms.length > 0) break;
}
process.exit(0);
