// `npm run mutants`: measures the safety suite by how many mechanical mutants it catches. See docs/mutants.md.
import { createHash } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { freeze, readFrozen } from './freeze.js';
import { listMutants } from './mutate.js';
import { checksFor, runWorker, tryMutant } from './trial.js';

const USAGE = `Usage: npm run mutants -- [OPTION]...
  --folder FOLDER   where the frozen copy and the results are kept (build/mutants); a run goes on from what is there
  --seed N          chooses the sample (1)
  --count N         its size (200)
  --shard I/N       tries every Nth mutant, starting with the Ith
  --effort SECONDS  after the checks meant for its file, gives up on a mutant at this much CPU time; by default, never
  --only PATTERN    tries only those of the sample whose ids match this regular expression
  --guest GUEST     tries them on this guest; by default, on the first whose checks reach them
  --freeze          only makes the frozen copy; do this, and then the surveys, before starting shards
  --survey GUEST    only finds what each check reaches, on x86_64 or sparc64; it can be resumed, and takes --shard
  --check PATTERNS  has a survey, and so all that follows on its guest, keep to these checks; separate them by commas
  --report          only prints what has been found so far
`;
const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const GUESTS = ['x86_64', 'sparc64'];

function refuse(message) {
  console.error(`mutants: ${message}`);
  process.exit(2);
}

function readOptions() {
  const strings = ['folder', 'seed', 'count', 'shard', 'effort', 'only', 'guest', 'survey', 'check'].map((name) => [
    name,
    { type: 'string' },
  ]);
  const options = { ...Object.fromEntries(strings), report: { type: 'boolean' }, freeze: { type: 'boolean' } };
  try {
    const { values } = parseArgs({ options });
    const { folder = join(ROOT, 'build/mutants'), seed = '1', count = 200, shard = '1/1', effort = Infinity } = values;
    const [index, shards] = shard.split('/').map(Number);
    if (!(index >= 1 && index <= shards)) throw new Error(`there is no shard ${shard}`);
    if (!(count >= 1 && effort >= 0)) throw new Error('--count and --effort take positive numbers');
    const guest = values.survey ?? values.guest;
    if (guest && !GUESTS.includes(guest)) throw new Error(`there is no guest ${guest}`);
    const only = new RegExp(values.only ?? '');
    return {
      ...values,
      guest,
      folder: resolve(folder),
      seed,
      count: Number(count),
      index,
      shards,
      effort: Number(effort),
      only,
    };
  } catch (error) {
    return refuse(`${error.message}\n${USAGE}`);
  }
}

const options = readOptions();
const { folder } = options;
const log = join(folder, 'results.jsonl');

/** What is in a file of the folder, which `make` fills if it is not there yet. */
async function kept(name, make) {
  const path = join(folder, name);
  if (!existsSync(path)) {
    if (options.report) refuse(`${folder} holds no run to report on`);
    mkdirSync(folder, { recursive: true });
    writeFileSync(path, JSON.stringify(await make()));
  }
  return JSON.parse(readFileSync(path, 'utf8'));
}

const outcomes = () => readLog(log);

/** What each check costs on sound code, and which mutants it reaches. Shards of `--survey` share the work. */
function survey(arch, mutants) {
  const path = join(folder, `survey-${arch}.jsonl`);
  if (options.survey || !existsSync(path)) {
    const shard = options.survey ? { index: options.index, count: options.shards } : undefined;
    const job = { arch, shard, check: options.check?.split(','), starts: mutants.map(({ start }) => start) };
    const { crash } = runWorker(folder, { ...job, surveyed: [...readLog(path).keys()], survey: path });
    if (crash) refuse(`verify cannot run on ${arch} with no mutant: ${crash}`);
  }
  return [...readLog(path).values()].flatMap(({ id, seconds, harm, reached }) => {
    // A check that fails anyway would seem to catch every mutant.
    if (harm) console.error(`mutants: leaving out ${id}, which fails on ${arch} with no mutant: ${harm}`);
    return harm ? [] : { id, seconds, reached: new Set(reached) };
  });
}

/** The latest entry for each id. Every shard appends to the one file. */
function readLog(path) {
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n').filter(Boolean) : [];
  return new Map(lines.map((line) => JSON.parse(line)).map((entry) => [entry.id, entry]));
}

const brief = (code) =>
  code
    .replace(/\s*\/\*.*?\*\//g, '')
    .replace(/\s+/g, ' ')
    .slice(0, 140);

function report(sample, { commit, mutants }) {
  const known = outcomes();
  const tried = sample.filter(({ id }) => known.has(id));
  const survivors = tried.filter(({ id }) => !known.get(id).caughtBy);
  for (const { id, kind, original, replacement } of survivors) {
    const { passed } = known.get(id);
    const reaching = Object.values(known.get(id).reaching).reduce((total, count) => total + count, 0);
    const how =
      reaching === 0 ? 'no check reaches it' : `passed ${passed.length} of the ${reaching} checks that reach its file`;
    console.log(`${id} (${kind}; ${how})\n  - ${brief(original)}\n  + ${brief(replacement)}`);
  }
  const caught = tried.length - survivors.length;
  console.log(
    `${commit}, seed ${options.seed}: ${tried.length} of ${sample.length} tried, from ${mutants.length} mutants`,
  );
  console.log(`${caught} caught (${((100 * caught) / (tried.length || 1)).toFixed(1)}%), ${survivors.length} survived`);
}

const frozen = await kept('mutants.json', async () => {
  const commit = await freeze(ROOT, folder);
  const { text, map } = readFrozen(folder);
  return { commit, mutants: listMutants(text, map).map((mutant, index) => ({ ...mutant, index })) };
});
const rank = ({ id }) => createHash('sha256').update(`${options.seed} ${id}`).digest().readUIntBE(0, 6);
const ranked = frozen.mutants.map((mutant) => [rank(mutant), mutant]).sort(([a], [b]) => a - b);
const sample = ranked.slice(0, options.count).map(([, mutant]) => mutant);

const guests = options.report || options.freeze ? [] : options.guest ? [options.guest] : GUESTS;
const surveys = Object.fromEntries(guests.map((arch) => [arch, survey(arch, frozen.mutants)]));
if (options.survey || options.freeze) process.exit(0);

for (const [position, mutant] of options.report ? [] : sample.entries()) {
  if (position % options.shards !== options.index - 1 || !options.only.test(mutant.id)) continue;
  const earlier = outcomes().get(mutant.id);
  if (earlier?.caughtBy) continue;
  const siblings = frozen.mutants.flatMap(({ file, index }) => (file === mutant.file ? index : []));
  const outcome = tryMutant(folder, mutant, checksFor(mutant, siblings, surveys), options.effort, earlier);
  appendFileSync(log, `${JSON.stringify(outcome)}\n`);
  console.log(
    `${position + 1} ${mutant.id}: ${outcome.caughtBy ? `${outcome.caughtBy}: ${outcome.harm.slice(0, 100)}` : 'survived'}`,
  );
}
report(sample, frozen);
